/// \file
/// The element types of Exodus II, and how it numbers their nodes and sides.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/mesh/import/cell_type.hpp>

#include <optional>

namespace polyspline::detail {

/// The kind of an element from its type, of which the first letters count, and its number of nodes.
inline std::optional<ElementKind> exodus_element(std::string_view type, int nodes) {
  struct Shape {
    std::string_view prefix;
    int dimension, corners;
    /// Counts of nodes that add bubbles, which are dropped, and the counts without them.
    std::array<std::pair<int, int>, 4> with_bubbles = {};
  };
  constexpr Shape shapes[] = {{"hex", 3, 8, {{{9, 8}}}},
                              {"tet", 3, 4, {{{8, 4}, {11, 10}, {14, 10}, {15, 10}}}},
                              {"wed", 3, 6, {{{16, 15}, {20, 15}, {21, 15}}}},
                              {"pyr", 3, 5, {{{18, 13}, {19, 13}}}},
                              {"qua", 2, 4, {{{5, 4}}}},
                              {"tri", 2, 3, {{{4, 3}, {7, 6}}}},
                              {"bar", 1, 2},
                              {"bea", 1, 2},
                              {"tru", 1, 2},
                              {"edg", 1, 2},
                              {"rod", 1, 2},
                              {"sph", 0, 1},
                              {"cir", 0, 1}};
  if (begins_with_word(type, "she")) { // Only the count tells the shape of a shell.
    type = nodes == 2 ? "bar" : nodes == 3 || nodes == 6 || nodes == 7 ? "tri" : "qua";
  }
  for (const Shape& shape : shapes) {
    if (begins_with_word(type, shape.prefix) && nodes >= shape.corners) {
      int plain = nodes;
      for (const auto& [with, without] : shape.with_bubbles) {
        plain = with == nodes ? without : plain;
      }
      return element_kind(shape.dimension, shape.corners, plain);
    }
  }
  return std::nullopt;
}

/// Node i of a cell is Exodus's node `exodus_node(type, i)`. It lists the upright edges before the
/// top ones, and the middle of a hex before those of its faces.
constexpr int exodus_node(CellType type, int i) {
  constexpr std::array prism{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 13, 14, 9, 10, 11, 15, 16, 17};
  constexpr std::array hexahedron{0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 16, 17,
                                  18, 19, 12, 13, 14, 15, 23, 24, 25, 26, 21, 22, 20};
  return type == CellType::quadratic_prism        ? prism[i]
         : type == CellType::quadratic_hexahedron ? hexahedron[i]
                                                  : i;
}

/// Exodus numbers the faces around a solid first, and then its base and top. In `standard_faces`
/// these come first, and this is how many they are.
constexpr int exodus_caps(CellType type) {
  const CellType linear = linear_type(type);
  return linear == CellType::prism || linear == CellType::hexahedron ? 2
         : dimension_of(type) == 3                                   ? 1
                                                                     : 0;
}

} // namespace polyspline::detail
