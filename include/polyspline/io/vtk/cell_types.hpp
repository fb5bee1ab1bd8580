/// \file
/// The cell types of VTK that are read, beside those that are written.
#pragma once

#include <polyspline/io/vtk/unstructured_grid.hpp>
#include <polyspline/mesh/import/cell_type.hpp>

namespace polyspline::detail {

namespace vtk_cell {
inline constexpr std::uint8_t empty = 0;
inline constexpr std::uint8_t poly_vertex = 2;
inline constexpr std::uint8_t poly_line = 4;
inline constexpr std::uint8_t triangle_strip = 6;
inline constexpr std::uint8_t pixel = 8;
inline constexpr std::uint8_t voxel = 11;
inline constexpr std::uint8_t pentagonal_prism = 15;
inline constexpr std::uint8_t hexagonal_prism = 16;
inline constexpr std::uint8_t quadratic_linear_quad = 30;
inline constexpr std::uint8_t quadratic_linear_wedge = 31;
inline constexpr std::uint8_t quadratic_polygon = 36;
inline constexpr std::uint8_t first_lagrange = 68;
inline constexpr std::uint8_t first_bezier = 75;
} // namespace vtk_cell

/// Like `element_kind`, but VTK also has cells of second order with bubble nodes, which are
/// dropped.
inline ElementKind vtk_lagrange_element(int dimension, int corners, int nodes) {
  // Dimension, corners, nodes, and the nodes that are kept.
  constexpr std::array<std::array<int, 4>, 5> with_bubbles{
      {{2, 3, 7, 6}, {3, 4, 15, 10}, {3, 5, 19, 14}, {3, 6, 21, 18}, {3, 8, 24, 20}}};
  for (const auto& row : with_bubbles) {
    if (nodes == row[2] && corners == row[1] && dimension == row[0]) {
      return {element_kind(dimension, corners, row[3]).type, row[3], nodes};
    }
  }
  return element_kind(dimension, corners, nodes);
}

/// What a cell of this type and size is, if it is one standard element. Otherwise no nodes.
inline ElementKind vtk_element(int type, Index size) {
  // Types 0 to 37: dimension, corners and nodes.
  static constexpr std::array<std::array<int, 3>, 38> fixed{
      {{},         {0, 1, 1},  {},         {1, 2, 2},  {},        {2, 3, 3},  {},        {},
       {2, 4, 4},  {2, 4, 4},  {3, 4, 4},  {3, 8, 8},  {3, 8, 8}, {3, 6, 6},  {3, 5, 5}, {},
       {},         {},         {},         {},         {},        {1, 2, 3},  {2, 3, 6}, {2, 4, 8},
       {3, 4, 10}, {3, 8, 20}, {3, 6, 15}, {3, 5, 13}, {2, 4, 9}, {3, 8, 27}, {2, 4, 6}, {3, 6, 12},
       {3, 6, 18}, {3, 8, 24}, {2, 3, 7},  {1, 2, 4},  {},        {3, 5, 19}}};
  // The Lagrange cells and the Bezier cells: dimension and corners.
  static constexpr std::array<std::array<int, 2>, 7> any_order{
      {{1, 2}, {2, 3}, {2, 4}, {3, 4}, {3, 8}, {3, 6}, {3, 5}}};
  if (type == vtk_cell::polygon || type == vtk_cell::quadratic_polygon) {
    return {CellType::polygon, type == vtk_cell::polygon ? size : size / 2, std::max(size, 1)};
  }
  if (type < count(fixed)) {
    return vtk_lagrange_element(fixed[type][0], fixed[type][1], fixed[type][2]);
  }
  if (const int at = type - vtk_cell::first_lagrange; at >= 0 && at < 2 * count(any_order)) {
    const auto [dimension, corners] = any_order[at % any_order.size()];
    // The nodes of a Bezier cell are control points, perhaps with weights.
    // These counts are not serendipity cells, but have another order along each axis.
    const bool uneven = (corners == 4 && dimension == 2 && size == 8) ||
                        (corners == 8 && (size == 20 || size == 24)) ||
                        (corners == 6 && size == 15);
    ElementKind kind = vtk_lagrange_element(
        dimension, corners, type < vtk_cell::first_bezier && !uneven ? size : corners);
    kind.nodes = std::max(size, corners);
    return kind;
  }
  return {};
}

} // namespace polyspline::detail
