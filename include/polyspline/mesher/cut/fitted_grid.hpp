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

/// Planes about 1 apart round a box that is centred on the origin, with two cells to spare.
template <int Dim> struct FittedGrid {
  double step = 0;  ///< Of the lattice: a power of two.
  double noise = 0; ///< How many steps the rounding in a file may amount to.
  std::array<std::vector<double>, Dim> planes; ///< In lattice steps.

  /// An axis that has no flat face to follow gets a plane at `shift`.
  FittedGrid(const Box<Dim>& box, const std::vector<Region<Dim>>& regions, double shift) {
    step = std::ldexp(1.0, std::ilogb(box.max.maxCoeff() + 4) + 1 - lattice_bits);
    noise = std::min(std::ldexp(1.0, lattice_bits - 20), 1e-4 / step);
    for (int axis = 0; axis < Dim; ++axis) {
      std::vector<double> fixed = anchors(box, regions, axis);
      if (fixed.empty()) {
        fixed.push_back(shift);
      }
      fixed.insert(fixed.begin(), fixed.front() - std::ceil(fixed.front() - box.min[axis] + 2));
      fixed.push_back(fixed.back() + std::ceil(box.max[axis] - fixed.back() + 2));
      for (std::size_t i = 0; i + 1 < fixed.size(); ++i) {
        const double length = fixed[i + 1] - fixed[i];
        const Index cells = cells_along(length);
        for (Index k = 0; k < cells; ++k) {
          planes[axis].push_back(std::rint((fixed[i] + length * k / cells) / step));
        }
      }
      planes[axis].push_back(std::rint(fixed.back() / step));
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
  [[nodiscard]] Index slab(int axis, double x) const {
    const auto& row = planes[axis];
    return static_cast<Index>(std::upper_bound(row.begin(), row.end(), x) - row.begin()) - 1;
  }

  /// The lattice point for a position. One that misses a plane by a file's rounding lands on it.
  [[nodiscard]] Point<Dim> snapped(const Point<Dim>& position) const {

    Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis) {
      point[axis] = std::rint(position[axis] / step);
      const double plane = planes[axis][slab(axis, point[axis] + noise)];
      point[axis] = plane >= point[axis] - noise ? plane : point[axis];
    }
    return point;
  }

private:
  static constexpr double least_gap = 0.6;
  static constexpr double most_grading = 0.1;

  static Index cells_along(double length) {
    return std::max(static_cast<Index>(std::lround(length + 0.1)), 1);
  }

  /// The positions of flat faces, in order: the outermost, and then, the largest first, those that
  /// leave the spacing nearly even. A jump in it would bend the smooth map across the whole body.
  static std::vector<double> anchors(const Box<Dim>& box, const std::vector<Region<Dim>>& regions,
                                     int axis) {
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
        const double gap = std::abs(x - other);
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
