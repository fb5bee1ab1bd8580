/// \file
/// The size of the cells that local refinement should start from.
#pragma once

#include <polyspline/mesher/fill.hpp>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

/// The smallest radius of curvature of a closed surface that more than stray facets have, from the
/// gentle kinks between them. It is infinite if there are none.
template <int Dim> double least_radius(const Surface<Dim>& surface) {
  constexpr double sharp = 0.55; // In radians: the 32 degrees at which patches are divided.
  constexpr double stray = 2e-4; // Of the area.
  std::unordered_map<std::uint64_t, Point<Dim>> beyond; // The area of a facet at each ridge.
  std::vector<std::pair<double, double>> radii;         // Each with the area that has it.
  double total = 0;
  for (Simplex<Dim> facet : surface.facets) {
    const Point<Dim> area = Corners<Dim>(surface.vertices, facet).area();
    total += area.norm();
    for (int turn = 0; turn < Dim; ++turn) {
      std::rotate(facet.begin(), facet.begin() + 1, facet.end());
      const auto [other, is_first] =
          beyond.try_emplace(entity_key(std::span(facet).first(Dim - 1)), area);
      const double angle = (area.normalized() - other->second.normalized()).norm();
      if (!is_first && angle > 0 && angle < sharp) {
        const double both = area.norm() + other->second.norm();
        const double ridge = (surface.vertices[facet[0]] - surface.vertices[facet[1]]).norm();
        radii.emplace_back(both / (Dim == 2 ? 2 : ridge) / angle, both / Dim);
      }
    }
  }
  std::ranges::sort(radii);
  double seen = 0;
  for (const auto& [radius, area] : radii) {
    seen += area;
    if (seen > stray * total) {
      return radius;
    }
  }
  return HUGE_VAL;
}

} // namespace detail

/// A cell size for `fill`, if the mesh is to be refined locally: 0.4 of the smallest radius of
/// curvature, but from one to four times `default_size`. Throws `InputError` where that does.
template <int Dim>
double coarse_size(const Surface<Dim>& surface, const MesherOptions& options = {}) {
  constexpr double share_of_radius = 0.4;
  constexpr double coarsest = 4;
  const Surface<Dim> body = detail::closed(surface, options.close);
  const double usual = detail::size_for(detail::SurfaceMeasures<Dim>(body));
  return std::clamp(share_of_radius * detail::least_radius(body), usual, coarsest * usual);
}

} // namespace polyspline
