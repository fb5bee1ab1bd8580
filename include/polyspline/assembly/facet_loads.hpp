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
  int size; ///< The number of trace functions.
  double measure = 0;
  std::array<TraceValues, 3> load{};
  std::vector<double> transfer = {}; ///< A square matrix, or none if it is zero.

  template <int Dim>
  void add(const PlacedCondition& condition, const TracePoint<Dim>& point,
           const TraceValues& traces, bool strict) {
    const FacetLoad::Sample sample = sample_load(condition, point.position, strict);
    const Point<Dim> traction =
        traction_of(sample, condition.kind == ConditionKind::pressure, point.normal);
    measure += point.weight;
    for (int a = 0; a < Dim; ++a) {
      add_multiple(load[a].data(), point.weight * traction[a], traces.data(), size);
    }
    for (int i = 0; i < size && point.weight * sample.transfer != 0; ++i) {
      transfer.resize(std::size_t{1} * size * size);
      add_multiple(&transfer[i * size], point.weight * traces[i] * sample.transfer, traces.data(),
                   size);
    }
  }
};

/// Adds the integrals over a facet to the load vector, the totals and the boundary matrices.
template <int Dim>
void add_facet(Problem<Dim>& problem, const Trace& trace, const FacetIntegrals& integrals,
               FacetLoad& facet) {
  const DofMap& dofs = problem.space->dofs;
  const int components = problem.components();
  const int size = integrals.size;
  AppliedLoad& whole = problem.loads[facet.load];
  whole.measure += integrals.measure;
  std::array<Index, most_trace_functions> local_indices{};
  for (int i = 0; i < size; ++i) {
    local_indices[i] = dofs.local_index(trace.coefficients()[i]);
    for (int a = 0; a < components; ++a) {
      add_load(dofs, local_indices[i], a, components, integrals.load[a][i], problem.load);
      whole.resultant[a] += integrals.load[a][i];
    }
  }
  if (integrals.transfer.empty()) {
    return;
  }
  std::vector<double> matrix(power(components * size, 2));
  for (int i = 0; i < size; ++i) {
    const double* row = &integrals.transfer[i * size];
    facet.transfer_moments.push_back(std::accumulate(row, row + size, 0.0));
    for (int a = 0; a < components; ++a) {
      std::copy_n(row, size, &matrix[(a * size + i) * components * size + a * size]);
    }
  }
  problem.boundary_indices.push_back(std::span(local_indices).first(size));
  problem.boundary_matrices.push_back(matrix);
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
    for (const auto& at : cube_rule<Dim - 1>(space.degree + 1).points) {
      facet.samples.push_back(
          sample_load<Dim>(condition, evaluate_net(patch.data(), at).value, false));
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
    const Trace trace(space, facet.entity);
    FacetIntegrals integrals{trace.rule->size};
    for (const auto& sample : trace.rule->samples) {
      TracePoint<Dim> point = trace.map(space.points, sample);
      point.weight *= problem.weight(facet.entity, point.position);
      integrals.add(condition, point, sample.values, true);
    }
    if (division && division->is_divided(i)) {
      integrals = {trace.rule->size};
      division->for_each_box(i, space.degree + 1, [&](auto points) {
        for (const auto& point : points) {
          const double weight = point.weight * problem.weight(facet.entity, point.position);
          integrals.add<Dim>(condition, {point.position, point.normal, weight},
                             trace_values(trace, point.parameters), false);
        }
      });
    }
    add_facet(problem, trace, integrals, facet);
  }
}

/// A facet's samples, interpolated at parameters of its patch.
template <int K> FacetLoad::Sample interpolate(const FacetLoad& facet, const Point<K>& at) {
  const int order = K == 1 ? count(facet.samples)
                           : static_cast<int>(std::lround(std::sqrt(count(facet.samples))));
  const auto& nodes = cube_rule<1>(order).points;
  FacetLoad::Sample result{};
  for (int q = 0; q < count(facet.samples); ++q) {
    double weight = 1;
    for (int k = 0; k < K * order; ++k) {
      const double own = nodes[digit(q, order, k % K)][0];
      const double other = nodes[k / K][0];
      weight *= own == other ? 1 : (at[k % K] - other) / (own - other);
    }
    for (int a = 0; a < count(result.density); ++a) {
      result.density[a] += weight * facet.samples[q].density[a];
    }
    result.transfer += weight * facet.samples[q].transfer;
  }
  return result;
}

} // namespace polyspline::detail
