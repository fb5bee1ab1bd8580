/// \file
/// The choice of how to refine a simplex or a polytope, from that cell alone.
#pragma once

#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesh/refine/corner.hpp>
#include <polyspline/mesh/refine/polar.hpp>
#include <polyspline/mesh/repair.hpp>

namespace polyspline {

/// How `refine` splits the cells that are not quads or hexes.
enum class Split : std::uint8_t {
  automatic, ///< For each cell, whichever is expected to give less error per unknown.
  polar,     ///< Into rings of quads or hexes around a smaller copy of the cell.
  corner,    ///< Into one child at each vertex. Tetrahedra and prisms become hexes.
};

namespace detail {

/// The price of one more child, in the units of `cost_of_children`: of the order of the error that
/// one more cell would save in a grid of half the cell's longest edge.
template <int Dim> double price_of_child(const Skin<Dim>& skin) {
  double edge = 0;
  for (Index facet = 0; facet < skin.facets.size(); ++facet) {
    const auto loop = skin.facets[facet];
    if (Dim == 2 || loop[1] < loop[2]) { // It runs to the middle of an edge, not of a face.
      edge = std::max(edge, 2 * (skin.points[loop[0]] - skin.points[loop[1]]).norm());
    }
  }
  return 0.05 * std::pow(edge, 6 + Dim);
}

/// The squared L2 error that a cubic would have on the children, up to a factor, plus their price.
/// A child counts more if it has no unknown inside, or is flat for the `frame` of its parent.
template <int Dim>
double cost_of_children(const Mesh<Dim>& children, const RoundFrame<Dim>& frame, double price) {
  double error = 0;
  double worst = 1;
  for (Index child = 0; child < children.cell_count(); ++child) {
    const auto vertices = children.cell(child);
    const bool is_tensor = children.shape(child) == Shape::tensor;
    error += (is_tensor ? 1 : 3) * std::abs(cell_measure(children, child)) *
             std::pow(vertex_diameter<Dim>(children.arrays().vertices.data(), vertices), 6);
    const auto corner = [&](int c) { return frame.local(children.vertex(vertices[c])); };
    worst = std::min(worst, is_tensor ? scaled_jacobian<Dim>(multilinear_net<Dim>(corner))
                                      : best_viewpoint<Dim>(shell_of(children, child)).depth);
  }
  constexpr double flat = 0.2;
  return (error + price * children.cell_count()) * flat / std::clamp(worst, 1e-3, flat);
}

/// The children of a cell. Their vertices are those of the skin, and then at least one more.
template <int Dim> Mesh<Dim> children_of(const Skin<Dim>& skin, Split split) {
  const Shell<Dim> shell = shell_of<Dim>(skin.points.data(), skin.facets);
  const Point<Dim> apex = best_viewpoint<Dim>(shell).point;
  if (split == Split::polar || !is_sphere<Dim>(skin.facets)) {
    return polar_children(skin, ring_points(skin, apex, ring_count(skin, apex)));
  }
  Mesh<Dim> best = corner_children(skin, apex);
  if (split == Split::corner || skin.corners == Dim + 1) {
    return best;
  }
  constexpr int most_rings = 3;
  const RoundFrame<Dim> frame(shell);
  const double price = price_of_child(skin);
  double least = cost_of_children(best, frame, price);
  for (int rings = 1; rings <= most_rings && price * rings * skin.facets.size() < least; ++rings) {
    Mesh<Dim> polar = polar_children(skin, ring_points(skin, apex, rings));
    if (const double cost = cost_of_children(polar, frame, price); cost < least) {
      least = cost;
      best = std::move(polar);
    }
  }
  return best;
}

} // namespace detail
} // namespace polyspline
