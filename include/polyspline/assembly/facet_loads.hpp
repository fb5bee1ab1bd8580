/// \file
/// Neumann, pressure and Robin conditions: integrals over facets.
#pragma once

#include <polyspline/assembly/patches.hpp>
#include <polyspline/assembly/placed_condition.hpp>
#include <polyspline/assembly/probing.hpp>
#include <polyspline/assembly/sources.hpp>
#include <polyspline/assembly/subdivision.hpp>

#include <array>
#include <optional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// A condition at a point. Unless that is `strict`, the functions are zero where not defined.
template <int Dim>
FacetLoad::Sample sample_load(const PlacedCondition& condition, const Point<Dim>& x, bool strict) {
  const auto evaluate = [&](const Function& function, double* values, std::string_view name) {
    strict ? function.evaluate<Dim>({&x, 1}, values, name)
           : evaluate_where_defined<Dim>(function, {&x, 1}, values);
  };
  FacetLoad::Sample sample{};
  evaluate(condition.value, sample.density.data(), condition.name);
  if (condition.kind == ConditionKind::robin) {
    evaluate(condition.transfer, &sample.transfer, "the transfer coefficient");
    for (double& component : sample.density) {
      component *= sample.transfer;
    }
  }
  return sample;
}

/// The traction of a sample where the solution is zero.
template <int Dim>
Point<Dim> traction_of(const FacetLoad::Sample& sample, bool is_pressure,
                       const Point<Dim>& normal) {
  return is_pressure ? -sample.density[0] * normal : Point<Dim>(sample.density.data());
}

/// The integrals of a condition over one facet.
struct FacetIntegrals {
  double measure = 0;
  std::array<std::array<double, most_trace_functions>, 3> load{};
  std::array<std::array<double, most_trace_functions>, most_trace_functions> transfer{};

  template <int Dim>
  void add(const PlacedCondition& condition, const TracePoint<Dim>& point,
           const std::array<double, most_trace_functions>& traces, bool strict) {
    const FacetLoad::Sample sample = sample_load(condition, point.position, strict);
    const Point<Dim> traction =
        traction_of(sample, condition.kind == ConditionKind::pressure, point.normal);
    measure += point.weight;
    for (int i = 0; i < most_trace_functions; ++i) {
      for (int a = 0; a < Dim; ++a) {
        load[a][i] += point.weight * traces[i] * traction[a];
      }
      for (int j = 0; j < most_trace_functions && sample.transfer != 0; ++j) {
        transfer[i][j] += point.weight * traces[i] * sample.transfer * traces[j];
      }
    }
  }
};

/// Adds the integrals over a facet to the load vector, the totals and the boundary matrices.
template <int Dim>
void add_facet(Problem<Dim>& problem, const FacetIntegrals& integrals, FacetLoad& facet) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  const Trace trace(space.topology, facet.entity);
  const int size = trace.rule->size;
  AppliedLoad& whole = problem.loads[facet.load];
  whole.measure += integrals.measure;
  std::array<Index, most_trace_functions> local_indices{};
  std::array<double, power(Dim * most_trace_functions, 2)> matrix{};
  for (int i = 0; i < size; ++i) {
    local_indices[i] = space.dofs.local_index(trace.entities()[i]);
    const auto& row = integrals.transfer[i];
    facet.transfer_moments[i] = std::accumulate(row.begin(), row.end(), 0.0);
    for (int a = 0; a < components; ++a) {
      add_load(space.dofs, local_indices[i], a, components, integrals.load[a][i], problem.load);
      whole.resultant[a] += integrals.load[a][i];
      std::copy_n(row.begin(), size, &matrix[(a * size + i) * components * size + a * size]);
    }
  }
  if (facet.transfer_moments != decltype(facet.transfer_moments){}) {
    problem.boundary_indices.push_back(std::span(local_indices).first(size));
    problem.boundary_matrices.push_back(std::span(matrix).first(power(components * size, 2)));
  }
}

