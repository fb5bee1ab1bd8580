/// \file
/// The parts of a space within which the coefficients are continuous.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/space/discretisation.hpp>

#include <vector>

namespace polyspline::detail {

/// A number for each cell that differs across each change of material, and each jump of a
/// coefficient that the space knows.
template <int Dim> std::vector<Index> material_regions(const Discretisation<Dim>& space) {
  const std::vector<Index> jumps = space.selector().entities_of(space.added.jumps);
  if (jumps.empty()) {
    return space.material;
  }
  const Topology<Dim>& topology = space.topology;
  std::vector<char> is_jump(topology.entity_count());
  for (const Index entity : jumps) {
    is_jump[entity] = 1;
  }
  DisjointSets regions(space.mesh.cell_count());
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    const auto [a, b] = topology.facet_cells[facet];
    if (b != no_index && space.material[a] == space.material[b] &&
        is_jump[topology.facet_entity(facet)] == 0) {
      regions.join(a, b);
    }
  }
  std::vector<Index> result(space.mesh.cell_count());
  for (Index cell = 0; cell < count(result); ++cell) {
    result[cell] = regions.find(cell);
  }
  return result;
}

} // namespace polyspline::detail
