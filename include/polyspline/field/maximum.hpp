/// \file
/// The largest values of a field, and whether the shape or the supports make them singular.
#pragma once

#include <polyspline/field/result_points.hpp>

#include <map>
#include <numbers>

namespace polyspline {

/// The largest value of a quantity at the points of a result file.
template <int Dim> struct Maximum {
  double value = 0;                      ///< The value.
  Point<Dim> point = Point<Dim>::Zero(); ///< Where it is.
  /// Of a stress: it lies at a sharp inner edge, at the rim of a clamp, or at a support on an edge
  /// or a vertex. The true stress is then infinite as a rule, and `value` grows with refinement.
  bool singular = false;
};

namespace detail {

/// The largest of the parts' maxima, on all of them.
template <int Dim> Maximum<Dim> of_all_parts(const Sharing& sharing, const Maximum<Dim>& own) {
  std::array<double, Dim + 2> sums{};
  if (sharing.wins(own.value)) {
    std::copy_n(own.point.data(), Dim, sums.begin());
    sums[Dim] = own.value;
    sums[Dim + 1] = own.singular ? 1 : 0;
  }
  sharing.sum(sums);
  return {sums[Dim], Point<Dim>(sums.data()), sums[Dim + 1] > 0};
}

template <int Dim> Maximum<Dim> largest_magnitude(const FieldData<Dim>& field) {
  const Discretisation<Dim>& space = field.space();
  // Splines and Bernstein polynomials stay below their coefficients, which rules out most cells.
  std::vector<double> bounds(space.mesh.cell_count());
  parallel_for(count(bounds), [&](Index cell) {
    double squared = space.block(cell).bernstein ? 0 : HUGE_VAL;
    for (const Index local : space.local_indices[cell]) {
      double sum = 0;
      for (int a = 0; a < field.components(); ++a) {
        sum += std::pow(field.local_value(local, a), 2);
      }
      squared = std::max(squared, sum);
    }
    bounds[cell] = space.owns_cell(cell) ? std::sqrt(squared) : -1;
  });
  constexpr Index grain = 2048;
  std::vector<Maximum<Dim>> parts(bounds.size() / grain + 1, {-1});
  parallel_ranges(count(bounds), grain, [&](Index begin, Index end, int /*thread*/) {
    Maximum<Dim>& best = parts[begin / grain];
    CellResults<Dim> results(space);
    const auto look_at = [&](Index cell) {
      if (bounds[cell] > best.value) {
        results.find_jets(field, cell, false);
        for (Index i = 0; i < count(results.points); ++i) {
          const double value = results.jets[i].value.norm();
          best = value > best.value ? Maximum<Dim>{value, results.points[i]} : best;
        }
      }
    };
    look_at(std::max_element(&bounds[begin], bounds.data() + end) - bounds.data());
    for (Index cell = begin; cell < end; ++cell) {
      look_at(cell);
    }
  });
  return of_all_parts(space.sharing, *std::ranges::max_element(parts, {}, &Maximum<Dim>::value));
}

/// Whether an elastic stress is infinite at one of some vertices, by Williams' wedges: in a free
/// one of more than 180 degrees, in one of more than about 60 that is clamped on one side, and in
/// one of more than 90 that slides on one side.
template <int Dim>
bool is_singular_at(const Problem<Dim>& problem, std::span<const Index> vertices) {
  const Discretisation<Dim>& space = *problem.space;
  const Topology<Dim>& topology = space.topology;
  const auto touches = [&](Index entity) {
    const auto ends =
        entity < topology.first[1] ? std::span(&entity, 1) : topology.vertices_of(entity);
    return std::ranges::any_of(ends, [&](Index vertex) { return holds(vertices, vertex); });
  };
  std::map<Index, int> fixed; // The number of fixed components on each facet.
  for (const Support& support : problem.supports) {
    if (support.entity < topology.first[Dim] && touches(support.entity)) {
      if (support.entity >= topology.first[Dim - 1]) {
        ++fixed[support.entity - topology.first[Dim - 1]];
      } else if (support.place != no_index) { // An axis of revolution has no place, and no force.
        return true;
      }
    }
  }
  for (const Support& linked : problem.constraints.facets) { // They hold at least as sliding does.
    fixed.try_emplace(linked.entity - topology.first[Dim - 1], 1);
  }
  std::map<Index, std::pair<Index, RidgePoint<Dim>>> waiting;
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (!topology.is_boundary(facet) || !touches(topology.facet_entity(facet))) {
      continue;
    }
    for (int i = 0; i < count(topology.facet_vertices[facet]); ++i) {
      const RidgePoint<Dim> here(space, facet, i);
      const auto [found, is_first] = waiting.try_emplace(here.ridge, facet, here);
      if (is_first || !touches(topology.first[Dim - 2] + here.ridge)) {
        continue;
      }
      const auto& [other, there] = found->second;
      const double degrees =
          180 + std::atan2(there.inward.dot(here.normal), there.normal.dot(here.normal)) * 180 /
                    std::numbers::pi;
      const auto [fewer, more] = std::minmax({fixed[facet], fixed[other]});
      if (degrees > (fewer > 0 || more == 0 ? 200 : more == Dim ? 70 : 110)) {
        return true;
      }
    }
  }
  return false;
}

template <int Dim> Maximum<Dim> largest_von_mises(const FieldData<Dim>& field) {
  const Discretisation<Dim>& space = field.space();
  Index total = 0;
  const Jagged<Index> numbers = number_result_points(space, material_regions(space), total);
  std::vector<double> own(numbers.items.size());
  field.reported_fluxes(0, {}, nullptr, nullptr); // Sets itself up, while all threads are free.
  parallel_ranges(numbers.size(), 128, [&](Index begin, Index end, int /*thread*/) {
    CellResults<Dim> results(space);
    for (Index cell = begin; cell < end; ++cell) {
      if (space.owns_cell(cell)) {
        results.find_fluxes(field, cell);
        std::ranges::transform(results.fluxes, &own[numbers.offsets[cell]], &Flux<Dim>::von_mises);
      }
    }
  });
  std::vector<double> sums(total);
  std::vector<int> cells(total);
  for (std::size_t k = 0; k < own.size(); ++k) {
    sums[numbers.items[k]] += own[k];
    ++cells[numbers.items[k]];
  }
  Maximum<Dim> best{-1};
  std::array<Index, 2> place{no_index, 0};
  for (Index cell = 0; cell < numbers.size(); ++cell) {
    for (Index i = 0; i < count(numbers[cell]); ++i) {
      if (const double mean = sums[numbers[cell][i]] / cells[numbers[cell][i]]; mean > best.value) {
        best.value = mean;
        place = {cell, i};
      }
    }
  }
  if (const auto [cell, i] = place; cell != no_index) {
    CellResults<Dim> results(space);
    results.find_points(space, cell);
    best.point = results.points[i];
    const Index entity = i < shown_coefficients(space, cell)
                             ? cell_coefficient(space, cell, i) % space.topology.entity_count()
                             : space.topology.cell_entity(cell);
    std::vector<Index> vertices;
    for_each_vertex(space, entity,
                    [&](Index vertex, double /*weight*/) { vertices.push_back(vertex); });
    best.singular = is_singular_at(field.problem(), vertices);
  }
  return of_all_parts(space.sharing, best);
}

} // namespace detail
} // namespace polyspline
