/// \file
/// A surface as spots about a cell apart, each with the curvature and the thickness there.
///
/// The curvature of a spot is the sum of the signed kinks in it, as a tensor, over its area
/// (Cohen-Steiner and Morvan). So the noise of a scan cancels.
#pragma once

#include <polyspline/core/parallel.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>
#include <polyspline/mesher/surface/facets.hpp>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// Calls `visit(point, share of the area)` on points of a facet that are at most `spacing` apart.
/// They lie in rows along its longest ridge, so a needle has few.
template <int Dim, class Visit>
void for_each_sample(Corners<Dim> x, double spacing, const Visit& visit) {
  const auto parts = [&](double length) { return 1 + static_cast<Index>(length / spacing); };
  for (int turn = 1; turn < Dim && Dim == 3; ++turn) {
    if (x.ridge_measure(0) < std::max(x.ridge_measure(1), x.ridge_measure(Dim - 1))) {
      std::rotate(x.begin(), x.begin() + 1, x.end());
    }
  }
  const Index rows = Dim == 2 ? 1 : parts(x.width());
  for (Index row = 0; row < rows; ++row) {
    const double height = Dim == 2 ? 0 : (row + 1.0 / 3) / rows;
    const Point<Dim> start = x[0] + height * (x[Dim - 1] - x[0]);
    const Point<Dim> span = (1 - height) * (x[1] - x[0]);
    const Index columns = parts(span.norm());
    const double share = (2.0 * (rows - row) - 1) / rows / rows / columns;
    for (Index column = 0; column < columns; ++column) {
      visit(Point<Dim>(start + (column + 0.5) / columns * span), share);
    }
  }
}

/// The part of a surface in one small box.
template <int Dim> struct Spot {
  Point<Dim> point;            ///< On the surface.
  Index facet;                 ///< That of the point.
  double radius = HUGE_VAL;    ///< Of curvature. Sharp edges do not count.
  double thickness = HUGE_VAL; ///< Of the wall under the point.
  bool is_aligned = true;      ///< All of it is perpendicular to an axis.
};

/// The curvature of each facet, from the gentle kinks at its ridges.
template <int Dim> std::vector<Tensor<Dim>> curvatures_of(const Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  std::vector<Tensor<Dim>> curvatures(surface.facets.size(), Tensor<Dim>::Zero());
  for (Index side = 0; side < count(ridges.of_side); ++side) {
    const Index other = ridges.across(side);
    if (other < side) {
      continue;
    }
    const Corners<Dim> here = corners_of(surface, side / Dim);
    const Corners<Dim> there = corners_of(surface, other / Dim);
    const Point<Dim> normal = here.area().normalized();
    const Point<Dim> beyond = there.area().normalized();
    if (const Point<Dim> kink = beyond - normal;
        normal.dot(beyond) > sharp_cosine && kink.norm() > 0) {
      const double sign = kink.dot(there.centre() - here.centre()) > 0 ? 1 : -1;
      const Tensor<Dim> bend = sign * here.ridge_measure(side % Dim) / kink.norm() /
                               (here.area().norm() + there.area().norm()) * outer(kink, kink);
      curvatures[side / Dim] += bend;
      curvatures[other / Dim] += bend;
    }
  }
  return curvatures;
}

/// The spots of a closed surface whose facets face outwards. Walls above `thickest` do not count.
template <int Dim>
std::vector<Spot<Dim>> spots_of(const Surface<Dim>& surface, double spacing, double thickest) {
  const std::vector<Tensor<Dim>> curvatures = curvatures_of(surface);
  const Point<Dim> origin = box_of(surface).min;
  std::vector<Spot<Dim>> spots;
  std::vector<std::pair<Tensor<Dim>, double>> sums; // Of the curvature, and of the area.
  std::unordered_map<std::uint64_t, Index> numbers;
  for (Index facet = 0; facet < count(surface.facets); ++facet) {
    const Corners<Dim> corners = corners_of(surface, facet);
    const double area = corners.area().norm();
    const bool is_aligned = corners.area().cwiseAbs().maxCoeff() >= (1 - 1e-8) * area;
    for_each_sample(corners, spacing / 2, [&](const Point<Dim>& point, double share) {
      std::uint64_t key = 0;
      for (int axis = 0; axis < Dim; ++axis) {
        key = key << 21U | static_cast<std::uint64_t>((point[axis] - origin[axis]) / spacing + 0.3);
      }
      const auto [entry, is_new] = numbers.try_emplace(key, count(spots));
      if (is_new) {
        spots.push_back({point, facet});
        sums.emplace_back(Tensor<Dim>::Zero(), 0);
      }
      sums[entry->second].first += share * area * curvatures[facet];
      sums[entry->second].second += share * area;
      spots[entry->second].is_aligned = spots[entry->second].is_aligned && is_aligned;
    });
  }
  const FacetTree<Dim> tree(surface);
  parallel_for(count(spots), [&](Index i) {
    Spot<Dim>& spot = spots[i];
    // A box that the surface only grazes has too few facets for their noise to cancel.
    const double area = std::max(sums[i].second, std::pow(spacing, Dim - 1) / 2);
    // The root of the eighth powers of the principal curvatures is near the larger of them.
    const Tensor<Dim> mean = sums[i].first * (spacing / area);
    const Tensor<Dim> squared = mean * mean;
    spot.radius = spacing / std::pow(Tensor<Dim>(squared * squared).norm(), 0.25);
    const Point<Dim> normal = corners_of(surface, spot.facet).area().normalized();
    tree.for_each_hit(spot.point, -thickest * normal, 0, [&](Index hit, double t) {
      if (corners_of(surface, hit).area().normalized().dot(normal) < -0.7) {
        spot.thickness = std::min(spot.thickness, t * thickest);
      }
    });
  });
  return spots;
}

} // namespace polyspline::detail
