/// \file
/// The background grid. Its planes follow the flat faces of the part, so these cut no cells.
#pragma once

#include <polyspline/mesher/cut/exact.hpp>
#include <polyspline/mesher/surface/regions.hpp>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <tuple>
#include <vector>

namespace polyspline::detail {

/// A cell of the grid, or the vertex at its lowest corner, with axis 0 in the lowest bits.
using GridKey = std::int64_t;

inline constexpr int grid_bits = 20;

constexpr GridKey grid_stride(int axis) {
  return GridKey{1} << (grid_bits * axis);
}

constexpr Index grid_step(GridKey key, int axis) {
  return static_cast<Index>(key >> (grid_bits * axis) & (grid_stride(1) - 1));
}

/// The vertex at a corner of a cell.
constexpr GridKey grid_corner(GridKey cell, int corner) {
  return cell + (corner & 1) + (corner >> 1 & 1) * grid_stride(1) + (corner >> 2) * grid_stride(2);
}

/// The cell of twice the size that holds a cell.
constexpr GridKey grid_parent(GridKey cell) {
  return (cell & ~grid_corner(0, 7)) / 2;
}

/// Keys in order, together with the same keys moved by `offset`.
inline std::vector<GridKey> dilated(const std::vector<GridKey>& keys, GridKey offset) {
  std::vector<GridKey> moved = keys;
  for (GridKey& key : moved) {
    key += offset;
  }
  std::vector<GridKey> both;
  std::set_union(keys.begin(), keys.end(), moved.begin(), moved.end(), std::back_inserter(both));
  return both;
}

/// Cells in order, together with all that touch them.
template <int Dim> std::vector<GridKey> with_neighbours(std::vector<GridKey> cells) {
  for (int axis = 0; axis < Dim; ++axis) {
    cells = dilated(dilated(cells, grid_stride(axis)), -grid_stride(axis));
  }
  return cells;
}

/// Planes about 2^depth apart round a box that is centred on the origin, with two cells to spare,
/// and finer planes that halve those cells `depth` times.
template <int Dim> struct FittedGrid {
  double step = 0;  ///< Of the lattice: a power of two.
  double noise = 0; ///< How many steps the rounding in a file may amount to.
  int depth = 0;
  std::array<std::vector<double>, Dim> planes; ///< In lattice steps.
  std::array<std::vector<double>, Dim> fine;   ///< Plane i is fine plane 2^depth i.

  /// An axis that has no flat face to follow gets a plane at `shift`.
  FittedGrid(const Box<Dim>& box, const std::vector<Region<Dim>>& regions, double shift,
             int levels = 0)
      : depth(levels) {
    const Index size = power(2, depth);
    step = std::ldexp(1.0, std::ilogb(box.max.maxCoeff() + 4 * size) + 1 - lattice_bits);
    noise = std::min(std::ldexp(1.0, lattice_bits - 20), 1e-4 / step);
    for (int axis = 0; axis < Dim; ++axis) {
      std::vector<double> fixed = anchors(box, regions, axis);
      if (fixed.empty()) {
        fixed.push_back(shift);
      }
      const auto spare = [&](double length) { return size * std::ceil(length / size + 2); };
      fixed.insert(fixed.begin(), fixed.front() - spare(fixed.front() - box.min[axis]));
      fixed.push_back(fixed.back() + spare(box.max[axis] - fixed.back()));
      for (std::size_t i = 0; i + 1 < fixed.size(); ++i) {
        const double length = fixed[i + 1] - fixed[i];
        const Index cells = size * cells_along(length / size);
        for (Index k = 0; k < cells; ++k) {
          fine[axis].push_back(std::rint((fixed[i] + length * k / cells) / step));
        }
      }
      fine[axis].push_back(std::rint(fixed.back() / step));
      for (Index i = 0; i < count(fine[axis]); i += size) {
        planes[axis].push_back(fine[axis][i]);
      }
    }
  }

  /// The lattice point of a grid vertex.
  [[nodiscard]] Point<Dim> vertex(GridKey key) const {
    Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis) {
      point[axis] = planes[axis][grid_step(key, axis)];
    }
    return point;
  }

  /// The last plane along an axis that is not above `x`.
  [[nodiscard]] Index slab(int axis, double x) const { return last_below(planes[axis], x); }

  /// The cell of the size 2^level that holds a position.
  [[nodiscard]] GridKey cell_at(const Point<Dim>& position, int level) const {
    GridKey key = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      key += last_below(fine[axis], position[axis] / step) / power(2, level) * grid_stride(axis);
    }
    return key;
  }

  /// The lattice point for a position. One that misses a plane by a file's rounding lands on it.
  [[nodiscard]] Point<Dim> snapped(const Point<Dim>& position) const {
    Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis) {
      point[axis] = std::rint(position[axis] / step);
      const double plane = fine[axis][last_below(fine[axis], point[axis] + noise)];
      point[axis] = plane >= point[axis] - noise ? plane : point[axis];
    }
    return point;
  }

private:
  static constexpr double least_gap = 0.6;
  static constexpr double most_grading = 0.1;

  static Index last_below(const std::vector<double>& row, double x) {
    return static_cast<Index>(std::upper_bound(row.begin(), row.end(), x) - row.begin()) - 1;
  }

  static Index cells_along(double length) {
    return std::max(static_cast<Index>(std::lround(length + 0.1)), 1);
  }

  /// The positions of flat faces, in order: the outermost, and then, the largest first, those that
  /// leave the spacing nearly even. A jump in it would bend the smooth map across the whole body.
  [[nodiscard]] std::vector<double>
  anchors(const Box<Dim>& box, const std::vector<Region<Dim>>& regions, int axis) const {
    std::vector<std::tuple<bool, double, double>> faces;
    for (const Region<Dim>& region : regions) {
      if (const double x = region.point[axis]; region.axis() == axis && region.area > 0.5) {
        faces.emplace_back(std::min(x - box.min[axis], box.max[axis] - x) > 1e-3, -region.area, x);
      }
    }
    std::sort(faces.begin(), faces.end());
    std::vector<double> chosen;
    for (const auto& face : faces) {
      const double x = std::get<2>(face);
      const auto fits = [&](double other) {
        const double gap = std::abs(x - other) / power(2, depth);
        return gap > least_gap &&
               (!std::get<0>(face) || std::abs(gap / cells_along(gap) - 1) <= most_grading);
      };
      const auto next = std::lower_bound(chosen.begin(), chosen.end(), x);
      if ((next == chosen.end() || fits(*next)) && (next == chosen.begin() || fits(next[-1]))) {
        chosen.insert(next, x);
      }
    }
    return chosen;
  }
};

} // namespace polyspline::detail
