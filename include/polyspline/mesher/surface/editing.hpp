/// \file
/// Edits of a surface's facets that keep its groups, faces and normals in step.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <algorithm>
#include <numeric>
#include <vector>

namespace polyspline::detail {

/// New facets for a surface. Each takes the groups, the face and the normals of its `origin` among
/// the old ones, if that is not `no_index`.
template <int Dim> struct Facets {
  std::vector<Simplex<Dim>> corners;
  std::vector<Index> origin;

  void add(const Simplex<Dim>& facet, Index from) {
    corners.push_back(facet);
    origin.push_back(from);
  }

  /// What the new facets inherit of `values`, which has one for each old facet or is empty.
  template <class T>
  [[nodiscard]] std::vector<T> inherited(const std::vector<T>& values, const T& otherwise) const {
    std::vector<T> result;
    for (std::size_t facet = 0; facet < origin.size() && !values.empty(); ++facet) {
      result.push_back(origin[facet] == no_index ? otherwise : values[origin[facet]]);
    }
    return result;
  }

  void replace_those_of(Surface<Dim>& surface) const {
    const auto heirs = bucket_sort<Index>(count(surface.facets), [&](const auto& put) {
      for (Index facet = 0; facet < count(origin); ++facet) {
        if (origin[facet] != no_index) {
          put(origin[facet], facet);
        }
      }
    });
    for (SurfaceGroup& group : surface.groups) {
      for (const Index facet : std::exchange(group.facets, {})) {
        group.facets.insert(group.facets.end(), heirs[facet].begin(), heirs[facet].end());
      }
    }
    surface.faces = inherited(surface.faces, no_index);
    std::array<Point<Dim>, Dim> unknown;
    unknown.fill(Point<Dim>::Zero());
    surface.normals = inherited(surface.normals, unknown);
    for (Index facet = 0; facet < count(surface.normals); ++facet) {
      const auto given = surface.normals[facet];
      for (int i = 0; i < Dim && origin[facet] != no_index; ++i) {
        const auto& old = surface.facets[origin[facet]];
        const auto at = std::find(old.begin(), old.end(), corners[facet][i]) - old.begin();
        surface.normals[facet][i] = at < Dim ? given[at] : unknown[i];
      }
    }
    surface.facets = corners;
  }
};

/// All but the facets for which `drops(facet)` holds.
template <int Dim, class Drops>
Facets<Dim> facets_without(const Surface<Dim>& surface, const Drops& drops) {
  Facets<Dim> kept;
  for (Index facet = 0; facet < count(surface.facets); ++facet) {
    if (!drops(facet)) {
      kept.add(surface.facets[facet], facet);
    }
  }
  return kept;
}

template <int Dim, class Drops> void drop_facets(Surface<Dim>& surface, const Drops& drops) {
  if (const Facets<Dim> kept = facets_without(surface, drops);
      kept.corners.size() < surface.facets.size()) {
    kept.replace_those_of(surface);
  }
}

template <int Dim> void flip_facet(Surface<Dim>& surface, Index facet) {
  std::swap(surface.facets[facet][0], surface.facets[facet][1]);
  if (!surface.normals.empty()) {
    std::swap(surface.normals[facet][0], surface.normals[facet][1]);
  }
}

} // namespace polyspline::detail
