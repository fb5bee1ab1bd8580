/// \file
/// How often a surface winds about a point, or about a convex piece that it does not cross.
#pragma once

#include <polyspline/mesher/cut/convex_complex.hpp>
#include <polyspline/mesher/cut/fitted_grid.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>

#include <algorithm>

namespace polyspline::detail {

/// Exact winding numbers, positive inside. Plane i of the complex must be that of facet i.
template <int Dim> class Winding {
public:
  Winding(const Surface<Dim>& surface, const FacetTree<Dim>& tree, const FittedGrid<Dim>& grid,
          const ConvexComplex<Dim>& complex)
      : surface_(surface), tree_(tree), grid_(grid), complex_(complex) {}

  /// At the nearest lattice point.
  [[nodiscard]] int at_lattice_point(const Point<Dim>& point) const {
    const Point<Dim> probe = point.array().rint();
    return at(probe, [&] { return ExactPoint<Dim>(probe); });
  }

  /// A seam between bodies counts as inside.
  [[nodiscard]] int of_piece(Index cell) const {
    const int turns = at_inner_point(cell);
    return turns == 0 && is_seam(cell) ? 1 : turns;
  }

private:
  /// Whether the ray from a point clearly misses the box of a facet.
  static bool is_beside(const Corners<Dim>& facet, const Point<Dim>& point) {
    Box<Dim> box;
    for (const Point<Dim>& corner : facet) {
      box.extend(corner);
    }
    return (box.min - point).cwiseMax(point - box.max).template tail<Dim - 1>().maxCoeff() > 1;
  }

  /// Counts the facets that a ray along axis 0 leaves, less those that it enters. A ray that meets
  /// a ridge is moved by (0, e, e^2) for an infinitely small e.
  template <class GetExact>
  [[nodiscard]] int at(const Point<Dim>& point, const GetExact& get_exact) const {
    Point<Dim> far = point;
    far[0] = grid_.planes[0].back();
    int sum = 0;
    tree_.for_each_near(point, far, 1, [&](Index facet) {
      const ExactPlane<Dim>& plane = complex_.planes[facet];
      const int facing = int{plane.exact[0] > 0} - int{plane.exact[0] < 0};
      if (plane.exact[0] == 0 || is_beside(corners_of(surface_, facet), point) ||
          plane.side(point, get_exact) != -facing) {
        return;
      }
      int sides = 0;
      for (int i = 0; i < Dim; ++i) {
        const ExactPlane<Dim> wall = ExactPlane<Dim>::along(corners_of(surface_, facet), i, 0);
        const int side = wall.side(point, get_exact);
        sides += side != 0 ? side : (wall.exact[wall.exact[1] != 0 ? 1 : Dim - 1] > 0 ? 1 : -1);
      }
      sum += std::abs(sides) == Dim ? facing : 0;
    });
    return sum;
  }

  template <class Visit> void for_each_vertex(Index cell, const Visit& visit) const {
    for (const Index facet : complex_.cells[cell]) {
      for (const auto& link : complex_.facets[facet].loop) {
        visit(complex_.vertices[link.vertex]);
      }
    }
  }

  [[nodiscard]] Point<Dim> centre_of(Index cell) const {
    Point<Dim> sum = Point<Dim>::Zero();
    double terms = 0;
    for_each_vertex(cell, [&](const auto& vertex) {
      sum += vertex.position;
      ++terms;
    });
    return sum / terms;
  }

  /// A lattice point serves as the probe, unless the piece is too thin to hold one.
  [[nodiscard]] int at_inner_point(Index cell) const {
    const Point<Dim> probe = centre_of(cell).array().rint();
    if (std::all_of(complex_.cells[cell].begin(), complex_.cells[cell].end(), [&](Index index) {
          const auto& facet = complex_.facets[index];
          return complex_.planes[facet.plane].side(probe) == (facet.cells[0] == cell ? -1 : 1);
        })) {
      return at_lattice_point(probe);
    }
    ExactPoint<Dim> inner;
    for_each_vertex(cell, [&](const auto& vertex) { inner += complex_.exact(vertex.planes); });
    return at(inner.rounded(), [&] { return inner; });
  }

  /// Whether a piece is a gap that only rounding has opened between bodies that touch.
  [[nodiscard]] bool is_seam(Index cell) const {
    const auto& facets = complex_.cells[cell];
    const auto is_at_rim = [&](Index facet) {
      return std::min(complex_.facets[facet].cells[0], complex_.facets[facet].cells[1]) == no_index;
    };
    if (std::any_of(facets.begin(), facets.end(), is_at_rim)) {
      return false;
    }
    const Point<Dim> centre = centre_of(cell);
    for (const Index facet : facets) {
      const Index blade = complex_.facets[facet].plane;
      const ExactPlane<Dim>& plane = complex_.planes[blade];
      if (blade < count(surface_.facets) && std::abs(plane.distance(centre)) < grid_.noise / 2) {
        const Point<Dim> across = grid_.noise * plane.normal;
        bool is_between = false;
        for_each_vertex(cell, [&](const auto& vertex) {
          const Point<Dim> point = 0.99 * vertex.position + 0.01 * centre;
          is_between = is_between || (std::abs(plane.distance(point)) < grid_.noise &&
                                      at_lattice_point(point + across) > 0 &&
                                      at_lattice_point(point - across) > 0);
        });
        return is_between;
      }
    }
    return false;
  }

  const Surface<Dim>& surface_;
  const FacetTree<Dim>& tree_;
  const FittedGrid<Dim>& grid_;
  const ConvexComplex<Dim>& complex_;
};

} // namespace polyspline::detail
