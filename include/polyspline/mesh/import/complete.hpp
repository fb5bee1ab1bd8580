/// \file
/// Gives serendipity cells the nodes that they lack, for formats that hold only full cells.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>

#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// The middle of an edge, a quadrilateral or a hex that has no bulge of its own. Each earlier node
/// on its border has the weight -(-1/2)^k, where k is the dimension that its entity lacks.
template <int Dim>
Point<Dim> serendipity_middle(const Point<Dim>* points, CellType type, std::span<const Index> row) {
  const auto around = corners_of_node(type, count(row));
  const auto is_around = [&](int corner) {
    return std::find(around.begin(), around.end(), corner) != around.end();
  };
  Point<Dim> middle = Point<Dim>::Zero();
  for (int node = 0; node < count(row); ++node) {
    if (const auto own = corners_of_node(type, node);
        std::all_of(own.begin(), own.end(), is_around)) {
      const std::size_t ratio = around.size() / own.size();
      middle += points[row[node]] * ((ratio == 4 ? -1 : 1) / static_cast<double>(ratio));
    }
  }
  return middle;
}

/// Adds the middles of quadrilaterals and hexes where they are missing. No shape changes.
inline void complete_quadratic_cells(RawMesh& raw) {
  std::unordered_map<std::uint64_t, Index> middle_of;
  Jagged<Index> cells;
  std::vector<Index> row;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const CellType type = raw.types[cell];
    row.assign(raw.cells[cell].begin(), raw.cells[cell].end());
    while (is_quadratic(type) && count(row) < quadratic_type(type).all_nodes) {
      std::vector<Index> corners;
      for (const int corner : corners_of_node(type, count(row))) {
        corners.push_back(row[corner]);
      }
      const auto [known, added] =
          middle_of.try_emplace(vertex_set_hash(corners), count(raw.points));
      if (added) {
        raw.points.push_back(serendipity_middle(raw.points.data(), type, row));
      }
      row.push_back(known->second);
    }
    cells.push_back(row);
  }
  raw.cells = std::move(cells);
}

} // namespace polyspline::detail
