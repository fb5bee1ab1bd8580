/// \file
/// Reads a mesh from a file of any known format.
#pragma once

#include <polyspline/io/read_raw.hpp>
#include <polyspline/mesh/from_raw.hpp>

#include <filesystem>
#include <variant>

namespace polyspline {

/// Reads a mesh of `Dim` dimensions. The extension names the format, in any letter case: `.msh`,
/// `.vtk`, `.vtu`, `.mesh`, `.inp`, `.hybrid`, `.obj`, `.off`, `.ply` or `.stl`. Cells are oriented
/// and hanging nodes joined; `Mesh::warnings` tells what was odd. Throws `InputError` for a bad
/// file.
/// `{.weld = true}` joins vertices that coincide.
template <int Dim>
Mesh<Dim> read_mesh(const std::filesystem::path& path, const BuildOptions& options = {}) {
  return detail::from_raw<Dim>(detail::read_raw(path), options);
}

/// The same where the file decides the dimension. A mesh that is flat in a coordinate plane has
/// two.
inline std::variant<Mesh<2>, Mesh<3>> read_any_mesh(const std::filesystem::path& path,
                                                    const BuildOptions& options = {}) {
  return detail::to_mesh(detail::read_raw(path), options);
}

} // namespace polyspline
