/// \file
/// Reads a closed surface or outline for the mesher.
#pragma once

#include <polyspline/io/read_raw.hpp>
#include <polyspline/mesh/from_raw.hpp>
#include <polyspline/mesh/repair/face_shape.hpp>
#include <polyspline/mesher/surface.hpp>

#include <filesystem>
#include <variant>

namespace polyspline {
namespace detail {

/// Adds a face as triangles: along its own diagonals if it has an outline, and else as a fan.
inline void add_triangles(Surface<3>& surface, std::span<const Index> loop) {
  Jagged<Index> pieces;
  if (loop.size() > 3) {
    pieces = FaceShape(surface.vertices.data(), loop).convex_pieces(3);
  }
  for (Index piece = 0; piece < pieces.size(); ++piece) {
    surface.facets.push_back({pieces[piece][0], pieces[piece][1], pieces[piece][2]});
  }
  for (std::size_t i = 2; pieces.empty() && i < loop.size(); ++i) {
    surface.facets.push_back({loop[0], loop[i - 1], loop[i]});
  }
}

/// The cells of dimension Dim - 1, and the groups that have some.
template <int Dim> Surface<Dim> surface_of_cells(const RawMesh& raw) {
  Surface<Dim> surface;
  surface.warnings = raw.warnings;
  const int flat = Dim == 2 ? flat_axis(raw).value_or(2) : 2;
  for (const Point<3>& point : raw.points) {
    const Point<3> turned(point[flat == 0 ? 1 : 0], point[flat == 2 ? 1 : 2], point[flat]);
    surface.vertices.push_back(turned.head<Dim>());
  }
  std::vector<Index> first_facet{0};
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (const auto corners = raw.corners(cell); dimension_of(raw.types[cell]) == Dim - 1) {
      if constexpr (Dim == 3) {
        add_triangles(surface, corners);
      } else {
        for (std::size_t i = 1; i < corners.size(); ++i) {
          surface.facets.push_back({corners[i - 1], corners[i]});
        }
      }
    }
    first_facet.push_back(count(surface.facets));
  }
  for (const RawGroup& given : raw.groups) {
    SurfaceGroup group{given.name, given.number, {}};
    for (const Index cell : given.cells) {
      for (Index facet = first_facet[cell]; facet < first_facet[cell + 1]; ++facet) {
        group.facets.push_back(facet);
      }
    }
    if (!group.facets.empty()) {
      surface.groups.push_back(std::move(group));
    }
  }
  return surface;
}

/// Faces make a surface, and lines in a coordinate plane an outline.
inline std::variant<Surface<2>, Surface<3>> to_surface(const RawMesh& raw) {
  if (!is_surface(raw)) {
    throw InputError(text(
        raw.source, raw.source.empty() ? "" : ": ",
        raw.dimension() >= 2 ? "this is a mesh already, not a closed surface. Solve on it as it is."
                             : "there is no closed surface here, nor an outline in a coordinate "
                               "plane. Give faces that enclose a body, or lines round an area."));
  }
  if (raw.dimension() == 1) {
    return surface_of_cells<2>(raw);
  }
  return surface_of_cells<3>(raw);
}

} // namespace detail

/// Reads a surface or an outline, whichever the file holds.
inline std::variant<Surface<2>, Surface<3>> read_any_surface(const std::filesystem::path& path) {
  return detail::to_surface(detail::read_raw(path));
}

/// Reads whatever a file holds: a mesh, or a surface or outline that is yet to be filled. Faces in
/// a coordinate plane are a mesh. The `options` are for a mesh.
inline std::variant<Mesh<2>, Mesh<3>, Surface<2>, Surface<3>>
read_mesh_or_surface(const std::filesystem::path& path, const BuildOptions& options = {}) {
  const auto widen = [](auto&& shape) -> std::variant<Mesh<2>, Mesh<3>, Surface<2>, Surface<3>> {
    return std::forward<decltype(shape)>(shape);
  };
  detail::RawMesh raw = detail::read_raw(path);
  return detail::is_surface(raw) ? std::visit(widen, detail::to_surface(raw))
                                 : std::visit(widen, detail::to_mesh(std::move(raw), options));
}

/// Reads the boundary of a body of `Dim` dimensions from a file of any format that `read_mesh`
/// knows: faces for 3, and lines in a coordinate plane for 2. Named solids and groups are kept.
template <int Dim> Surface<Dim> read_surface(const std::filesystem::path& path) {
  auto surface = read_any_surface(path);
  if (!std::holds_alternative<Surface<Dim>>(surface)) {
    throw InputError(detail::text(path.string(), ": this bounds a body of ", 5 - Dim,
                                  " dimensions, not ", Dim, ". Use read_surface<", 5 - Dim, ">."));
  }
  return std::get<Surface<Dim>>(std::move(surface));
}

} // namespace polyspline
