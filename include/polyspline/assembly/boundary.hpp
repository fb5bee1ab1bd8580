/// \file
/// Applies sources and boundary conditions. The latter act on the traces, and so are the same on
/// every kind of cell.
#pragma once

#include <polyspline/assembly/dirichlet.hpp>
#include <polyspline/assembly/facet_loads.hpp>
#include <polyspline/assembly/narrow_sources.hpp>
#include <polyspline/assembly/region_integrals.hpp>
#include <polyspline/assembly/supports.hpp>
#include <polyspline/assembly/total_loads.hpp>

#include <algorithm>
#include <iterator>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// Places the boundary conditions, and lists their supports and loads in the problem.
template <int Dim>
std::vector<PlacedCondition> place_conditions(Problem<Dim>& problem,
                                              std::span<const Condition> conditions) {
  std::vector<PlacedCondition> placed;
  for (const Condition& given : conditions) {
    const ConditionData& data = given.data;
    if (data.kind == ConditionKind::source) {
      continue;
    }
    PlacedCondition& condition = placed.emplace_back(place_condition(problem, data));
    for (const std::string& warning : condition.selection.warnings) {
      problem.warn(warning);
    }
    if (condition.is_support()) {
      const Where where = data.other ? Where(data.where.name() + " ~ " + data.other->name())
                          : data.kind == ConditionKind::tie ? Where("tie")
                                                            : data.where;
      std::vector<Where>& places = problem.support_places;
      const auto is_here = [&](const Where& known) {
        return problem.space->selector().is_same(known, where);
      };
      condition.number =
          static_cast<Index>(std::find_if(places.begin(), places.end(), is_here) - places.begin());
      if (condition.number == count(places)) {
        places.push_back(where);
      }
    } else {
      condition.number = count(problem.loads);
      problem.loads.push_back({data.where.name(), data.kind == ConditionKind::pressure});
    }
  }
  return placed;
}

/// Whether a condition is a constant flux, traction or pressure of zero, which only says "free".
inline bool is_no_load(const PlacedCondition& condition) {
  if (condition.kind == ConditionKind::robin || !condition.value.is_constant()) {
    return false;
  }
  return sample_load<2>(condition, Point<2>::Zero(), true).density == std::array<double, 3>{};
}

/// Warns of the loads that a later one replaces, since a reader would expect the two to add up.
template <int Dim>
void warn_of_replaced_loads(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions) {
  const Selector<Dim> selector = problem.space->selector();
  for (auto first = conditions.begin(); first != conditions.end(); ++first) {
    if (!first->is_traction() || is_no_load(*first)) {
      continue;
    }
    const std::vector<Index>& entities = first->selection.entities;
    for (auto later = first + 1; later != conditions.end(); ++later) {
      if (later->kind != first->kind) {
        continue;
      }
      std::vector<Index> both;
      std::set_intersection(entities.begin(), entities.end(), later->selection.entities.begin(),
                            later->selection.entities.end(), std::back_inserter(both));
      if (const double shared = selector.total(both); shared > 0) {
        const char* kind = first->kind == ConditionKind::neumann ? "Neumann condition"
                           : first->kind == ConditionKind::robin ? "Robin condition"
                                                                 : "pressure";
        problem.warn(text("The ", kind, " on \"", later->where.name(),
                          "\" replaces the earlier one on \"", first->where.name(), "\"",
                          shared < selector.total(entities) ? " where they overlap" : "",
                          ". If both are meant to act, give their sum."));
      }
    }
  }
}

/// Warns of the loads that act only where every component is fixed.
template <int Dim>
void warn_of_idle_loads(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions) {
  const auto is_held = [&](Index entity, int component) {
    return std::any_of(conditions.begin(), conditions.end(), [&](const PlacedCondition& other) {
      const std::vector<Index>& entities = other.selection.entities;
      return other.fixes(component) && std::binary_search(entities.begin(), entities.end(), entity);
    });
  };
  for (const PlacedCondition& condition : conditions) {
    if (condition.is_support() || !condition.terms.empty() || is_no_load(condition)) {
      continue;
    }
    const std::vector<Index>& entities = condition.selection.entities;
    const bool acts = std::any_of(entities.begin(), entities.end(), [&](Index entity) {
      bool held = true;
      for (int a = 0; a < problem.components(); ++a) {
        held = held && is_held(entity, a);
      }
      return !held && problem.space->sharing.owns(entity);
    });
    if (problem.space->sharing.total(acts ? 1 : 0) == 0) {
      problem.warn(text("The load on \"", condition.where.name(),
                        "\" changes only the reactions, because a Dirichlet condition holds all of "
                        "its faces. Leave them out of that condition."));
    }
  }
}

/// Sets the load, the fixed values and the boundary matrices of a problem.
template <int Dim>
void apply_conditions(Problem<Dim>& problem, std::span<const Condition> conditions) {
  static_cast<AppliedConditions&>(problem) = {};
  problem.load.setZero(problem.size());
  problem.prescribed.setZero(problem.size());
  problem.fixed.assign(problem.size(), 0);
  std::vector<PlacedCondition> placed = place_conditions(problem, conditions);
  fix_normal_components(problem, placed);
  if (const PointMatrices<Dim>& thermal = problem.form.integrand().initial) {
    add_linear(*problem.space, problem.components(),
               all_cells(*problem.space, Integration::assembly), thermal, problem.load);
  }
  for (const auto& [data] : conditions) {
    if (data.kind == ConditionKind::source) {
      apply_source(problem, data.source);
    }
  }
  fix_unknowns(problem, placed);
  constrain_unknowns(problem, placed);
  for (const PlacedCondition& condition : placed) {
    if (condition.kind == ConditionKind::force || condition.kind == ConditionKind::moment) {
      load_by_total(problem, condition);
    }
  }
  for (const auto kind : {ConditionKind::neumann, ConditionKind::pressure, ConditionKind::robin}) {
    std::vector<std::vector<Index>> entities(problem.loads.size());
    for (const auto& [entity, condition] :
         last_conditions(placed, [&](const auto& c) { return c.kind == kind; })) {
      entities[condition->number].push_back(entity);
    }
    for (const PlacedCondition& condition : placed) {
      if (condition.kind == kind) {
        load_facets(problem, condition, std::move(entities[condition.number]));
      }
    }
  }
  std::stable_sort(problem.facet_loads.begin(), problem.facet_loads.end(),
                   [](const FacetLoad& a, const FacetLoad& b) { return a.entity < b.entity; });
  warn_of_replaced_loads(problem, placed);
  warn_of_idle_loads(problem, placed);
}

/// The sum of the Neumann, pressure and Robin conditions at a point `x` of a facet, where the
/// solution is `u`: the traction on the body, or in its first entry the flux into it. Data that
/// varies is interpolated by a quadratic on the facet.
template <int Dim>
Point<Dim> applied_traction(const Problem<Dim>& problem, Index facet_entity, const Point<Dim>& x,
                            const Point<Dim>& normal, const Point<Dim>& u) {
  Point<Dim> sum = Point<Dim>::Zero();
  const std::span<const FacetLoad> loads = problem.loads_on(facet_entity);
  if (loads.empty()) {
    return sum;
  }
  const Point<Dim - 1> at =
      nearest_parameters<Dim>(facet_patch<Dim>(*problem.space, facet_entity), x);
  for (const FacetLoad& facet : loads) {
    const FacetLoad::Sample sample = interpolate(facet, at);
    sum += traction_of(sample, problem.loads[facet.load].is_pressure, normal) - sample.transfer * u;
  }
  return sum;
}

} // namespace polyspline::detail
