/// \file
/// Writes a mesh to a file.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/gmsh/write.hpp>
#include <polyspline/io/hybrid.hpp>
#include <polyspline/io/vtk/to_vtk.hpp>
#include <polyspline/io/vtk/write_legacy.hpp>
#include <polyspline/io/vtk/write_vtu.hpp>
#include <polyspline/io/write_medit.hpp>
#include <polyspline/mesh/to_raw.hpp>

#include <filesystem>
#include <string>
#include <vector>

namespace polyspline {

namespace detail {

/// Throws unless a format without polytopes can hold all cells.
inline void require_standard_cells(const RawMesh& raw, const std::string& name) {
  Index polytopes = 0;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const bool many_sided = raw.types[cell] == CellType::polygon && raw.cells[cell].size() > 4;
    polytopes += many_sided || raw.types[cell] == CellType::polyhedron ? 1 : 0;
  }
  if (polytopes > 0) {
    throw InputError(text(name, ": this format cannot hold the mesh's general ",
                          raw.dimension() == 2 ? "polygons" : "polyhedra",
                          ". Write .vtu or .vtk instead."));
  }
}

inline std::vector<std::string> write_raw(const std::filesystem::path& path, const RawMesh& raw) {
  const std::string name = path.string();
  const std::string extension = lower_cased(path.extension().string());
  if (raw.cells.empty()) {
    throw InputError(text(name, ": the mesh has no cells. Read or build one before writing it."));
  }
  std::vector<std::string> losses;
  OutputFile out(path);
  if (extension == ".vtu") {
    write_vtu(to_vtk_grid(raw), out);
  } else if (extension == ".vtk") {
    write_vtk(to_vtk_grid(raw, /*legacy=*/true), out);
  } else if (extension == ".msh") {
    require_standard_cells(raw, name);
    write_gmsh(raw, out, losses);
  } else if (extension == ".mesh") {
    require_standard_cells(raw, name);
    write_medit(raw, out, losses);
  } else if (extension == ".hybrid") {
    if (raw.dimension() != 3) {
      throw InputError(text(name, ": HYBRID cannot hold a mesh of two dimensions. Write .vtu."));
    }
    write_hybrid(raw, out);
    if (!raw.groups.empty()) {
      losses.emplace_back("HYBRID holds no groups, so they were left out. A .vtu file keeps them.");
    }
  } else {
    throw InputError(text(name, ": the extension \"", extension, "\" names no format that can be ",
                          "written. Use .vtu, .vtk, .msh, .mesh or .hybrid."));
  }
  out.commit();
  return losses;
}

} // namespace detail

/// Writes a mesh in the format that the extension names: `.vtu`, `.vtk`, `.msh`, `.mesh` or
/// `.hybrid`. Returns a sentence for each thing that the format could not keep, such as the names
/// of groups. Throws `InputError` if it cannot hold the cells, or if the file cannot be written;
/// an existing file then stays as it was.
template <int Dim>
std::vector<std::string> write(const std::filesystem::path& path, const Mesh<Dim>& mesh) {
  const bool curved = !detail::same_word(path.extension().string(), ".hybrid");
  std::vector<std::string> losses = detail::write_raw(path, detail::to_raw(mesh, curved));
  if (!curved && detail::has_curved_cell(mesh)) {
    losses.emplace_back(
        "HYBRID holds no curved cells, so they were straightened. A .vtu file keeps them.");
  }
  return losses;
}

} // namespace polyspline
