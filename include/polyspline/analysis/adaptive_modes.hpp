/// \file
/// Modes to a given accuracy. Like `modes.hpp`, this header needs Spectra.
#pragma once

#include <polyspline/analysis/adaptive.hpp>
#include <polyspline/analysis/modes.hpp>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace polyspline {

/// What `modes_to_accuracy` returns.
template <int Dim, int Components = 1> struct AdaptedSpectrum : Spectrum<Dim, Components> {
  /// The relative error of the worst mode, divided among the cells as that of all modes is. The
  /// relative error of an eigenvalue is about its square.
  Estimate estimate = {};
  std::vector<AdaptiveStep> steps = {}; ///< One for each mesh, in order.
  std::string shortfall = {};           ///< As in `Adapted`.
};

namespace detail {

template <int Dim, int Components>
Estimated<Dim, Components> estimate_modes(const Spectrum<Dim, Components>& spectrum,
                                          const FormTable<Dim>& mass) {
  const Field<Dim, Components>& first = spectrum.modes[0].shape;
  const Index cells = first.space().mesh().cell_count();
  Estimated<Dim, Components> all{
      first, {.norm = 1, .cells = std::vector<double>(cells)}, std::vector<double>(cells)};
  double squares = 0;
  std::vector<double> energies;
  for (const Mode<Dim, Components>& mode : spectrum.modes) {
    if (mode.eigenvalue == 0) { // A rigid motion is exact.
      continue;
    }
    const Estimate own =
        estimate_error<Dim>(*Access::data(mode.shape), {}, &energies, {&mass, mode.eigenvalue});
    const double unit = std::max(own.norm, own.error);
    for (Index cell = 0; cell < cells; ++cell) {
      all.estimate.cells[cell] += std::pow(own.cells[cell] / unit, 2);
      all.energies[cell] += energies[cell] / (unit * unit);
    }
    squares += std::pow(own.error / unit, 2);
    all.estimate.error = all.estimate.relative = std::max(all.estimate.relative, own.relative);
  }
  const double scale = squares > 0 ? std::pow(all.estimate.error, 2) / squares : 0;
  for (Index cell = 0; cell < cells; ++cell) {
    all.estimate.cells[cell] = std::sqrt(scale * all.estimate.cells[cell]);
    all.energies[cell] *= scale;
  }
  return all;
}

} // namespace detail

/// Finds the lowest `count` modes, and refines the cells where needed, until the estimated relative
/// error of each in the energy norm is within the accuracy. See `modes` and `solve_to_accuracy`.
template <int Dim, class Form, class MassForm>
auto modes_to_accuracy(const AnySpace<Dim>& space, const Form& form, const MassForm& mass,
                       const std::vector<Condition>& conditions, int count,
                       const AccuracyOptions& options = {}) {
  constexpr int components = detail::FormOf<Dim, Form>::components(Dim);
  Spectrum<Dim, components> latest;
  Spectrum<Dim, components> best;
  const auto analyse = [&](const System<Dim, components>& system) {
    const auto inertia = detail::mass_system(system, mass, "modes");
    auto spectrum = detail::find_modes(system, inertia, {count, options.solver});
    auto estimated = detail::estimate_modes(spectrum, detail::Access::data(inertia)->form);
    latest = std::move(spectrum);
    return estimated;
  };
  const auto adapted = detail::adapt<Dim, components>(
      space, {detail::assembler_of<Dim>(form), analyse, [&] { best = latest; }}, conditions,
      options);
  return AdaptedSpectrum<Dim, components>{std::move(best), adapted.estimate, adapted.steps,
                                          adapted.shortfall};
}

} // namespace polyspline
