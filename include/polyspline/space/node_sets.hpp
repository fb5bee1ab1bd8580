/// \file
/// A set of vertices stands for the edges, faces and cells between them, as a node set does in
/// Abaqus: there the solution is linear between the nodes, and so is held wherever they all are.
#pragma once

#include <polyspline/mesh/where.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// What a set of vertices covers. Nothing is in the closure of something else, but the faces may
/// bound the cells.
struct Covered {
  Group vertices;
  Group edges; ///< Empty in 2D.
  Group facets;
  Group cells;
};

/// A chord between vertices of the covered boundary is not covered: a set on a wall means the wall,
/// and not the corner of the body that it wraps around.
template <int Dim>
Covered covered_by(const Mesh<Dim>& mesh, const Topology<Dim>& topology, const Group& set) {
  Covered covered{{set.name, set.number, 0, {}},
                  {set.name, {}, 1, {}},
                  {set.name, {}, Dim - 1, {}},
                  {set.name, {}, Dim, {}}};
  std::vector<char> member(topology.first[1]);
  std::vector<char> on_boundary(topology.first[Dim]);
  std::vector<char> taken(topology.first[Dim]);
  for (const Index vertex : set.members.items) {
    member[vertex] = 1;
  }
  const auto all_in = [](const std::vector<char>& marks, std::span<const Index> vertices) {
    return std::all_of(vertices.begin(), vertices.end(), [&](Index v) { return marks[v] != 0; });
  };
  const auto mark = [&](std::vector<char>& marks, Index entity) {
    topology.for_each_in_closure(entity, [&](Index part) { marks[part] = 1; });
  };

  for (const Index facet : boundary_facets(topology)) {
    mark(on_boundary, topology.facet_entity(facet));
    if (all_in(member, topology.facet_vertices[facet])) {
      covered.facets.members.push_back(topology.facet_vertices[facet]);
      mark(taken, topology.facet_entity(facet));
    }
  }
  const std::vector<char> on_wall(taken.begin(), taken.begin() + topology.first[1]);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (all_in(member, mesh.cell(cell)) && !all_in(on_wall, mesh.cell(cell))) {
      covered.cells.members.push_back({cell});
      for (const Index facet : topology.cell_facets[cell]) {
        mark(taken, topology.facet_entity(facet));
      }
    }
  }
  for (int dimension = Dim - 1; dimension > 0; --dimension) {
    Group& group = dimension == Dim - 1 ? covered.facets : covered.edges;
    for (Index entity = topology.first[dimension]; entity < topology.first[dimension + 1];
         ++entity) {
      const auto vertices = topology.vertices_of(entity);
      if (taken[entity] == 0 && all_in(member, vertices) &&
          (on_boundary[entity] != 0 || !all_in(on_wall, vertices))) {
        group.members.push_back(vertices);
        mark(taken, entity);
      }
    }
  }
  for (const Index vertex : set.members.items) {
    if (taken[vertex] == 0) {
      covered.vertices.members.push_back({vertex});
    }
  }
  return covered;
}

} // namespace polyspline::detail
