/// \file
/// Finds vertices that coincide, to a tolerance that follows the local size of the cells.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/point_tree.hpp>

#include <limits>
#include <vector>

namespace polyspline::detail {

/// A thousandth of the shortest distance between corners of a cell, leaving out those that
/// coincide already. Of the many corners of a polytope, only neighbours are compared.
inline double weld_radius(std::span<const Point<3>> points, std::span<const Index> corners) {
  double size = 0;
  for (const Index corner : corners) {
    if (corner != no_index) {
      size = std::max(size, (points[corner] - points[corners[0]]).squaredNorm());
    }
  }
  double shortest = size;
  for (std::size_t i = 1; i < corners.size(); ++i) {
    for (std::size_t j = i < 8 ? 0 : i - 7; j < i && corners[i] != no_index; ++j) {
      if (corners[j] != no_index) {
        const double distance = (points[corners[i]] - points[corners[j]]).squaredNorm();
        shortest = distance > 1e-14 * size ? std::min(shortest, distance) : shortest;
      }
    }
  }
  return 1e-3 * std::sqrt(shortest);
}

/// For each point, the first one that it coincides with, which may be itself. Two points coincide
/// if each is within the other's radius. Those with an infinite radius take no part.
inline std::vector<Index> first_coincident(std::span<const Point<3>> points,
                                           std::span<const double> radius) {
  const PointTree tree = tree_of_reached(points, radius);
  std::vector<Index> first(points.size(), no_index);
  std::vector<Index> near;
  for (Index point = 0; point < count(points); ++point) {
    if (first[point] != no_index) {
      continue;
    }
    first[point] = point;
    if (std::isfinite(radius[point])) {
      tree.find({points[point], points[point]}, radius[point], near);
      for (const Index other : near) {
        if (first[other] == no_index &&
            (points[other] - points[point]).norm() <= std::min(radius[point], radius[other])) {
          first[other] = point;
        }
      }
    }
  }
  return first;
}

/// Whether each corner of a cell is another vertex in the same place as one of the others, as in a
/// cohesive element.
inline bool has_no_thickness(std::span<const Point<3>> points, std::span<const Index> corners) {
  double size = 0;
  for (const Index corner : corners) {
    size = std::max(size, (points[corner] - points[corners[0]]).squaredNorm());
  }
  constexpr double rounding = 1e-12;
  return std::all_of(corners.begin(), corners.end(), [&](Index a) {
    return std::any_of(corners.begin(), corners.end(), [&](Index b) {
      return a != b && (points[a] - points[b]).squaredNorm() <= rounding * rounding * size;
    });
  });
}

/// Makes all cells use the first of each set of coincident corners.
inline void weld_corners(RawMesh& raw) {
  std::vector<double> radius(raw.points.size(), std::numeric_limits<double>::infinity());
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const auto corners = raw.corners(cell);
    const double own = weld_radius(raw.points, corners);
    for (const Index corner : corners) {
      if (corner != no_index && own > 0) {
        radius[corner] = std::min(radius[corner], own);
      }
    }
  }
  raw.renumber(first_coincident(raw.points, radius));
}

} // namespace polyspline::detail
