/// \file
/// An estimate of a solution's error in the energy norm, without a known solution.
///
/// The jumps of the gradient, on which most estimators rest, are zero in a C1 spline. So the
/// residual is solved for in a richer space instead: the bubbles of the next degree.
#pragma once

#include <polyspline/field/estimate/local_problems.hpp>
#include <polyspline/field/field.hpp>

#include <cmath>
#include <numeric>
#include <span>
#include <vector>

namespace polyspline {

/// The error of a solution in the energy norm, which is the root of a(e, e).
struct Estimate {
  double relative = 0; ///< `error` over `norm`, and at most 1. It is 0 if both are only rounding.
  double error = 0;    ///< The norm of the error.
  double norm = 0;     ///< The norm of the solution.
  /// The error on each cell of the space's mesh. Their squares add up to that of `error`.
  std::vector<double> cells;
};

namespace detail {

/// `energies`, unless it is null, receives the solution's on each cell.
template <int Dim>
Estimate estimate_error(const FieldData<Dim>& field, std::span<const Condition> conditions,
                        std::vector<double>* energies, Inertia<Dim> inertia = {}) {
  const Discretisation<Dim>& space = field.space();
  if (!field.has_problem() || field.problem().iterate.size() > 0) {
    throw InputError("this field is not the solution of a linear system, so its error cannot be "
                     "estimated. Give a field that `solve` returned.");
  }
  report_progress("estimating the error");
  const BubbleSpace<Dim> bubbles(space);
  BubbleResidual<Dim> residual(field, bubbles, conditions, inertia);
  Estimate result;
  result.cells.resize(residual.energies.size());
  parallel_ranges(count(result.cells), 256, [&](Index begin, Index end, int /*thread*/) {
    LocalProblems<Dim> problems(field, bubbles, residual);
    for (Index cell = begin; cell < end; ++cell) {
      result.cells[cell] = space.owns_cell(cell) ? std::sqrt(problems.squared_error(cell)) : 0;
    }
  });
  result.error = std::sqrt(
      space.sharing.total(dot(result.cells.data(), result.cells.data(), count(result.cells))));
  result.norm = std::sqrt(std::abs(space.sharing.total(
      std::accumulate(residual.energies.begin(), residual.energies.end(), 0.0))));
  if (!std::isfinite(result.error + result.norm)) {
    throw ComputationError("the energy of the solution overflows. Choose other units.");
  }
  // A constant or a rigid motion has no energy, but what rounding and the solver leave.
  constexpr double rounding = 1e-8;
  const double larger = std::max(result.error, result.norm);
  result.relative =
      larger > rounding * std::sqrt(residual.rough_energy) ? result.error / larger : 0;
  if (energies != nullptr) {
    *energies = std::move(residual.energies);
  }
  return result;
}

} // namespace detail

/// Estimates the error of a solution. `conditions` must be those that it was solved under, since a
/// system keeps none of their functions.
///
/// Throws `InputError` if the field has no system, the form is not symmetric, or a `Term` is among
/// the conditions.
template <int Dim, int Components>
Estimate estimate(const Field<Dim, Components>& field, const std::vector<Condition>& conditions) {
  return detail::estimate_error<Dim>(*detail::Access::data(field), conditions, nullptr);
}

} // namespace polyspline
