/// \file
/// Which cells of the grid are halved, and how often. A cell of level k is 2^k of the finest long.
#pragma once

#include <polyspline/mesher/cut/fitted_grid.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// A place where cells may be of this level at most.
template <int Dim> struct Demand {
  Point<Dim> point;
  int level;
};

/// Leaves that touch differ by one level at most. The roots are the cells of the grid.
template <int Dim> class Octree {
public:
  /// The grid must outlive it.
  Octree(const FittedGrid<Dim>& grid, const std::vector<Demand<Dim>>& demands)
      : grid_(grid), halved_(grid.depth + 1) {
    for (const auto& [point, level] : demands) {
      // The stress at a notch depends on the cells all round it.
      const double margin = 0.5 * power(2, level);
      for (int corner = 0; corner < corner_count<Dim> && level < grid.depth; ++corner) {
        Point<Dim> near = point;
        for (int axis = 0; axis < Dim; ++axis) {
          near[axis] += digit(corner, 2, axis) == 0 ? -margin : margin;
        }
        if (const GridKey key = grid.cell_at(near, level + 1);
            halved_[level + 1].empty() || halved_[level + 1].back() != key) {
          halved_[level + 1].push_back(key);
        }
      }
    }
    for (int level = 1; level <= grid.depth; ++level) {
      std::vector<GridKey>& keys = halved_[level];
      for (const GridKey key : with_neighbours<Dim>(halved_[level - 1])) {
        keys.push_back(grid_parent(key));
      }
      std::sort(keys.begin(), keys.end());
      keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
    }
  }

  /// The cells of a level that are halved, in order.
  [[nodiscard]] const std::vector<GridKey>& halved(int level) const { return halved_[level]; }

  [[nodiscard]] bool is_halved(GridKey key, int level) const {
    return std::binary_search(halved_[level].begin(), halved_[level].end(), key);
  }

  /// The level of the leaf that holds a position.
  [[nodiscard]] int level_at(const Point<Dim>& position) const {
    GridKey key = grid_.cell_at(position, 0);
    int level = 0;
    for (; level < grid_.depth && !is_halved(grid_parent(key), level + 1); ++level) {
      key = grid_parent(key);
    }
    return level;
  }

private:
  const FittedGrid<Dim>& grid_;
  std::vector<std::vector<GridKey>> halved_;
};

} // namespace polyspline::detail
