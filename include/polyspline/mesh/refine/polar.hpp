/// \file
/// Polar refinement: rings of quads or hexes between the skin and its smaller copies about the
/// apex, around a core that stays a polytope.
///
/// The cell over a facet s is apex + r (s - apex), so its Jacobian is positive wherever the apex
/// sees the facet.
#pragma once

#include <polyspline/mesh/refine/skin.hpp>

namespace polyspline::detail {

/// So many rings that the shortest spoke's segments are about as long as the cell's own edges.
template <int Dim> int ring_count(const Skin<Dim>& skin, const Point<Dim>& apex) {
  double edges = 0;
  for (Index facet = 0; facet < skin.facets.size(); ++facet) {
    edges += 2 * (skin.points[skin.facets[facet][0]] - skin.points[skin.facets[facet][1]]).norm();
  }
  double spoke = std::numeric_limits<double>::max();
  for (const Point<Dim>& point : skin.points) {
    spoke = std::min(spoke, (point - apex).norm());
  }
  return static_cast<int>(std::clamp(std::round(spoke * skin.facets.size() / edges), 2.0, 8.0)) - 1;
}

/// The vertices of the skin, and then of its copy inside each ring.
template <int Dim>
Buffer<Point<Dim>> ring_points(const Skin<Dim>& skin, const Point<Dim>& apex, int rings) {
  Buffer<Point<Dim>> points = skin.points;
  for (int ring = 1; ring <= rings; ++ring) {
    for (const Point<Dim>& point : skin.points) {
      points.push_back(point + ring / (rings + 1.0) * (apex - point));
    }
  }
  return points;
}

/// The rings between the layers of `points`, from the outside in, and then the core.
template <int Dim> Mesh<Dim> polar_children(const Skin<Dim>& skin, Buffer<Point<Dim>> points) {
  MeshArrays<Dim> children;
  children.vertices = std::move(points);
  const Index n = count(skin.points);
  Jagged<Index> layer = skin.facets;
  for (Index end = 2 * n; end <= count(children.vertices); end += n) {
    for (Index facet = 0; facet < layer.size(); ++facet) {
      const auto v = layer[facet];
      if constexpr (Dim == 2) {
        add_tensor_or_polytope<2>(children, {v[0] + n, v[0], v[1] + n, v[1]});
      } else if (v.size() == 4) {
        add_tensor_or_polytope<3>(children,
                                  {v[0] + n, v[1] + n, v[3] + n, v[2] + n, v[0], v[1], v[3], v[2]});
      } else {
        Jagged<Index> prism;
        prism.push_back(v);
        prism.push_back({v[2] + n, v[1] + n, v[0] + n});
        for (int i = 0; i < 3; ++i) {
          prism.push_back({v[(i + 1) % 3], v[i], v[i] + n, v[(i + 1) % 3] + n});
        }
        children.add_polyhedron(prism);
      }
    }
    for (Index& vertex : layer.items) {
      vertex += n;
    }
  }
  if constexpr (Dim == 2) {
    Loop core(layer.size());
    for (Index side = 0; side < layer.size(); ++side) {
      core[side] = layer[side][0];
    }
    children.add_cell(Shape::polytope, core);
  } else {
    children.add_polyhedron(layer);
  }
  return Mesh<Dim>(std::move(children));
}

} // namespace polyspline::detail
