// The heat equation du/dt = laplace(u), by Crank-Nicolson with one factorisation for all steps.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>
#include <numbers>

namespace ps = polyspline;
using std::numbers::pi;

// A hot spot cools down between walls at a temperature of 20 + x.
ps::Function temperature(double t) {
  return [t](const ps::Point<2>& p) {
    return 20 + p.x() + std::exp(-2 * pi * pi * t) * std::sin(pi * p.x()) * std::sin(pi * p.y());
  };
}

int main() {
  constexpr int steps = 50;
  constexpr double dt = 1e-3;

  const ps::Space<2> space(ps::hybrid_grid<2>(16));
  const auto walls = ps::dirichlet("all", temperature(0));
  const auto stiffness = ps::assemble(space, ps::Diffusion{}, walls);
  const auto mass = ps::assemble(space, ps::Mass{}, ps::source(temperature(0)), walls);

  Eigen::VectorXd u = ps::solve(mass).unknowns(); // The initial state, projected onto the space.
  const ps::Factorization step(mass.matrix() + dt / 2 * stiffness.matrix());
  for (int n = 0; n < steps; ++n) {
    u += dt * step.solve(stiffness.rhs() - stiffness.matrix() * u);
  }
  const ps::Field<2> result(stiffness, u);

  const double error = ps::errors(result, temperature(steps * dt)).l2;
  std::cout << "the middle is at " << result({0.5, 0.5}) << ", L2 error " << error << '\n';
  return error < 1e-4 ? 0 : 1;
}
