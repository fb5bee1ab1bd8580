/// \file
/// A boundary condition with the entities that it selects, and the rule that the later one wins.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/assembly/problem.hpp>

#include <algorithm>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace polyspline::detail {

using ConditionKind = ConditionData::Kind;

inline std::string describe(const ConditionData& condition) {
  const std::array names{"the source",
                         "the Dirichlet value",
                         "the Neumann value",
                         "the pressure",
                         "the ambient value",
                         "the force",
                         "the moment",
                         "the factor",
                         "the sliding support",
                         "the periodic condition",
                         "the tie",
                         "the value"};
  return text(names.at(static_cast<int>(condition.kind)), " on \"", condition.where.name(), "\"");
}

/// A condition whose functions have the right number of components.
struct PlacedCondition : ConditionData {
  std::string name;
  Selection selection;
  Index number = 0; ///< Among the problem's `support_places` or its `loads`.
  Selection other_side = {};

  [[nodiscard]] bool is_support() const {
    return kind == ConditionKind::dirichlet || kind >= ConditionKind::slide;
  }
  /// Whether a later one of its kind replaces it.
  [[nodiscard]] bool is_traction() const {
    return kind >= ConditionKind::neumann && kind <= ConditionKind::robin;
  }
  [[nodiscard]] bool fixes(int component) const {
    return kind == ConditionKind::dirichlet && (fixed.empty() || fixed[component]);
  }
};

template <int Dim>
PlacedCondition place_condition(const Problem<Dim>& problem, const ConditionData& data) {
  using enum ConditionData::Kind;
  const ConditionKind kind = data.kind;
  const Selector<Dim> selector = problem.space->selector();
  PlacedCondition result{data, describe(data), {}};
  if (kind != point_loads && kind != equation) {
    const bool is_anywhere = kind == dirichlet || kind == force || kind == moment;
    result.selection = selector.select(data.where, is_anywhere ? 0 : Dim - 1);
  }
  if (data.other) {
    result.other_side = selector.select(*data.other, Dim - 1);
  }
  if ((kind == pressure || kind == moment || kind == slide) && problem.components() != Dim) {
    throw InputError(result.name +
                     " needs a vector problem, such as elasticity. For a scalar one, " +
                     (kind == slide ? "leave it out: a face without a condition is one of symmetry."
                                    : "prescribe a Neumann flux."));
  }
  const bool is_scalar =
      kind == pressure || kind == point_loads || kind == equation || (kind == moment && Dim == 2);
  if (!data.fixed.empty() && count(data.fixed) != problem.components()) {
    with_components(std::vector<double>(data.fixed.size(), 1.0), problem.components(), result.name);
  }
  result.value = with_components(data.value, is_scalar ? 1 : problem.components(), result.name);
  result.transfer = with_components(data.transfer, 1, "the transfer coefficient");
  return result;
}

/// An entity, and the condition that holds on it.
struct Claimed {
  Index entity;
  const PlacedCondition* condition;
};

/// The entities of the conditions that `include`, in order, each with the last that names it.
template <class Include>
std::vector<Claimed> last_conditions(const std::vector<PlacedCondition>& conditions,
                                     const Include& include) {
  std::vector<Claimed> result;
  for (auto condition = conditions.rbegin(); condition != conditions.rend(); ++condition) {
    if (!include(*condition)) {
      continue;
    }
    const auto before = std::ssize(result);
    for (const Index entity : condition->selection.entities) {
      result.push_back({entity, &*condition});
    }
    std::inplace_merge(result.begin(), result.begin() + before, result.end(),
                       [](Claimed a, Claimed b) { return a.entity < b.entity; });
  }
  result.erase(std::unique(result.begin(), result.end(),
                           [](Claimed a, Claimed b) { return a.entity == b.entity; }),
               result.end());
  return result;
}

} // namespace polyspline::detail
