/// \file
/// A mesh as a file holds it: points in space, and cells of any dimension in any orientation.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>
#include <polyspline/mesh/import/cell_type.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// Coordinates beyond this would overflow in the norm of a volume.
inline constexpr double largest_coordinate = 1e50;

/// A hash of a set of vertices, whatever their order.
inline std::uint64_t vertex_set_hash(std::span<const Index> vertices) {
  std::uint64_t hash = 0;
  for (const Index vertex : vertices) {
    hash += mix(vertex);
  }
  return hash;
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
  std::array<Index, 4> straightened{}; ///< By dimension: the cells that lost their curved shape.
  std::array<Index, 4> lowered{};      ///< Those of a higher order that became quadratic.

  Index add_cell(CellType type, std::span<const Index> nodes) {
    types.push_back(type);
    cells.push_back(nodes);
    return cells.size() - 1;
  }

  Index add_element(const ElementKind& kind, std::span<const Index> nodes) {
    straightened[dimension_of(kind.type)] += kind.is_high_order() ? 1 : 0;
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
    return is_quadratic(types[cell]) ? nodes.first(quadratic_type(types[cell]).corners) : nodes;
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
    int highest = -1;
    for (const CellType type : types) {
      highest = std::max(highest, dimension_of(type));
    }
    return highest;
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
