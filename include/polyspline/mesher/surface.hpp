/// \file
/// A closed surface of triangles, or a closed outline of segments: what the mesher fills.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesh/topology.hpp>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace polyspline {

/// A named part of a surface. It becomes a boundary group of the mesh.
struct SurfaceGroup {
  std::string name;          ///< The name of the boundary group.
  std::optional<int> number; ///< The tag in the file, if it had one.
  std::vector<Index> facets; ///< Positions in `Surface::facets`.
};

/// The boundary of one or more bodies, cavities included. Facets may face either way, and need not
/// share the vertices at which they meet.
template <int Dim> struct Surface {
  static_assert(Dim == 2 || Dim == 3, "a surface bounds a body of two or three dimensions");
  static constexpr int dimension = Dim; ///< Of the body: 2 or 3.

  std::vector<Point<Dim>> vertices;           ///< The positions that the facets name.
  std::vector<std::array<Index, Dim>> facets; ///< Segments in 2D, triangles in 3D.
  std::vector<SurfaceGroup> groups;           ///< They may overlap, and need not cover the surface.
  /// The CAD face of each facet, counted from 0, or -1 if it has none. It may be empty.
  std::vector<Index> faces = {};
  /// The unit normal of the true surface at each corner of each facet, of either sign, or zero
  /// where it is not known. It may be empty.
  std::vector<std::array<Point<Dim>, Dim>> normals = {};
  std::vector<std::string> warnings = {}; ///< What was odd in the file. The mesh inherits them.
};

namespace detail {

/// The vertices of a segment or a triangle.
template <int Dim> using Simplex = std::array<Index, std::size_t{Dim}>;

/// The positions of those vertices.
template <int Dim> struct Corners : std::array<Point<Dim>, Dim> {
  Corners() = default;
  Corners(const std::vector<Point<Dim>>& points, const Simplex<Dim>& simplex) {
    for (int i = 0; i < Dim; ++i) {
      (*this)[i] = points[simplex[i]];
    }
  }

  /// The outward normal, as long as the facet is large.
  [[nodiscard]] Point<Dim> area() const {
    const auto& x = *this;
    if constexpr (Dim == 2) {
      return {x[1][1] - x[0][1], x[0][0] - x[1][0]};
    } else {
      return cross(x[1] - x[0], x[2] - x[0]) / 2;
    }
  }

  [[nodiscard]] Point<Dim> centre() const {
    Point<Dim> sum = Point<Dim>::Zero();
    for (const Point<Dim>& corner : *this) {
      sum += corner;
    }
    return sum / Dim;
  }

  /// The signed measure of the cone from `apex`.
  [[nodiscard]] double cone(const Point<Dim>& apex) const {
    return area().dot((*this)[0] - apex) / Dim;
  }

  /// Ridge i is the edge from corner i to the next in 3D, and corner i itself in 2D.
  [[nodiscard]] double ridge_measure(int i) const {
    return Dim == 2 ? 1 : ((*this)[(i + 1) % Dim] - (*this)[i]).norm();
  }

  /// The length of a segment, or the least altitude of a triangle.
  [[nodiscard]] double width() const {
    const auto& x = *this;
    if constexpr (Dim == 2) {
      return (x[1] - x[0]).norm();
    } else {
      const double longest = std::max(
          {(x[1] - x[0]).squaredNorm(), (x[2] - x[1]).squaredNorm(), (x[0] - x[2]).squaredNorm()});
      return longest > 0 ? 2 * std::sqrt(area().squaredNorm() / longest) : 0;
    }
  }

  /// How far beyond the farthest ridge the projection of `point` lies: negative inside the facet.
  [[nodiscard]] double overshoot(const Point<Dim>& point) const {
    const auto& x = *this;
    double farthest = std::numeric_limits<double>::lowest();
    for (int i = 0; i < Dim; ++i) {
      Point<Dim> away = x[i] - x[(i + 1) % Dim];
      if constexpr (Dim == 3) {
        away = cross(area(), away);
      }
      farthest = std::max(farthest, away.normalized().dot(point - x[i]));
    }
    return farthest;
  }
};

template <int Dim> Corners<Dim> corners_of(const Surface<Dim>& surface, Index facet) {
  return {surface.vertices, surface.facets[facet]};
}

template <int Dim> Box<Dim> box_of(const Surface<Dim>& surface) {
  Box<Dim> box;
  for (const auto& facet : surface.facets) {
    for (const Index vertex : facet) {
      box.extend(surface.vertices[vertex]);
    }
  }
  return box;
}

/// The measures of an oriented surface and of what it encloses.
template <int Dim> struct SurfaceMeasures {
  double area = 0;
  double volume = 0;

  explicit SurfaceMeasures(const Surface<Dim>& surface) {
    for (Index facet = 0; facet < count(surface.facets); ++facet) {
      const Corners<Dim> corners = corners_of(surface, facet);
      area += corners.area().norm();
      volume += corners.cone(surface.vertices[surface.facets[0][0]]);
    }
  }
};

/// Where facets meet: the edges of a surface, or the vertices of an outline. *Side* Dim f + i is
/// ridge i of facet f.
template <int Dim> struct Ridges {
  Buffer<Index> of_side;
  Jagged<Index> sides;

  explicit Ridges(const Surface<Dim>& surface) {
    Buffer<Index> smaller(surface.facets.size() * Dim);
    Buffer<Index> larger(smaller.size());
    for (Index side = 0; side < count(smaller); ++side) {
      const auto [a, b] = ends(surface, side);
      smaller[side] = std::min(a, b);
      larger[side] = std::max(a, b);
    }
    const Index total = number_classes(count(surface.vertices), smaller, larger, of_side);
    sides = bucket_sort<Index>(total, [&](const auto& put) {
      for (Index side = 0; side < count(of_side); ++side) {
        put(of_side[side], side);
      }
    });
  }

  /// The vertices of a side. In 2D they are the same.
  static std::array<Index, 2> ends(const Surface<Dim>& surface, Index side) {
    const auto& facet = surface.facets[side / Dim];
    return {facet[side % Dim], facet[(side + Dim - 2) % Dim]};
  }

  /// +1 or -1. On a closed, oriented surface the directions at each ridge cancel.
  static int direction(const Surface<Dim>& surface, Index side) {
    const auto [a, b] = ends(surface, side);
    return (Dim == 2 ? side % 2 == 0 : a < b) ? 1 : -1;
  }

  /// The other side at the same ridge, or `no_index` unless there is exactly one.
  [[nodiscard]] Index across(Index side) const {
    const auto both = sides[of_side[side]];
    return both.size() == 2 ? both[0] + both[1] - side : no_index;
  }
};

} // namespace detail
} // namespace polyspline
