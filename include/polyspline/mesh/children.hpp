/// \file
/// The choice of how to refine a simplex or a polytope, from that cell alone.
#pragma once

#include <polyspline/mesh/corner.hpp>
#include <polyspline/mesh/polar.hpp>
#include <polyspline/mesh/repair.hpp>

namespace polyspline {

/// How `refine` splits the cells that are not quads or hexes.
enum class Split : std::uint8_t {
  automatic, ///< By corners where the children are good, which needs fewer unknowns, else polar.
  polar,     ///< Into rings of quads or hexes around a smaller copy of the cell.
  corner,    ///< Into one child at each vertex. Tetrahedra and prisms become hexes.
};

namespace detail {

template <int Dim> Mesh<Dim> children_of(const Skin<Dim>& skin, Split split) {
  const Point<Dim> apex = best_viewpoint<Dim>(shell_of<Dim>(skin.points.data(), skin.facets)).point;
  if (split != Split::polar && is_sphere<Dim>(skin.facets)) {
    Mesh<Dim> children = corner_children(skin, apex);
    bool is_good = true;
    for (Index child = 0; child < children.cell_count(); ++child) {
      is_good = is_good && is_fit(children, child);
    }
    if (split == Split::corner || is_good) {
      return children;
    }
  }
  const int rings = split == Split::polar ? ring_count(skin, apex) : 1;
  return polar_children(skin, ring_points(skin, apex, rings));
}

} // namespace detail
} // namespace polyspline
