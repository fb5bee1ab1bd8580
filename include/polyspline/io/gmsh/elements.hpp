/// \file
/// The element types of Gmsh.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>

namespace polyspline::detail {

/// Node i of a cell is Gmsh's node `gmsh_node(type, i)`.
constexpr int gmsh_node(CellType type, int i) {
  constexpr std::array tetrahedron{0, 1, 2, 3, 4, 5, 6, 7, 9, 8};
  constexpr std::array pyramid{0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12, 13};
  constexpr std::array prism{0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16};
  constexpr std::array hexahedron{0,  1,  2,  3,  4,  5,  6,  7,  8,  11, 13, 9,  16, 18,
                                  19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26};
  switch (type) {
  case CellType::quadratic_tetrahedron:
    return tetrahedron[i];
  case CellType::quadratic_pyramid:
    return pyramid[i];
  case CellType::quadratic_prism:
    return prism[i];
  case CellType::quadratic_hexahedron:
    return hexahedron[i];
  default:
    return i;
  }
}

struct GmshElement {
  int type;
  ElementKind kind;
};

/// The element types up to order 5.
inline std::span<const GmshElement> gmsh_elements() {
  constexpr auto entry = [](int type, int dimension, int corners, int nodes) {
    return GmshElement{type, element_kind(dimension, corners, nodes)};
  };
  static constexpr std::array elements{
      entry(1, 1, 2, 2),    entry(2, 2, 3, 3),    entry(3, 2, 4, 4),    entry(4, 3, 4, 4),
      entry(5, 3, 8, 8),    entry(6, 3, 6, 6),    entry(7, 3, 5, 5),    entry(8, 1, 2, 3),
      entry(9, 2, 3, 6),    entry(10, 2, 4, 9),   entry(11, 3, 4, 10),  entry(12, 3, 8, 27),
      entry(13, 3, 6, 18),  entry(14, 3, 5, 14),  entry(15, 0, 1, 1),   entry(16, 2, 4, 8),
      entry(17, 3, 8, 20),  entry(18, 3, 6, 15),  entry(19, 3, 5, 13),  entry(20, 2, 3, 9),
      entry(21, 2, 3, 10),  entry(22, 2, 3, 12),  entry(23, 2, 3, 15),  entry(24, 2, 3, 15),
      entry(25, 2, 3, 21),  entry(26, 1, 2, 4),   entry(27, 1, 2, 5),   entry(28, 1, 2, 6),
      entry(29, 3, 4, 20),  entry(30, 3, 4, 35),  entry(31, 3, 4, 56),  entry(32, 3, 4, 22),
      entry(33, 3, 4, 28),  entry(36, 2, 4, 16),  entry(37, 2, 4, 25),  entry(38, 2, 4, 36),
      entry(39, 2, 4, 12),  entry(40, 2, 4, 16),  entry(41, 2, 4, 20),  entry(90, 3, 6, 40),
      entry(91, 3, 6, 75),  entry(92, 3, 8, 64),  entry(93, 3, 8, 125), entry(94, 3, 8, 216),
      entry(99, 3, 8, 32),  entry(100, 3, 8, 44), entry(101, 3, 8, 56), entry(106, 3, 6, 126),
      entry(111, 3, 6, 24), entry(112, 3, 6, 33), entry(113, 3, 6, 42), entry(118, 3, 5, 30),
      entry(119, 3, 5, 55), entry(120, 3, 5, 91), entry(125, 3, 5, 21), entry(126, 3, 5, 29),
      entry(127, 3, 5, 37), entry(137, 3, 4, 16)};
  return elements;
}

} // namespace polyspline::detail
