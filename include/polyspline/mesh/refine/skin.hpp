/// \file
/// The refined surface of a cell. It depends on each facet alone, so that neighbours conform
/// however their interiors are split.
///
/// Fine vertices are numbered as the entities of the coarse topology: one in each edge, face and
/// cell.
#pragma once

#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/jacobian.hpp>
#include <polyspline/mesh/repair/face_shape.hpp>
#include <polyspline/mesh/topology.hpp>

namespace polyspline::detail {

/// Where the quads of a refined face with more than four vertices meet. They are bilinear where
/// the face was a fan, so the mean moves along the normal until they bound the same volume.
inline Point<3> face_hub(const FaceShape& face) {
  if (face.is_planar()) {
    return face.mean();
  }
  const auto volume_with = [&](const Point<3>& hub) {
    double sum = 0;
    for (Index i = 0; i < face.size(); ++i) {
      const std::array<Point<3>, 4> quad{face.at(i + 1), (face.at(i + 1) + face.at(i + 2)) / 2, hub,
                                         (face.at(i) + face.at(i + 1)) / 2};
      if (face.has_fair_quarter(i + 1)) {
        sum +=
            cross(quad[2] - quad[0], quad[3] - quad[1]).dot(quad[0] + quad[1] + hub + quad[3]) / 4;
      } else {
        sum += cross(quad[0], quad[1] - quad[3]).dot(hub);
      }
    }
    return sum;
  };
  const Point<3> step = face.area() / std::sqrt(face.area().norm());
  const double excess = volume_with(Point<3>::Zero());
  return face.mean() - excess / (volume_with(step) - excess) * step;
}

/// Calls `visit(corner, loop)` on each piece of a facet, oriented as the facet or `reversed`.
/// `corner` is the piece's one coarse vertex. In 3D the loop starts there.
template <int Dim, class Visit>
void for_each_fine_facet(const Point<Dim>* points, const Topology<Dim>& topology, Index facet,
                         bool reversed, const Visit& visit) {
  const auto loop = topology.facet_vertices[facet];
  const Index hub = topology.facet_entity(facet);
  if constexpr (Dim == 2) {
    visit(loop[int{reversed}], std::array{loop[int{reversed}], hub});
    visit(loop[int{!reversed}], std::array{hub, loop[int{!reversed}]});
  } else {
    const auto edges = topology.facet_edges(facet);
    const FaceShape face(points, loop);
    for (Index i = 0; i < count(loop); ++i) {
      Index next = topology.first[1] + edges[i];
      Index previous = topology.first[1] + edges[(i + count(loop) - 1) % count(loop)];
      if (reversed) {
        std::swap(next, previous);
      }
      if (loop.size() <= 4 || face.has_fair_quarter(i)) {
        visit(loop[i], std::array{loop[i], next, hub, previous});
      } else {
        visit(loop[i], std::array{loop[i], next, hub});
        visit(loop[i], std::array{loop[i], hub, previous});
      }
    }
  }
}

/// The fine facets around one coarse cell, with vertices numbered from 0 in their global order.
template <int Dim> struct Skin {
  std::vector<Index> entities; ///< The number of each vertex in the fine mesh.
  Buffer<Point<Dim>> points;
  Index corners = 0;        ///< The coarse vertices come first, and there are so many.
  Jagged<Index> facets;     ///< Outward.
  std::vector<Index> owner; ///< The coarse vertex of each facet.

  Skin(const Point<Dim>* fine_points, const Topology<Dim>& topology, Index cell) {
    for (const Index facet : topology.cell_facets[cell]) {
      for_each_fine_facet<Dim>(fine_points, topology, facet, topology.facet_cells[facet][0] != cell,
                               [&](Index corner, std::span<const Index> loop) {
                                 owner.push_back(corner);
                                 facets.push_back(loop);
                               });
    }
    entities = distinct(facets.items);
    corners = position_in(entities, topology.first[1]);
    renumber(facets.items, entities);
    renumber(owner, entities);
    points.reserve(entities.size() + 1);
    for (const Index entity : entities) {
      points.push_back(fine_points[entity]);
    }
  }
};

/// Adds a straight cell with the corners of a tensor cell: as one if its Jacobian is positive, and
/// else as a polytope.
template <int Dim>
void add_tensor_or_polytope(MeshArrays<Dim>& mesh,
                            const std::array<Index, corner_count<Dim>>& corners) {
  const auto net = multilinear_net<Dim>([&](int c) { return mesh.vertices[corners[c]]; });
  if (is_positive<Dim>(net)) {
    mesh.add_cell(Shape::tensor, corners);
  } else if constexpr (Dim == 2) {
    mesh.add_cell(Shape::polytope, std::array{corners[0], corners[1], corners[3], corners[2]});
  } else {
    Jagged<Index> faces;
    for (const auto& face : tensor_facets<3>) {
      faces.push_back({corners[face[0]], corners[face[1]], corners[face[2]], corners[face[3]]});
    }
    mesh.add_polyhedron(faces);
  }
}

} // namespace polyspline::detail
