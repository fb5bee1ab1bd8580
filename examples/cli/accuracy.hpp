/// \file
/// The error estimate of a solve, and the refinement that --accuracy asks for.
#pragma once

#include "report.hpp"
#include "settings.hpp"
#include "stopwatch.hpp"

#include <polyspline/analysis/adaptive.hpp>
#include <polyspline/mesh/measure.hpp>

#include <cstdio>

#include <unistd.h>

namespace cli {

inline RunReport::Refinement refinement_of(const ps::AdaptiveStep& step) {
  return {step.unknowns, step.error, step.peak, step.degree};
}

inline ps::AccuracyOptions accuracy_options(const Settings& settings) {
  const auto show = [](const ps::AdaptiveStep& step) {
    if (isatty(STDERR_FILENO) != 0) {
      std::fprintf(stderr, "\r%s\033[K\n", format_refinement(refinement_of(step)).c_str());
    }
  };
  return {*settings.accuracy, settings.max_unknowns.value_or(0), settings.solver, show};
}

inline RunReport::Estimate estimate_of(ps::Estimate estimate) {
  for (double& part : estimate.cells) {
    part *= estimate.error > 0 ? estimate.relative / estimate.error : 0;
  }
  return {estimate.relative, estimate.norm, std::move(estimate.cells)};
}

/// Reports the cells that were solved on.
template <int Dim> void record_cells(const ps::AnySpace<Dim>& space, RunReport& report) {
  report.elements = ElementCounts::of(space);
  report.degree = space.degree();
  report.measure = ps::measure(space.mesh());
}

/// Reports the result of a refinement, which is or has `field`, and the way there.
template <int Dim, int Components, class Adapted>
void record_adapted(const ps::Field<Dim, Components>& field, const Adapted& adapted,
                    RunReport& report) {
  const ps::AnySpace<Dim>& space = field.space();
  record_cells(space, report);
  report.mesh_seconds = space.mesh_seconds();
  report.basis_seconds = space.basis_seconds();
  report.dofs = field.unknowns().size();
  report.estimate = estimate_of(adapted.estimate);
  if constexpr (requires { adapted.peak; }) {
    report.estimate->peak = adapted.peak_error;
    if (const auto& peak = adapted.peak) {
      report.peak = {peak->value, {peak->point.data(), peak->point.data() + Dim}, peak->singular};
    }
  }
  for (const ps::AdaptiveStep& step : adapted.steps) {
    report.refinements.push_back(refinement_of(step));
  }
  if (!adapted.shortfall.empty()) {
    report.warnings.push_back(adapted.shortfall);
  }
}

/// Adds the estimate of a single solve, if it is wanted and the problem has one.
template <class Field>
void add_estimate(const Field& field, const std::vector<ps::Condition>& conditions,
                  const Settings& settings, RunReport& report) {
  constexpr double large = 0.2;
  if (settings.no_estimate || settings.accuracy || (settings.command != solve && !settings.json)) {
    return;
  }
  const Stopwatch clock;
  try {
    report.estimate = estimate_of(estimate(field, conditions));
  } catch (const ps::Error& error) { // The solution stands without it.
    report.warnings.push_back(text("There is no estimate: ", error.what()));
    return;
  }
  report.estimate_seconds = clock.seconds();
  if (settings.command == solve && report.estimate->energy > large) {
    report.warnings.push_back(text("The estimated error is ",
                                   std::lround(100 * report.estimate->energy),
                                   "% in energy, so gradients and stresses are rough. Give "
                                   "--accuracy 0.01, or use smaller cells."));
  }
}

} // namespace cli
