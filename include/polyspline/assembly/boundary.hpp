/// \file
/// Boundary conditions. They act on the traces, and so are the same on every kind of cell.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/assembly/sources.hpp>
#include <polyspline/space/trace_fit.hpp>

#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

using ConditionKind = ConditionData::Kind;

inline std::string describe(const ConditionData& condition) {
  const std::array names{"the source", "the Dirichlet value", "the Neumann value", "the pressure",
                         "the ambient value"};
  return text(names.at(static_cast<int>(condition.kind)), " on \"", condition.where.name(), "\"");
}

/// A condition whose functions have the right number of components, with the entities it selects.
struct PlacedCondition : ConditionData {
  std::string name;
  std::vector<Index> nodes;
};

template <int Dim>
PlacedCondition place_condition(const Problem<Dim>& problem, const ConditionData& data) {
  PlacedCondition result{data, describe(data),
                         select_nodes(*problem.space, data.where,
                                      data.kind == ConditionKind::dirichlet ? 0 : Dim - 1)};
  const bool pressure = data.kind == ConditionKind::pressure;
  if (pressure && problem.components() != Dim) {
    throw InputError(
        result.name +
        " needs a vector problem, such as elasticity. For a scalar one, prescribe a Neumann flux.");
  }
  if (!data.fixed.empty() && count(data.fixed) != problem.components()) {
    with_components(std::vector<double>(data.fixed.size(), 1.0), problem.components(), result.name);
  }
  result.value = with_components(data.value, pressure ? 1 : problem.components(), result.name);
  result.transfer = with_components(data.transfer, 1, "the transfer coefficient");
  return result;
}

/// The entities of the conditions that `include`, in order, each with the last that names it.
template <class Include>
std::vector<std::pair<Index, const PlacedCondition*>>
last_conditions(const std::vector<PlacedCondition>& conditions, const Include& include) {
  std::vector<std::pair<Index, const PlacedCondition*>> result;
  for (auto condition = conditions.rbegin(); condition != conditions.rend(); ++condition) {
    const auto before = std::ssize(result);
    for (const Index node :
         include(*condition) ? std::span(condition->nodes) : std::span<const Index>()) {
      result.emplace_back(node, &*condition);
    }
    std::inplace_merge(result.begin(), result.begin() + before, result.end(),
                       [](auto a, auto b) { return a.first < b.first; });
  }
  result.erase(
      std::unique(result.begin(), result.end(), [](auto a, auto b) { return a.first == b.first; }),
      result.end());
  return result;
}

/// Fits one component of the Dirichlet data: on vertices first, then edges, then faces.
template <int Dim>
void fix_component(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions,
                   int component) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  const auto entities = last_conditions(conditions, [&](const PlacedCondition& c) {
    return c.kind == ConditionKind::dirichlet && (c.fixed.empty() || c.fixed[component]);
  });
  std::vector<char> known(space.dofs.size());
  Matrix values = Matrix::Zero(1, space.dofs.size());
  for (Index first = 0, dimension = 0; dimension < Dim; ++dimension) {
    std::vector<Index> nodes;
    const Index end = space.topology.first[dimension + 1];
    for (Index i = first; i < count(entities) && entities[i].first < end; ++i) {
      nodes.push_back(entities[i].first);
      problem.supports.push_back({nodes.back(), component});
    }
    const FitTarget<Dim> target = [&](Index item, std::span<const Point<Dim>> points,
                                      double* result) {
      const PlacedCondition& condition = *entities[first + item].second;
      condition.value.evaluate(points, result, condition.name);
      for (Index q = 0; q < count(points); ++q) {
        result[q] = result[q * components + component];
      }
    };
    if (space.sharing.total(count(nodes)) > 0) {
      fit_traces<Dim>(space, space.dofs, nodes, target, known, values, space.sharing.fit);
    }
    first += count(nodes);
  }
  for (Index dof = 0; dof < space.dofs.size(); ++dof) {
    problem.fixed[dof * components + component] = known[dof];
    problem.prescribed[dof * components + component] = values(0, dof);
  }
}

/// Adds the load of a Neumann, pressure or Robin condition on one facet, and Robin's springs.
template <int Dim>
void load_facet(Problem<Dim>& problem, const PlacedCondition& condition, Index node) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  const Trace trace(space.topology, node);
  const int size = trace.rule->size;
  const bool robin = condition.kind == ConditionKind::robin;
  if (condition.kind == ConditionKind::pressure &&
      !space.topology.is_boundary(node - space.topology.first[Dim - 1])) {
    throw InputError(text(condition.name, " acts on a face inside the mesh, near ",
                          place(space.points[node]),
                          ", which has no outward side. Give a traction there instead."));
  }
  std::array<double, std::size_t{Dim} * most_trace_nodes> load{};
  std::array<double, power(Dim * most_trace_nodes, 2)> springs{};
  for (const auto& sample : trace.rule->samples) {
    const auto point = trace.map(space.points, sample);
    Point<Dim> value = Point<Dim>::Zero();
    double transfer = 1;
    condition.value.evaluate<Dim>({&point.position, 1}, value.data(), condition.name);
    if (condition.kind == ConditionKind::pressure) {
      value = -double{value[0]} * point.normal;
    } else if (robin) {
      condition.transfer.evaluate<Dim>({&point.position, 1}, &transfer, "the transfer coefficient");
    }
    for (int k = 0; k < components * size; ++k) {
      const double weight = transfer * point.weight * sample.values[k % size];
      load[k] += weight * value[k / size];
      for (int j = 0; j < size && robin; ++j) {
        springs[k * components * size + k / size * size + j] += weight * sample.values[j];
      }
    }
  }
  std::array<Index, most_trace_nodes> slots{};
  for (int k = 0; k < components * size; ++k) {
    slots[k % size] = space.dofs.slot(trace.nodes()[k % size]);
    add_load(space.dofs, slots[k % size], k / size, components, load[k], problem.load);
  }
  if (std::any_of(springs.begin(), springs.begin() + size,
                  [](double entry) { return entry != 0; })) {
    problem.spring_slots.push_back(std::span(slots).first(size));
    problem.spring_matrices.push_back(std::span(springs).first(power(components * size, 2)));
  }
}

/// Sets the load, the fixed values and the springs of a problem.
template <int Dim>
void apply_conditions(Problem<Dim>& problem, std::span<const Condition> conditions) {
  static_cast<AppliedConditions&>(problem) = {};
  problem.load.setZero(problem.size());
  problem.prescribed.setZero(problem.size());
  problem.fixed.assign(problem.size(), 0);
  std::vector<PlacedCondition> placed;
  for (const auto& [data] : conditions) {
    if (data.kind != ConditionKind::source) {
      placed.push_back(place_condition(problem, data));
    }
  }
  for (const auto& [data] : conditions) {
    if (data.kind == ConditionKind::source) {
      add_source(problem, data.source, problem.components(), problem.load);
    }
  }
  for (int component = 0; component < problem.components(); ++component) {
    fix_component(problem, placed, component);
  }
  for (const auto kind : {ConditionKind::neumann, ConditionKind::pressure, ConditionKind::robin}) {
    for (const auto& [node, condition] :
         last_conditions(placed, [&](const auto& c) { return c.kind == kind; })) {
      load_facet(problem, *condition, node);
    }
  }
}

} // namespace polyspline::detail
