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

constexpr double pi = std::numbers::pi;

// Each returns its error on the unit square or cube. The lowest eigenvalue is Dim pi^2.
template <int Dim> double drum(const ps::Space<Dim>& space) {
  const auto system = ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", 0));
  const auto spectrum = ps::modes(system, ps::Mass{}, {.count = 4});
  for (const auto& mode : spectrum.modes) {
    std::cout << "frequency " << mode.frequency << '\n';
  }
  return std::abs(spectrum.modes[0].eigenvalue / (Dim * pi * pi) - 1);
}

// The bump is the lowest mode, and decays at that rate.
template <int Dim> double cooling(const ps::Space<Dim>& space) {
  const auto system = ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", 0));
  const auto bump = [](const ps::Point<Dim>& x) { return (pi * x).array().sin().prod(); };
  ps::TimeStepper heat(system, ps::Mass{}, bump, {.end = 0.1, .steps = 10});
  ps::Series series("cooling.pvd");
  while (heat.advance()) {
    series.add(heat.time(), heat.field());
  }
  return std::abs(heat.field()(ps::Point<Dim>::Constant(0.5)) - std::exp(-0.1 * Dim * pi * pi));
}

// u + u^3 / 3 is linear in x.
template <int Dim> double warm_wall(const ps::Space<Dim>& space) {
  const auto flux = [](auto u, auto gradient, auto /*x*/) {
    return ((1 + u * u) * gradient).eval();
  };
  const auto wall = ps::solve_nonlinear(space, ps::law<Dim>(flux),
                                        {ps::dirichlet("xmin", 0), ps::dirichlet("xmax", 1)});
  const double middle = wall.field(ps::Point<Dim>::Constant(0.5));
  return std::abs(middle + std::pow(middle, 3) / 3 - 2.0 / 3);
}

int main() {
  const ps::Space<2> space(ps::hybrid_grid<2>(16));
  const double worst = std::max({drum(space), cooling(space), warm_wall(space)});
  std::cout << "largest error " << worst << '\n';
  return worst < 3e-4 ? 0 : 1;
}
