/// \file
/// A mesh seen as the control points of its quadratic map: one on each vertex, edge, quadrilateral
/// and hex, shared between the cells that meet there.
#pragma once

#include <polyspline/basis/sweeps.hpp>
#include <polyspline/mesh/shell.hpp>
#include <polyspline/mesh/topology.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace polyspline::detail {

template <int Dim> struct Skeleton {
  Mesh<Dim> mesh;
  Topology<Dim> topology;
  /// A tensor cell's net; a simplex's vertices, then its edges (0 1), (0 2), (1 2), (0 3), (1 3),
  /// (2 3); the entities on a polytope's boundary, in increasing order.
  Jagged<Index> cell_entities;
  Buffer<Point<Dim>> points; ///< The coefficient of the geometric map at each entity.

  int degree = net_degree;             ///< Of the functions on it.
  const Sweeps<Dim>* sweeps = nullptr; ///< Of that degree, once it belongs to a space.
  /// Above degree 2, those of each simplex and polytope. See `coefficients_of`.
  Jagged<Index> cell_coefficients = {};
  /// For each tensor cell whose map has the degree of the functions, its Bernstein coefficients.
  /// Such a map differs a little from the mesh's, but not on a C0 interface. It may have no rows.
  Jagged<Point<Dim>> own_maps = {};

  [[nodiscard]] bool has_own_map(Index cell) const {
    return !own_maps.empty() && !own_maps[cell].empty();
  }
  [[nodiscard]] bool is_curved(Index cell) const {
    return mesh.is_curved(cell) || has_own_map(cell);
  }
};

/// Calls `visit(vertex, weight)` so that the weighted sum is a multilinear function's coefficient
/// at an entity.
template <int Dim, class Visit>
void for_each_vertex(const Skeleton<Dim>& skeleton, Index entity, const Visit& visit) {
  const Topology<Dim>& topology = skeleton.topology;
  const auto vertices = entity < topology.first[1] ? std::span<const Index>(&entity, 1)
                        : entity < topology.first[Dim]
                            ? topology.vertices_of(entity)
                            : skeleton.mesh.cell(entity - topology.first[Dim]);
  for (const Index vertex : vertices) {
    visit(vertex, 1.0 / count(vertices));
  }
}

/// The net of a vertex, an edge, a quadrilateral or a tensor cell.
template <int Dim> EntityNet<Dim> entity_net(const Skeleton<Dim>& skeleton, Index entity) {
  const Topology<Dim>& topology = skeleton.topology;
  EntityNet<Dim> entities{entity};
  if (entity >= topology.first[Dim]) {
    std::ranges::copy(skeleton.cell_entities[entity - topology.first[Dim]], entities.begin());
  } else if (entity >= topology.first[2]) {
    std::ranges::copy(topology.face_net(entity), entities.begin());
  } else if (entity >= topology.first[1]) {
    std::ranges::copy(topology.edge_net(entity), entities.begin());
  }
  return entities;
}

/// The control point that an entity has if its cells are straight.
template <int Dim> Point<Dim> straight_point(const Skeleton<Dim>& skeleton, Index entity) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Topology<Dim>& topology = skeleton.topology;
  const Index cell = entity - topology.first[Dim];
  return entity < topology.first[1]
             ? mesh.vertex(entity)
             : centre(mesh, cell < 0 ? topology.vertices_of(entity) : mesh.cell(cell));
}

template <int Dim>
void append_cell_entities(const Mesh<Dim>& mesh, const Topology<Dim>& topology, Index cell,
                          std::vector<Index>& entities) {
  const auto vertices = mesh.cell(cell);
  if (mesh.shape(cell) == Shape::simplex) {
    entities.insert(entities.end(), vertices.begin(), vertices.end());
    for (int j = 1; j <= Dim; ++j) {
      for (int i = 0; i < j; ++i) {
        entities.push_back(topology.find(std::array{vertices[i], vertices[j]}));
      }
    }
  } else if (mesh.shape(cell) == Shape::polytope) {
    const auto before = std::ssize(entities);
    for (const Index facet : topology.cell_facets[cell]) {
      topology.for_each_in_closure(topology.facet_entity(facet),
                                   [&](Index n) { entities.push_back(n); });
      if (topology.facet_vertices[facet].size() == 3) {
        entities.pop_back(); // A quadratic on a triangle has no coefficient in the middle.
      }
    }
    std::sort(entities.begin() + before, entities.end());
    entities.erase(std::unique(entities.begin() + before, entities.end()), entities.end());
  }
}

/// Sets the control points on the curved facets of a simplex or a polytope.
template <int Dim> void curve_facets(Skeleton<Dim>& skeleton, Index cell) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  for_each_curved_facet(mesh, cell, [&](std::span<const Index> loop, const Patch<Dim>& patch) {
    Point<Dim> middle = centre(mesh, loop);
    for (int i = 0; i < (loop.size() == 2 ? 1 : patch.size); ++i) {
      const std::array edge{loop[i], loop[(i + 1) % patch.size]};
      skeleton.points[skeleton.topology.find(edge)] = centre(mesh, edge) + 2 * patch.bulges[i];
      middle += patch.bulges[i];
    }
    if (patch.size == 4) {
      skeleton.points[skeleton.topology.find(loop)] = middle + 4 * patch.bulges[4];
    }
  });
}

template <int Dim> Skeleton<Dim> make_skeleton(Mesh<Dim> input) {
  Skeleton<Dim> result{std::move(input), {}, {}, {}};
  const Mesh<Dim>& mesh = result.mesh;
  result.topology = make_topology(mesh);
  const Topology<Dim>& topology = result.topology;

  const auto others = Jagged<Index>::generate(
      mesh.cell_count(),
      [&](Index cell, auto& entities, int) {
        append_cell_entities(mesh, topology, cell, entities);
      },
      256);
  result.cell_entities = Jagged<Index>::with_lengths(mesh.cell_count(), [&](Index cell) {
    return mesh.shape(cell) == Shape::tensor ? net_size<Dim> : count(others[cell]);
  });
  parallel_for(mesh.cell_count(), [&](Index cell) {
    if (mesh.shape(cell) == Shape::tensor) {
      const auto entities = topology.cell_net(mesh, cell);
      std::copy(entities.begin(), entities.end(), result.cell_entities[cell].begin());
    } else {
      std::copy(others[cell].begin(), others[cell].end(), result.cell_entities[cell].begin());
    }
  });

  result.points.resize(topology.entity_count());
  parallel_for(topology.entity_count(),
               [&](Index entity) { result.points[entity] = straight_point(result, entity); });
  for (Index cell = 0; cell < count(mesh.arrays().curve_of); ++cell) {
    if (mesh.is_curved(cell) && mesh.shape(cell) != Shape::tensor) {
      curve_facets(result, cell);
    } else if (mesh.is_curved(cell)) {
      const Net<Dim>& points = mesh.arrays().nets[mesh.arrays().curve_of[cell]];
      for (int i = 0; i < net_size<Dim>; ++i) {
        result.points[result.cell_entities[cell][i]] = points[i];
      }
    }
  }
  return result;
}

} // namespace polyspline::detail
