/// \file
/// A mesh as a file holds it: points in space, and cells of any dimension in any orientation.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// Coordinates beyond this would overflow in the norm of a volume.
inline constexpr double largest_coordinate = 1e50;

/// Corners run around the base, and then around the top or to the apex. Second-order nodes follow
/// in the order of VTK.
enum class CellType : std::uint8_t {
  vertex,
  line,
  polygon,        ///< Triangles and quads too.
  quadratic_quad, ///< 8 or 9 nodes.
  tetrahedron,
  pyramid,
  prism,
  hexahedron,
  quadratic_hexahedron, ///< 20 or 27 nodes.
  polyhedron,           ///< The vertices of each face, each face followed by `no_index`.
};

constexpr int dimension_of(CellType type) {
  return type <= CellType::line ? static_cast<int>(type) : type < CellType::tetrahedron ? 2 : 3;
}

constexpr bool is_quadratic(CellType type) {
  return type == CellType::quadratic_quad || type == CellType::quadratic_hexahedron;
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
  switch (type) {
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

/// A hash of a set of vertices, whatever their order.
inline std::uint64_t vertex_set_hash(std::span<const Index> vertices) {
  std::uint64_t hash = 0;
  for (const Index vertex : vertices) {
    hash += mix(vertex);
  }
  return hash;
}

/// An element type of a file format: it lists `nodes` nodes, of which the first `kept` are used.
struct ElementKind {
  CellType type = CellType::vertex;
  int kept = 0;
  int nodes = 0;
};

/// The kind of a Lagrange element, from its numbers of corners and of nodes.
constexpr ElementKind element_kind(int dimension, int corners, int nodes) {
  using enum CellType;
  if (dimension < 2) {
    return {dimension == 0 ? vertex : line, corners, nodes};
  }
  if (dimension == 2) {
    return corners == 4 && (nodes == 8 || nodes == 9) ? ElementKind{quadratic_quad, nodes, nodes}
                                                      : ElementKind{polygon, corners, nodes};
  }
  if (corners == 8) {
    return nodes == 20 || nodes == 27 ? ElementKind{quadratic_hexahedron, nodes, nodes}
                                      : ElementKind{hexahedron, corners, nodes};
  }
  return {corners == 4 ? tetrahedron : corners == 5 ? pyramid : prism, corners, nodes};
}

/// A set of the cells of a `RawMesh`, which may differ in dimension.
struct RawGroup {
  std::string name;
  std::optional<int> number;
  std::vector<Index> cells;
};

/// What a reader returns. Indices are in range and coordinates finite; nothing else is promised.
struct RawMesh {
  std::string source; ///< The name of the file, for messages.
  Buffer<Point<3>> points;
  Buffer<CellType> types;
  Jagged<Index> cells;
  std::vector<RawGroup> groups;
  std::vector<std::string> warnings;
  std::array<Index, 4> straightened{}; ///< By dimension: the cells that lost higher-order nodes.

  Index add_cell(CellType type, std::span<const Index> nodes) {
    types.push_back(type);
    cells.push_back(nodes);
    return cells.size() - 1;
  }

  Index add_element(const ElementKind& kind, std::span<const Index> nodes) {
    straightened[dimension_of(kind.type)] += kind.kept < kind.nodes ? 1 : 0;
    return add_cell(kind.type, nodes.first(kind.kept));
  }

  /// Makes room for `more` cells of `nodes` nodes each.
  void reserve(std::size_t more, std::size_t nodes) {
    const auto grow = [](auto& array, std::size_t extra) {
      if (array.size() + extra > array.capacity()) {
        array.reserve(std::max(array.size() + extra, 2 * array.size()));
      }
    };
    grow(types, more);
    grow(cells.offsets, more);
    grow(cells.items, more * nodes);
  }

  /// The nodes of a cell without those of second order.
  [[nodiscard]] std::span<const Index> corners(Index cell) const {
    const auto nodes = cells[cell];
    return is_quadratic(types[cell]) ? nodes.first(dimension_of(types[cell]) == 2 ? 4 : 8) : nodes;
  }

  /// The faces of a cell of three dimensions, or the edges of one of two.
  void facets(Index cell, Jagged<Index>& loops) const {
    const auto nodes = corners(cell);
    loops.clear();
    if (dimension_of(types[cell]) == 2) {
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        loops.push_back({nodes[i], nodes[(i + 1) % nodes.size()]});
      }
      return;
    }
    const bool listed = types[cell] == CellType::polyhedron;
    for (const Index item : listed ? nodes : standard_faces(types[cell])) {
      if (item == no_index) {
        loops.close_row();
      } else {
        loops.items.push_back(listed ? item : nodes[item]);
      }
    }
  }

  /// The highest dimension of a cell, or -1 if there is none.
  [[nodiscard]] int dimension() const {
    return types.empty() ? -1 : dimension_of(*std::max_element(types.begin(), types.end()));
  }

  /// Replaces each point p by `image[p]` in all cells.
  void renumber(std::span<const Index> image) {
    for (Index& node : cells.items) {
      node = node == no_index ? node : image[node];
    }
  }
};

/// The axis along which the cells of the highest dimension have no extent, z before y before x.
inline std::optional<int> flat_axis(const RawMesh& raw) {
  const int dimension = raw.dimension();
  if (dimension < 0 || dimension == 3) {
    return std::nullopt;
  }
  Point<3> low = Point<3>::Constant(std::numeric_limits<double>::infinity());
  Point<3> high = -low;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (dimension_of(raw.types[cell]) == dimension) {
      for (const Index node : raw.cells[cell]) {
        low = low.cwiseMin(raw.points[node]);
        high = high.cwiseMax(raw.points[node]);
      }
    }
  }
  const Point<3> extent = high - low;
  constexpr double noise = 2e-6; // What six printed digits or single precision leave of a plane.
  for (int axis = 2; axis >= 0; --axis) {
    if (extent[axis] == extent.minCoeff() && extent[axis] <= noise * extent.maxCoeff()) {
      return axis;
    }
  }
  return std::nullopt;
}

/// Whether this is the boundary of a domain, which has yet to be filled with cells: faces that do
/// not lie in a coordinate plane, or lines that do.
inline bool is_surface(const RawMesh& raw) {
  const int dimension = raw.dimension();
  return (dimension == 2 && !flat_axis(raw)) || (dimension == 1 && flat_axis(raw));
}

/// "1 cell", "2 cells"
inline std::string counted(std::int64_t number, const char* one, const char* many) {
  return text(number, ' ', number == 1 ? one : many);
}

} // namespace polyspline::detail
