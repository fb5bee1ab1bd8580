/// \file
/// The borders at which regions of the boundary meet at a gentle angle, such as the rim of a flat
/// foot. The planes of their facets would let them shrink for free.
#pragma once

#include <polyspline/mesher/cut/cell_complex.hpp>

#include <algorithm>

namespace polyspline::detail {

/// Calls `visit(vertex, normal)` on both ends of each such edge of a boundary facet, with the plane
/// that stands upright on the edge. In 2D a border is a vertex, and there is nothing to visit.
template <int Dim, class Visit>
void for_each_gentle_border(const CellComplex<Dim>& complex, Index index, const Visit& visit) {
  if constexpr (Dim == 3) {
    constexpr double gentle_cosine = 0.95;
    const auto& facet = complex.facets[index];
    const Point<3> normal = complex.corners(index).area().normalized();
    for (int i = 0; i < 3; ++i) {
      const Index from = facet.vertices[i];
      const Index to = facet.vertices[(i + 1) % 3];
      const auto is_across = [&](Index other) {
        const auto& next = complex.facets[other];
        return next.is_boundary() && next.tag.region != facet.tag.region &&
               holds(next.vertices, to) &&
               complex.corners(other).area().normalized().dot(normal) > gentle_cosine;
      };
      if (std::any_of(complex.stars[from].begin(), complex.stars[from].end(), is_across)) {
        const Point<3> side = cross(normal, complex.points[to] - complex.points[from]).normalized();
        visit(from, side);
        visit(to, side);
      }
    }
  }
}

} // namespace polyspline::detail
