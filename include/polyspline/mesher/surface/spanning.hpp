/// \file
/// Triangles that span a loop of edges in space.
///
/// Those of least area are found by dynamic programming (Barequet and Sharir). In a plane they
/// cannot overlap, since that adds area, and they follow a crack however it winds. The cost is
/// cubic, so a long loop first has ears clipped.
#pragma once

#include <polyspline/mesh/repair/face_shape.hpp>
#include <polyspline/mesher/surface.hpp>

#include <algorithm>
#include <limits>
#include <vector>

namespace polyspline::detail {

/// Clips the ears with the shortest cuts until `size` vertices are left.
inline void clip_ears(const std::vector<Point<3>>& x, Loop& loop, Index size,
                      std::vector<Simplex<3>>& triangles) {
  const FaceShape shape(x.data(), loop);
  const Point<3> normal = shape.area().normalized();
  // Seen along the normal of a warped loop, a good ear may look like a bad one.
  const double penalty = shape.is_planar(1e-3) ? 1e12 : 4;
  const auto ear_at = [&](Index i) {
    const Index n = count(loop);
    return Simplex<3>{loop[(i + n - 1) % n], loop[i], loop[(i + 1) % n]};
  };
  const auto cost_at = [&](Index i) {
    const Simplex<3> ear = ear_at(i);
    const Corners<3> corners(x, ear);
    const double cut = corners.ridge_measure(2);
    const auto is_inside = [&](Index vertex) {
      bool inside = (x[vertex] - corners[1]).norm() <= corners.ridge_measure(0) + cut &&
                    std::find(ear.begin(), ear.end(), vertex) == ear.end();
      for (int k = 0; k < 3 && inside; ++k) {
        inside = cross(corners[(k + 1) % 3] - corners[k], x[vertex] - corners[k]).dot(normal) >= 0;
      }
      return inside;
    };
    const bool is_good = corners.area().dot(normal) > 1e-4 * cut * cut &&
                         std::none_of(loop.begin(), loop.end(), is_inside);
    return ear[0] == ear[2] ? std::numeric_limits<double>::max() : is_good ? cut : penalty * cut;
  };
  std::vector<double> costs;
  for (Index i = 0; i < count(loop); ++i) {
    costs.push_back(cost_at(i));
  }
  while (count(loop) > size) {
    const auto i = static_cast<Index>(std::min_element(costs.begin(), costs.end()) - costs.begin());
    triangles.push_back(ear_at(i));
    loop.erase(loop.begin() + i);
    costs.erase(costs.begin() + i);
    for (const Index beside : {i + count(loop) - 1, i}) {
      costs[beside % count(loop)] = cost_at(beside % count(loop));
    }
  }
}

/// Triangles that run in the direction of the loop. A cut for which `is_edge(a, b)` holds would put
/// four facets on an edge, and is avoided.
template <class IsEdge>
std::vector<Simplex<3>> spanning_triangles(const std::vector<Point<3>>& x, Loop loop,
                                           const IsEdge& is_edge) {
  constexpr Index longest_loop = 200;
  std::vector<Simplex<3>> triangles;
  if (count(loop) > longest_loop) {
    clip_ears(x, loop, longest_loop, triangles);
  }
  // Among equal areas, as in a plane, short cuts win, and triangles with no area lose.
  const auto cost_of = [&](const Simplex<3>& triangle) {
    const Corners<3> corners(x, triangle);
    const double area = corners.area().norm();
    double squares = 0;
    for (int i = 0; i < 3; ++i) {
      squares += (corners[(i + 1) % 3] - corners[i]).squaredNorm();
    }
    return area + squares * (area > 1e-5 * squares ? 1e-6 : 1e-2);
  };
  const Index n = count(loop);
  std::vector<std::pair<double, Index>> best(static_cast<std::size_t>(n) * n); // Cost and apex.
  for (Index span = 2; span < n; ++span) {
    for (Index i = 0, j = span; j < n; ++i, ++j) {
      auto& own = best[i * n + j] = {std::numeric_limits<double>::infinity(), i + 1};
      for (Index k = i + 1; k < j; ++k) {
        const double parts = best[i * n + k].first + best[k * n + j].first;
        own = std::min(own, {parts + cost_of({loop[i], loop[k], loop[j]}), k});
      }
      if (span < n - 1 && loop[i] == loop[j]) {
        own.first = std::numeric_limits<double>::infinity();
      } else if (span < n - 1 && is_edge(loop[i], loop[j])) {
        own.first += (x[loop[i]] - x[loop[j]]).squaredNorm();
      }
    }
  }
  for (std::vector<std::array<Index, 2>> cuts{{0, n - 1}}; !cuts.empty();) {
    const auto [i, j] = cuts.back();
    cuts.pop_back();
    if (j - i > 1) {
      const Index k = best[i * n + j].second;
      triangles.push_back({loop[i], loop[k], loop[j]});
      cuts.insert(cuts.end(), {{i, k}, {k, j}});
    }
  }
  return triangles;
}

} // namespace polyspline::detail
