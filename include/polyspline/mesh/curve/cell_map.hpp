/// \file
/// The geometry of any cell, straight or curved: its quadrature, and whether it is valid.
///
/// A quad or hex is the image of a cube under its net, and a simplex that of a simplex under a
/// quadratic. A polytope is the union of the cones from one apex to its facets. All three have the
/// same quadratic on a facet that they share.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/curve/simplex_map.hpp>
#include <polyspline/mesh/jacobian.hpp>

namespace polyspline::detail {

/// The image of a reference rule under a map that returns a `Jet`.
template <int Dim, class Map>
void map_rule(const Quadrature<Dim>& reference, const Map& map, Quadrature<Dim>& rule) {
  rule = reference;
  for (Index q = 0; q < count(rule.points); ++q) {
    const Jet<Dim, Dim> at = map(rule.points[q]);
    rule.points[q] = at.value;
    rule.weights[q] *= determinant<Dim>(at.derivative);
  }
}

/// The rule for a stiffness of some degree: one point more than that along each axis of a tensor
/// cell, two more in a simplex, or a polytope's cones. The first two may get `extra` points.
template <int Dim>
void cell_quadrature(const Mesh<Dim>& mesh, Index cell, Quadrature<Dim>& rule,
                     int degree = net_degree, int extra = 0) {
  if (mesh.shape(cell) == Shape::tensor) {
    const Net<Dim> points = net(mesh, cell);
    map_rule(
        cube_rule<Dim>(degree + 1 + extra),
        [&](const Point<Dim>& t) { return evaluate_net(points.data(), t); }, rule);
  } else if (mesh.shape(cell) == Shape::simplex) {
    map_rule(simplex_rule<Dim>(degree + 2 + extra), SimplexMap<Dim>(mesh, cell), rule);
  } else if (!cone_quadrature(mesh, cell, star_centre(mesh, cell), rule, 2 * degree - 2,
                              2 * degree - 2)) {
    throw ComputationError(text("cell ", cell, " near ", place(centre(mesh, mesh.cell(cell))),
                                " cannot be integrated even after repair. Mesh that place again."));
  }
}

/// The mean normal of a patch without its curvature, as long as that is large in its parameters.
template <int Dim> Point<Dim> straight_area(Patch<Dim> patch) {
  patch.bulges = nullptr;
  return patch.at(patch.middle()).area();
}

/// Whether a curved patch keeps its side, and in its middle `margin` of its straight area. At its
/// border it needs none, since two edges of a face may lie on one curve.
template <int Dim> bool is_unfolded(const Patch<Dim>& patch, double margin) {
  constexpr double border_margin = -0.1;
  const Point<Dim> straight = straight_area(patch);
  const auto share_at = [&](const Point<Dim - 1>& t) {
    return patch.at(t).area().dot(straight) / straight.squaredNorm();
  };
  for (int corner = 0; corner < patch.size; ++corner) {
    const Point<Dim - 1> from = patch.parameter(corner);
    const Point<Dim - 1> to = patch.parameter((corner + 1) % patch.size);
    if (!(std::min(share_at(from), share_at((from + to) / 2)) > border_margin)) {
      return false;
    }
  }
  return share_at(patch.middle()) > margin;
}

/// Whether the cones of a shell can be integrated, and no large patch is folded. A sliver along a
/// sharp curve may fold or vanish: its signed integrals still add up.
template <int Dim> bool is_valid_shell(const Shell<Dim>& shell, double margin) {
  constexpr double sliver = 0.03; // Of the whole shell.
  double whole = 0;
  for (const Patch<Dim>& patch : shell) {
    whole += straight_area(patch).norm();
  }
  for (const Patch<Dim>& patch : shell) {
    if (patch.bulges != nullptr && straight_area(patch).norm() > sliver * whole &&
        !is_unfolded(patch, margin)) {
      return false;
    }
  }
  static thread_local Quadrature<Dim> rule;
  return cone_quadrature<Dim>(shell, best_viewpoint<Dim>(subdivided<Dim>(shell)).point, rule);
}

/// The `margin` of a cell that a file gives: almost any positive Jacobian will do.
inline constexpr double given_margin = 1e-3;
/// That of a cell that we curve ourselves. A Jacobian near 0 would show as a spike in the stress.
inline constexpr double chosen_margin = 0.15;

/// Whether a cell can be integrated, and its curvature leaves its Jacobian at least `margin` of
/// what it would be without.
template <int Dim> bool is_valid(const Mesh<Dim>& mesh, Index cell, double margin) {
  if (mesh.shape(cell) == Shape::tensor) {
    return is_positive(mesh, cell) &&
           (margin <= given_margin || scaled_jacobian<Dim>(net(mesh, cell)) >=
                                          margin * scaled_jacobian<Dim>(straight_net(mesh, cell)));
  }
  if (mesh.shape(cell) == Shape::simplex) {
    return SimplexMap<Dim>(mesh, cell).jacobian_ratio() > margin;
  }
  return is_valid_shell<Dim>(shell_of(mesh, cell), margin);
}

/// Whether a quad, a hex or a simplex would be valid as a polytope with the same facets.
template <int Dim> bool is_valid_as_polytope(const Mesh<Dim>& mesh, Index cell, double margin) {
  CellBulges<Dim> own;
  BulgeMap<Dim> bulges;
  own.read(mesh, cell);
  own.add_to(bulges);
  own.list_facets(mesh, cell);
  own.take_from(bulges);
  Shell<Dim> shell;
  const Point<Dim>* next = own.bulges.data();
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    add_facet<Dim>(shell, mesh.arrays().vertices.data(), loop);
    shell.back().bulges = std::exchange(next, next + bulge_count(count(loop)));
  });
  return is_valid_shell<Dim>(shell, margin);
}

/// Whether a cell would be valid without its curvature.
template <int Dim> bool is_valid_straight(const Mesh<Dim>& mesh, Index cell) {
  return mesh.shape(cell) == Shape::tensor ? is_positive<Dim>(straight_net(mesh, cell))
                                           : best_viewpoint<Dim>(shell_of(mesh, cell)).depth > 0;
}

} // namespace polyspline::detail
