// The paper's test of elasticity, with E = 200 and nu = 0.35. The paper does not give its
// displacement, so we choose one and work out its force. The error must fall at third order.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

constexpr double young = 200, nu = 0.35;

ps::Point<3> displacement(const ps::Point<3>& p) {
  const double x = p.x(), y = p.y(), z = p.z();
  return {x * x * y * y, std::sin(y + z), z * std::exp(x)};
}

// Navier's equation: f = -mu laplace(u) - (lambda + mu) grad div u.
ps::Point<3> force(const ps::Point<3>& p) {
  constexpr double mu = young / (2 * (1 + nu)), lambda = 2 * mu * nu / (1 - 2 * nu);
  const double x = p.x(), y = p.y(), z = p.z();
  const double sine = std::sin(y + z);
  const ps::Point<3> laplacian(2 * (x * x + y * y), -2 * sine, z * std::exp(x));
  const ps::Point<3> grad_div(2 * y * y + std::exp(x), 4 * x * y - sine, -sine);
  return -mu * laplacian - (lambda + mu) * grad_div;
}

double error_at(int level) {
  const ps::Space<3> space(ps::hybrid_grid<3>(4), {.refine = level});
  const auto system = ps::assemble(space, ps::Elasticity{.young = young, .poisson_ratio = nu},
                                   ps::source(force), ps::dirichlet("all", displacement));
  const double error = ps::errors(ps::solve(system), displacement).l2;
  std::cout << system.size() << " unknowns, L2 error " << error << '\n';
  return error;
}

int main() {
  const double coarse = error_at(0);
  const double order = std::log2(coarse / error_at(1));
  std::cout << "order " << order << '\n';
  return order > 2.8 ? 0 : 1;
}