/// Divides the facets on which a condition varies too quickly for their own rule.
template <int Dim>
Subdivision<Dim, Dim - 1> divide_facets(const Discretisation<Dim>& space,
                                        const PlacedCondition& condition,
                                        std::span<const Index> entities) {
  std::vector<Net<Dim, Dim - 1>> patches;
  patches.reserve(entities.size());
  for (const Index entity : entities) {
    patches.push_back(facet_patch<Dim>(space, entity));
  }
  const auto integrand = [&](Index /*patch*/, std::span<const Point<Dim>> points, double* values) {
    for (Index q = 0; q < count(points); ++q) {
      const FacetLoad::Sample sample = sample_load(condition, points[q], false);
      values[q] =
          condition.value.is_constant() ? sample.transfer : blend(sample.density.data(), Dim);
    }
  };
  return {std::move(patches), integrand, 0, space.sharing};
}

/// Applies a condition to some facets, of which other parts may own some.
template <int Dim>
void load_facets(Problem<Dim>& problem, const PlacedCondition& condition,
                 std::vector<Index> entities) {
  const Discretisation<Dim>& space = *problem.space;
  const auto owned = static_cast<Index>(
      std::stable_partition(entities.begin(), entities.end(),
                            [&](Index entity) { return space.sharing.owns(entity); }) -
      entities.begin());
  std::optional<Subdivision<Dim, Dim - 1>> division;
  if (!condition.value.is_constant() || !condition.transfer.is_constant()) {
    division = divide_facets(space, condition, std::span(entities).first(owned));
    if (const std::string warning = division->warning(condition.name); !warning.empty()) {
      problem.warn(warning);
    }
  }
  for (Index i = 0; i < count(entities); ++i) {
    FacetLoad& facet = problem.facet_loads.emplace_back(FacetLoad{entities[i], condition.number});
    const Net<Dim, Dim - 1> patch = facet_patch<Dim>(space, facet.entity);
    for (int q = 0; q < net_size<Dim - 1>; ++q) {
      const auto& at = cube_rule<Dim - 1, net_order>().points[q];
      facet.samples[q] = sample_load<Dim>(condition, evaluate_net(patch.data(), at).value, false);
    }
    if (i >= owned) {
      continue;
    }
    if (condition.kind == ConditionKind::pressure &&
        !space.topology.is_boundary(facet.entity - space.topology.first[Dim - 1])) {
      throw InputError(text(condition.name, " acts on a face inside the mesh, near ",
                            place(space.points[facet.entity]),
                            ", which has no outward side. Give a traction there instead."));
    }
    const Trace trace(space.topology, facet.entity);
    FacetIntegrals integrals;
    for (const auto& sample : trace.rule->samples) {
      TracePoint<Dim> point = trace.map(space.points, sample);
      point.weight *= problem.weight(facet.entity, point.position);
      integrals.add(condition, point, sample.values, true);
    }
    if (division && division->is_divided(i)) {
      integrals = {};
      division->for_each_box(i, [&](auto points) {
        for (const auto& point : points) {
          const double weight = point.weight * problem.weight(facet.entity, point.position);
          integrals.add<Dim>(condition, {point.position, point.normal, weight},
                             trace_values(trace, point.parameters), false);
        }
      });
    }
    add_facet(problem, integrals, facet);
  }
}

/// A facet's samples, interpolated at parameters of its patch.
template <int K> FacetLoad::Sample interpolate(const FacetLoad& facet, const Point<K>& at) {
  const auto& entities = gauss<net_order>.points;
  FacetLoad::Sample result{};
  for (int q = 0; q < net_size<K>; ++q) {
    double weight = 1;
    for (int axis = 0; axis < K; ++axis) {
      const int own = digit(q, net_order, axis);
      for (const int other : {(own + 1) % net_order, (own + 2) % net_order}) {
        weight *= (at[axis] - entities[other]) / (entities[own] - entities[other]);
      }
    }
    for (int a = 0; a < count(result.density); ++a) {
      result.density[a] += weight * facet.samples[q].density[a];
    }
    result.transfer += weight * facet.samples[q].transfer;
  }
  return result;
}

} // namespace polyspline::detail
