/// \file
/// The kinds of cell that files hold, and the order of their nodes.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Corners run around the base, and then around the top or to the apex. Second-order nodes follow
/// in the order of VTK: see `corners_of_node`. The first three values are their own dimensions.
enum class CellType : std::uint8_t {
  vertex,
  line,
  polygon, ///< Triangles and quads too.
  tetrahedron,
  pyramid,
  prism,
  hexahedron,
  polyhedron,            ///< The vertices of each face, each face followed by `no_index`.
  quadratic_line,        ///< 3 nodes.
  quadratic_triangle,    ///< 6 nodes.
  quadratic_quad,        ///< 8 or 9 nodes.
  quadratic_tetrahedron, ///< 10 nodes.
  quadratic_pyramid,     ///< 13 or 14 nodes.
  quadratic_prism,       ///< 15 or 18 nodes.
  quadratic_hexahedron,  ///< 20 or 27 nodes.
};

constexpr bool is_quadratic(CellType type) {
  return type >= CellType::quadratic_line;
}

/// What a type of second order adds to one of first order.
struct QuadraticType {
  CellType type;
  CellType linear;
  int corners;
  int serendipity_nodes; ///< The corners and the middles of the edges.
  int all_nodes;         ///< Also the middles of quadrilaterals and of a hex.
};

inline constexpr std::array<QuadraticType, 7> quadratic_types{{
    {CellType::quadratic_line, CellType::line, 2, 3, 3},
    {CellType::quadratic_triangle, CellType::polygon, 3, 6, 6},
    {CellType::quadratic_quad, CellType::polygon, 4, 8, 9},
    {CellType::quadratic_tetrahedron, CellType::tetrahedron, 4, 10, 10},
    {CellType::quadratic_pyramid, CellType::pyramid, 5, 13, 14},
    {CellType::quadratic_prism, CellType::prism, 6, 15, 18},
    {CellType::quadratic_hexahedron, CellType::hexahedron, 8, 20, 27},
}};

/// The most nodes that a cell of second order has.
inline constexpr int most_quadratic_nodes = 27;

/// The row of a type of second order in `quadratic_types`.
constexpr std::size_t quadratic_row(CellType type) {
  return static_cast<std::size_t>(type) - static_cast<std::size_t>(CellType::quadratic_line);
}

constexpr const QuadraticType& quadratic_type(CellType type) {
  return quadratic_types[quadratic_row(type)];
}

/// The type of the corners alone.
constexpr CellType linear_type(CellType type) {
  return is_quadratic(type) ? quadratic_type(type).linear : type;
}

constexpr int dimension_of(CellType type) {
  const CellType linear = linear_type(type);
  return linear <= CellType::polygon ? static_cast<int>(linear) : 3;
}

/// The corners of the edge, the quadrilateral (in order around it) or the hex whose middle is
/// `node`, in a cell of second order. A corner gives itself.
inline std::span<const int> corners_of_node(CellType type, int node) {
  using Rows = std::vector<std::vector<int>>;
  static const std::array<Rows, quadratic_types.size()> middles{
      Rows{{0, 1}},
      Rows{{0, 1}, {1, 2}, {2, 0}},
      Rows{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 1, 2, 3}},
      Rows{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
      Rows{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}, {0, 1, 2, 3}},
      Rows{{0, 1},
           {1, 2},
           {2, 0},
           {3, 4},
           {4, 5},
           {5, 3},
           {0, 3},
           {1, 4},
           {2, 5},
           {0, 1, 4, 3},
           {1, 2, 5, 4},
           {2, 0, 3, 5}},
      Rows{{0, 1},
           {1, 2},
           {2, 3},
           {3, 0},
           {4, 5},
           {5, 6},
           {6, 7},
           {7, 4},
           {0, 4},
           {1, 5},
           {2, 6},
           {3, 7},
           {3, 0, 4, 7},
           {1, 2, 6, 5},
           {0, 1, 5, 4},
           {2, 3, 7, 6},
           {0, 1, 2, 3},
           {4, 5, 6, 7},
           {0, 1, 2, 3, 4, 5, 6, 7}}};
  static constexpr std::array themselves{0, 1, 2, 3, 4, 5, 6, 7};
  const int corners = quadratic_type(type).corners;
  if (node < corners) {
    return std::span(themselves).subspan(node, 1);
  }
  return middles[quadratic_row(type)][node - corners];
}

/// Corner i of a quad or hex, counted around it, is corner `around_to_tensor[i]` of
/// `Shape::tensor`. The permutation is its own inverse.
inline constexpr std::array<int, 8> around_to_tensor{0, 1, 3, 2, 4, 5, 7, 6};

/// The position in a net of each node of a second-order quad or hex.
template <int Dim>
inline constexpr auto node_in_net = [] {
  if constexpr (Dim == 2) {
    return std::array{0, 2, 8, 6, 1, 5, 7, 3, 4};
  } else {
    return std::array{0,  2,  8, 6,  18, 20, 26, 24, 1,  5,  7, 3,  19, 23,
                      25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13};
  }
}();

/// The outward faces of a tetrahedron, pyramid, prism or hexahedron whose base runs
/// counter-clockwise as seen from its top, numbered as in Abaqus. Each is followed by `no_index`.
inline std::span<const Index> standard_faces(CellType type) {
  constexpr Index x = no_index;
  static constexpr std::array tetrahedron{0, 2, 1, x, 0, 1, 3, x, 1, 2, 3, x, 2, 0, 3, x};
  static constexpr std::array pyramid{0, 3, 2, 1, x, 0, 1, 4, x, 1, 2,
                                      4, x, 2, 3, 4, x, 3, 0, 4, x};
  static constexpr std::array prism{0, 2, 1, x, 3, 4, 5, x, 0, 1, 4, 3,
                                    x, 1, 2, 5, 4, x, 2, 0, 3, 5, x};
  static constexpr std::array hexahedron{0, 3, 2, 1, x, 4, 5, 6, 7, x, 0, 1, 5, 4, x,
                                         1, 2, 6, 5, x, 2, 3, 7, 6, x, 3, 0, 4, 7, x};
  switch (linear_type(type)) {
  case CellType::tetrahedron:
    return tetrahedron;
  case CellType::pyramid:
    return pyramid;
  case CellType::prism:
    return prism;
  default:
    return hexahedron;
  }
}

/// An element type of a file format: it lists `nodes` nodes, of which the first `kept` are used.
struct ElementKind {
  CellType type = CellType::vertex;
  int kept = 0;
  int nodes = 0;

  [[nodiscard]] constexpr bool is_high_order() const { return kept < nodes && !is_quadratic(type); }
};

/// The kind of a Lagrange element, from its numbers of corners and of nodes. One of order three or
/// more keeps its corners.
constexpr ElementKind element_kind(int dimension, int corners, int nodes) {
  using enum CellType;
  const CellType linear = dimension < 3  ? static_cast<CellType>(dimension)
                          : corners == 4 ? tetrahedron
                          : corners == 5 ? pyramid
                          : corners == 8 ? hexahedron
                                         : prism;
  for (const QuadraticType& quadratic : quadratic_types) {
    if (nodes > corners && quadratic.linear == linear && quadratic.corners == corners &&
        (nodes == quadratic.serendipity_nodes || nodes == quadratic.all_nodes)) {
      return {quadratic.type, nodes, nodes};
    }
  }
  return {linear, corners, nodes};
}

} // namespace polyspline::detail
