// The minimal surface equation, -div(grad u / sqrt(1 + |grad u|^2)) = 0, by Newton's method.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

int main() {
  const auto scherk = [](const ps::Point<2>& x) {
    return std::log(std::cos(x[1]) / std::cos(x[0]));
  };
  const ps::Space<2> space(ps::hybrid_grid<2>(16));

  const auto equation = [](auto u, auto v, auto /*x*/) {
    return dot(grad(u), grad(v)) / std::sqrt(1 + grad(u).squaredNorm());
  };
  const auto tangent = [](auto du, auto v, auto /*x*/, auto u) {
    const double a = 1 / std::sqrt(1 + grad(u).squaredNorm());
    return a * (dot(grad(du), grad(v)) - a * a * dot(grad(u), grad(du)) * dot(grad(u), grad(v)));
  };

  auto u = ps::solve(ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", scherk)));
  double size = 1;
  for (int step = 0; step < 5; ++step) {
    const auto system = ps::assemble(space, ps::scalar_form(tangent, ps::known(u)),
                                     ps::residual(u, equation), ps::dirichlet("all", 0));
    u = u + ps::solve(system);
    size = system.rhs().norm();
    std::cout << "residual " << size << '\n';
  }

  const double error = ps::errors(u, scherk).l2;
  std::cout << "L2 error " << error << '\n';
  return size < 1e-10 && error < 2e-5 ? 0 : 1;
}
