// The modes of a drum, the cooling of a plate, and a conductivity that grows with the temperature.
#include <polyspline/analysis/modes.hpp>
#include <polyspline/analysis/newton.hpp>
#include <polyspline/analysis/time_stepper.hpp>
#include <polyspline/io/series.hpp>
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>
#include <numbers>

namespace ps = polyspline;

int main() {
  constexpr double pi = std::numbers::pi;
  const ps::Space<2> space(ps::hybrid_grid<2>(16));

  const auto system = ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", 0));
  const auto spectrum = ps::modes(system, ps::Mass{}, {.count = 4});
  for (const auto& mode : spectrum.modes) {
    std::cout << "frequency " << mode.frequency << '\n';
  }

  const auto bump = [](const ps::Point<2>& x) { return std::sin(pi * x[0]) * std::sin(pi * x[1]); };
  ps::TimeStepper heat(system, ps::Mass{}, bump, {.end = 0.1, .steps = 10});
  ps::Series series("cooling.pvd");
  while (heat.advance()) {
    series.add(heat.time(), heat.field());
  }

  const auto flux = [](auto u, auto gradient, auto /*x*/) {
    return ((1 + u * u) * gradient).eval();
  };
  const auto wall = ps::solve_nonlinear(space, ps::law<2>(flux),
                                        {ps::dirichlet("xmin", 0), ps::dirichlet("xmax", 1)});
  const double middle = wall.field({0.5, 0.5});

  // The lowest eigenvalue is 2 pi^2, the bump decays at that rate, and u + u^3 / 3 is linear in x.
  const double worst = std::max({std::abs(spectrum.modes[0].eigenvalue / (2 * pi * pi) - 1),
                                 std::abs(heat.field()({0.5, 0.5}) - std::exp(-0.2 * pi * pi)),
                                 std::abs(middle + std::pow(middle, 3) / 3 - 2.0 / 3)});
  std::cout << "largest error " << worst << '\n';
  return worst < 3e-4 ? 0 : 1;
}
