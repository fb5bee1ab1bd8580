/// \file
/// What is known of the facets of a surface before it is divided: their normals and their groups.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <vector>

namespace polyspline::detail {

/// The cosine of a kink that is a sharp edge: just over 30 degrees, so that a 12-gon is round.
inline constexpr double sharp_cosine = 0.85;

/// A facet thinner than `noise` has no normal of its own, and borrows the one across its longest
/// ridge.
template <int Dim>
std::vector<Point<Dim>> facet_normals(const Surface<Dim>& surface, const Ridges<Dim>& ridges,
                                      double noise) {
  std::vector<Point<Dim>> normals(surface.facets.size());
  for (Index facet = 0; facet < count(normals); ++facet) {
    normals[facet] = corners_of(surface, facet).area().normalized();
  }
  for (Index facet = 0; facet < count(normals); ++facet) {
    const Corners<Dim> corners = corners_of(surface, facet);
    if (corners.width() < noise) {
      int longest = 0;
      for (int i = 1; i < Dim; ++i) {
        longest = corners.ridge_measure(i) > corners.ridge_measure(longest) ? i : longest;
      }
      if (const Index other = ridges.across(Dim * facet + longest); other != no_index) {
        normals[facet] = normals[other / Dim];
      }
    }
  }
  return normals;
}

/// Facets have one label where they belong to the same groups.
struct FacetLabels {
  std::vector<Index> of_facet;
  std::vector<std::vector<Index>> groups{{}}; ///< Of each label.

  FacetLabels(Index facets, const std::vector<SurfaceGroup>& given) : of_facet(facets) {
    for (Index group = 0; group < count(given); ++group) {
      std::vector<Index> widened(groups.size(), no_index);
      for (const Index facet : given[group].facets) {
        if (Index& label = of_facet[facet]; label < count(widened)) {
          if (widened[label] == no_index) {
            widened[label] = count(groups);
            groups.push_back(groups[label]);
            groups.back().push_back(group);
          }
          label = widened[label];
        }
      }
    }
  }
};

} // namespace polyspline::detail
