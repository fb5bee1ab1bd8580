/// \file
/// Applies the conditions that need a search for facets: the supports that are rows of the
/// constraint matrix, and loads at points.
#pragma once

#include <polyspline/assembly/mortar.hpp>
#include <polyspline/assembly/point_terms.hpp>
#include <polyspline/assembly/sliding.hpp>

#include <optional>
#include <vector>

namespace polyspline::detail {

/// The unknowns must have been fixed. All parts of a space must call it together.
template <int Dim>
void constrain_unknowns(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions) {
  std::vector<char> taken(problem.space->dofs.size());
  if (problem.components() == Dim) {
    constrain_sliding(problem, conditions, taken);
  }
  std::optional<PointTerms<Dim>> points;
  for (const PlacedCondition& condition : conditions) {
    if (condition.kind == ConditionKind::periodic || condition.kind == ConditionKind::tie) {
      Mortar<Dim>(problem, condition, taken).apply(conditions);
    } else if (!condition.terms.empty()) {
      if (!points) {
        points.emplace(problem);
      }
      condition.is_support() ? points->add_equation(condition) : points->add_loads(condition);
    }
  }
}

} // namespace polyspline::detail
