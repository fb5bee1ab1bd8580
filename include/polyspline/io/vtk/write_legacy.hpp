/// \file
/// Writes a mesh as legacy VTK 4.2 in text, which every version of VTK reads.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/vtk/unstructured_grid.hpp>

namespace polyspline::detail {

/// Writes arrays of `Index` with one component.
inline void write_vtk_field(const std::vector<DataArray>& arrays, OutputFile& out) {
  out << "FIELD FieldData " << arrays.size() << '\n';
  for (const DataArray& array : arrays) {
    for (const char c : array.name) {
      const auto byte = static_cast<unsigned char>(c);
      if (byte <= ' ' || byte > '~' || c == '%' || c == '"') {
        constexpr std::string_view digits = "0123456789ABCDEF";
        out << '%' << digits[byte / 16] << digits[byte % 16];
      } else {
        out << c;
      }
    }
    const auto& values = std::get<Buffer<Index>>(array.values);
    out << " 1 " << values.size() << " int\n";
    for (const Index value : values) {
      out << value << '\n';
    }
  }
}

/// `grid` is a result of `to_vtk_grid`.
inline void write_vtk(const UnstructuredGrid& grid, OutputFile& out) {
  out << "# vtk DataFile Version 4.2\npolyspline\nASCII\nDATASET UNSTRUCTURED_GRID\n";
  out << "POINTS " << grid.points.size() << " double\n";
  for (const Point<3>& point : grid.points) {
    out << point << '\n';
  }
  const Index cells = grid.cells.size();
  const auto row = [&](Index cell) {
    return grid.types[cell] == vtk_cell::polyhedron ? grid.faces[cell] : grid.cells[cell];
  };
  std::size_t total = 0;
  for (Index cell = 0; cell < cells; ++cell) {
    total += 1 + row(cell).size();
  }
  out << "CELLS " << cells << ' ' << total << '\n';
  for (Index cell = 0; cell < cells; ++cell) {
    out << row(cell).size();
    for (const Index item : row(cell)) {
      out << ' ' << item;
    }
    out << '\n';
  }
  out << "CELL_TYPES " << cells << '\n';
  for (const int type : grid.types) {
    out << type << '\n';
  }
  if (!grid.field_data.empty()) { // Gmsh accepts nothing before the points and cells.
    write_vtk_field(grid.field_data, out);
  }
  if (!grid.cell_data.empty()) {
    out << "CELL_DATA " << cells << '\n';
    write_vtk_field(grid.cell_data, out);
  }
}

} // namespace polyspline::detail
