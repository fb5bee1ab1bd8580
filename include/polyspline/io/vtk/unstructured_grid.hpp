/// \file
/// The data model that both VTK formats store.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>

#include <string>
#include <variant>
#include <vector>

namespace polyspline::detail {

/// The cell types of VTK that are written. `corners_of_node` gives the order of second-order nodes.
namespace vtk_cell {
inline constexpr std::uint8_t vertex = 1;
inline constexpr std::uint8_t line = 3;
inline constexpr std::uint8_t triangle = 5;
inline constexpr std::uint8_t polygon = 7;
inline constexpr std::uint8_t quad = 9;
inline constexpr std::uint8_t tetrahedron = 10;
inline constexpr std::uint8_t hexahedron = 12;
inline constexpr std::uint8_t pyramid = 14;
inline constexpr std::uint8_t quadratic_edge = 21;
inline constexpr std::uint8_t quadratic_triangle = 22;
inline constexpr std::uint8_t quadratic_quad = 23;
inline constexpr std::uint8_t quadratic_tetrahedron = 24;
inline constexpr std::uint8_t quadratic_hexahedron = 25;
inline constexpr std::uint8_t quadratic_wedge = 26;
inline constexpr std::uint8_t quadratic_pyramid = 27;
inline constexpr std::uint8_t biquadratic_quad = 28;
inline constexpr std::uint8_t triquadratic_hexahedron = 29;
inline constexpr std::uint8_t biquadratic_quadratic_wedge = 32;
inline constexpr std::uint8_t polyhedron = 42;
inline constexpr std::uint8_t lagrange_hexahedron = 72;
inline constexpr std::uint8_t lagrange_wedge = 73;
} // namespace vtk_cell

/// `components` numbers for each point or cell, one point or cell after the other.
struct DataArray {
  std::string name;
  int components = 1;
  std::variant<Buffer<double>, Buffer<Index>> values;
};

struct UnstructuredGrid {
  Buffer<Point<3>> points;
  Buffer<std::uint8_t> types; ///< Of each cell: see `vtk_cell`.
  Jagged<Index> cells;        ///< The points of each cell; a polyhedron's once each.
  /// For each polyhedron its number of faces, and then for each face its size and its points. The
  /// rows of other cells are empty, and may be missing after the last polyhedron.
  Jagged<Index> faces;
  std::vector<DataArray> point_data; ///< The first is the one that ParaView shows.
  std::vector<DataArray> cell_data;
  std::vector<DataArray> field_data; ///< Arrays of any length that belong to the whole grid.

  void add_cell(std::uint8_t type, std::span<const Index> nodes) {
    types.push_back(type);
    cells.push_back(nodes);
  }

  /// Adds the polyhedron with the outward faces `loops`.
  void add_polyhedron(const Jagged<Index>& loops) {
    faces.offsets.resize(cells.size() + 1, faces.items.size());
    faces.items.push_back(loops.size());
    for (Index face = 0; face < loops.size(); ++face) {
      faces.items.push_back(count(loops[face]));
      faces.items.insert(faces.items.end(), loops[face].begin(), loops[face].end());
    }
    faces.close_row();
    std::vector<Index> nodes(loops.items.begin(), loops.items.end());
    std::sort(nodes.begin(), nodes.end());
    add_cell(vtk_cell::polyhedron, {nodes.begin(), std::unique(nodes.begin(), nodes.end())});
  }
};

} // namespace polyspline::detail
