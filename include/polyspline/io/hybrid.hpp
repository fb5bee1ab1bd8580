/// \file
/// The HYBRID format of hex-dominant meshers: polyhedra by lists of faces.
///
/// Line one is `vertices faces 3*cells`. Then come the vertices; the faces as `k v...`, counted
/// from 0; for each cell `k f...` and `k` orientation flags; a hex flag for each cell; and
/// optionally a point of each cell's kernel. Only the connectivity is trusted.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/scanner.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <unordered_map>

namespace polyspline::detail {

inline RawMesh parse_hybrid(std::string_view bytes, const std::string& name) {
  Scanner in(bytes, name, '#');
  RawMesh raw;
  raw.points.resize(in.count(6, "vertices"));
  const Index face_count = in.count(8, "faces");
  const Index thrice = in.count(1, "cells");
  if (thrice % 3 != 0) {
    in.fail(text("the third number must be three times the number of cells, but is ", thrice));
  }
  for (Point<3>& point : raw.points) {
    point = in.point();
  }
  Jagged<Index> faces;
  for (Index face = 0; face < face_count; ++face) {
    const Index size = in.count(2, "vertices of a face");
    if (size < 3) {
      in.fail(text("face ", face, " has only ", size, " vertices"));
    }
    for (Index i = 0; i < size; ++i) {
      faces.items.push_back(in.index(0, count(raw.points), "vertex"));
    }
    faces.items.push_back(no_index);
    faces.close_row();
  }
  std::vector<char> uses(face_count);
  raw.cells.items.reserve(2 * faces.items.size());
  for (Index cell = 0; cell < thrice / 3; ++cell) {
    for (Index left = in.count(2, "faces of a cell"); left > 0; --left) {
      const Index face = in.index(0, face_count, "face");
      if (++uses[face] > 2) {
        in.fail(text("face ", face, " of cell ", cell,
                     " has two cells already, so the mesh is not manifold"));
      }
      raw.cells.items.insert(raw.cells.items.end(), faces[face].begin(), faces[face].end());
    }
    raw.cells.close_row();
    raw.types.push_back(CellType::polyhedron);
    for (Index left = in.count(2, "orientation flags"); left > 0; --left) {
      in.integer("an orientation flag");
    }
  }
  return raw;
}

/// Writes the cells of three dimensions, which must be straight.
inline void write_hybrid(const RawMesh& raw, OutputFile& out) {
  std::unordered_map<std::uint64_t, Index> face_of;
  Jagged<Index> faces;
  Jagged<std::pair<Index, int>> cells;
  Jagged<Index> loops;
  for (Index cell = 0; cell < raw.cells.size() && dimension_of(raw.types[cell]) == 3; ++cell) {
    raw.facets(cell, loops);
    for (Index loop = 0; loop < loops.size(); ++loop) {
      const auto [known, added] = face_of.emplace(vertex_set_hash(loops[loop]), faces.size());
      if (added) {
        faces.push_back(loops[loop]);
      }
      cells.items.emplace_back(known->second, added ? 1 : 0);
    }
    cells.close_row();
  }
  const auto write_row = [&](const auto& row, const auto& value) {
    out << row.size();
    for (const auto& item : row) {
      out << ' ' << value(item);
    }
    out << '\n';
  };
  out << raw.points.size() << ' ' << faces.size() << ' ' << 3 * std::int64_t{cells.size()} << '\n';
  for (const Point<3>& point : raw.points) {
    out << point << '\n';
  }
  for (Index face = 0; face < faces.size(); ++face) {
    write_row(faces[face], [](Index vertex) { return vertex; });
  }
  for (Index cell = 0; cell < cells.size(); ++cell) {
    write_row(cells[cell], [](const auto& side) { return side.first; });
    write_row(cells[cell], [](const auto& side) { return side.second; });
  }
  for (Index cell = 0; cell < cells.size(); ++cell) {
    out << (raw.types[cell] == CellType::hexahedron ? "1\n" : "0\n");
  }
}

} // namespace polyspline::detail
