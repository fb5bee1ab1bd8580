/// \file
/// Curves the cells of a mesh so that its boundary is the smooth shape that its facets stand for.
#pragma once

#include <polyspline/mesh/repair.hpp>
#include <polyspline/mesher/surface/rounding.hpp>

#include <optional>

namespace polyspline {
namespace detail {

/// Whether a mesh is of first order, and has kinks that may stand for a curve.
template <int Dim> bool is_faceted(const Mesh<Dim>& mesh, const Topology<Dim>& topology) {
  return !mesh.arrays().is_second_order && !has_curved_cell(mesh) &&
         Rounding<Dim>(mesh, topology).has_gentle_kink();
}

/// Rounds a repaired mesh, of whose groups the first `groups` are the user's. Returns how far the
/// boundary moved, or nothing if the mesh is as it was.
template <int Dim>
std::optional<double> round_first_order(Mesh<Dim>& mesh, const Topology<Dim>& topology,
                                        Index groups) {
  if (!is_faceted(mesh, topology)) {
    return std::nullopt;
  }
  mesh = split_large_faces(std::move(mesh), nullptr, true); // Refinement does better without.
  const Topology<Dim> split = make_topology(mesh);
  return Rounding<Dim>(mesh, split).run(mesh, groups);
}

} // namespace detail

/// Repairs a mesh and curves its cells, as a space does under `Geometry::smooth`. Sharp edges stay
/// sharp and flat faces flat.
///
/// A mesh from `fill` is laid on the smooth surface through the vertices of the surface that was
/// filled, and `refine` then puts new vertices there too. Any other first-order mesh is rounded and
/// keeps its volume. A second-order mesh stays as it is. Cells that would be inverted stay flatter,
/// with a warning in the mesh.
template <int Dim> Mesh<Dim> round_boundary(Mesh<Dim> mesh) {
  mesh = repair(std::move(mesh)).mesh;
  if (mesh.arrays().surface) {
    detail::lay_on_surface(mesh);
  } else {
    detail::round_first_order(mesh, detail::make_topology(mesh), detail::count(mesh.groups()));
  }
  return mesh;
}

} // namespace polyspline
