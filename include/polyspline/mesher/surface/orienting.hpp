/// \file
/// Turns the facets of a surface outwards.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesher/surface/editing.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>

#include <map>
#include <optional>
#include <vector>

namespace polyspline::detail {

/// The sum of the directions at a ridge, which is 0 on a closed and oriented surface.
template <int Dim> int imbalance(const Surface<Dim>& surface, std::span<const Index> sides) {
  int sum = 0;
  for (const Index side : sides) {
    sum += Ridges<Dim>::direction(surface, side);
  }
  return sum;
}

/// A side of a ridge whose facets disagree about the outside, or `no_index`.
template <int Dim> Index unbalanced_side(const Surface<Dim>& surface, const Ridges<Dim>& ridges) {
  for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
    if (imbalance(surface, ridges.sides[ridge]) != 0) {
      return ridges.sides[ridge][0];
    }
  }
  return no_index;
}

/// Turns facets to agree with their neighbours. Each sheet keeps the direction of most of it.
/// Returns those that were turned.
template <int Dim> std::vector<Index> orient_sheets(Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  std::vector<int> sign(surface.facets.size(), 0);
  std::vector<Index> sheet;
  for (Index seed = 0; seed < count(sign); ++seed) {
    if (sign[seed] != 0) {
      continue;
    }
    sheet.assign(1, seed);
    int vote = sign[seed] = 1;
    for (std::size_t next = 0; next < sheet.size(); ++next) {
      for (Index side = Dim * sheet[next]; side < Dim * (sheet[next] + 1); ++side) {
        if (const Index other = ridges.across(side); other != no_index && sign[other / Dim] == 0) {
          vote += sign[other / Dim] = -sign[side / Dim] * Ridges<Dim>::direction(surface, side) *
                                      Ridges<Dim>::direction(surface, other);
          sheet.push_back(other / Dim);
        }
      }
    }
    for (const Index facet : sheet) {
      sign[facet] *= vote < 0 ? -1 : 1;
    }
  }
  std::vector<Index> turned;
  for (Index facet = 0; facet < count(sign); ++facet) {
    if (sign[facet] < 0) {
      flip_facet(surface, facet);
      turned.push_back(facet);
    }
  }
  return turned;
}

/// For rays: no part has an edge or a face along it by design.
template <int Dim> Point<Dim> skew_direction() {
  return Point<3>(0.8191725, 0.6710436, 0.5497005).head<Dim>();
}

/// The number of other shells that hold all of a shell, judged by rays from some of its facets.
template <int Dim>
int nesting_depth(const Surface<Dim>& surface, const FacetTree<Dim>& tree,
                  const std::vector<Index>& shell_of, std::span<const Index> shell, double reach) {
  // Shells that only overlap are told apart best by the facets that stick out farthest.
  std::vector<Index> samples;
  for (int side = 0; side < 2 * Dim; ++side) {
    const auto height = [&](Index facet) {
      return corners_of(surface, facet).centre()[side / 2] * (side % 2 == 0 ? -1 : 1);
    };
    samples.push_back(*std::max_element(shell.begin(), shell.end(),
                                        [&](Index a, Index b) { return height(a) < height(b); }));
    samples.push_back(shell[mix(side) % shell.size()]);
  }
  const Point<Dim> ray = reach * skew_direction<Dim>();
  std::map<Index, int> held;
  for (const Index facet : samples) {
    std::map<Index, int> crossings;
    tree.for_each_hit(corners_of(surface, facet).centre(), ray, 0,
                      [&](Index hit, double /*t*/) { ++crossings[shell_of[hit]]; });
    for (const auto& [other, times] : crossings) {
      held[other] += other == shell_of[facet] ? 0 : times % 2;
    }
  }
  return static_cast<int>(std::count_if(
      held.begin(), held.end(), [&](const auto& entry) { return entry.second == count(samples); }));
}

/// Makes bodies face outwards, and the cavities in them inwards.
template <int Dim> void orient_shells(Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  const Index facets = count(surface.facets);
  DisjointSets sets(facets);
  for (Index side = 0; side < Dim * facets; ++side) {
    sets.join(side / Dim, ridges.sides[ridges.of_side[side]][0] / Dim);
  }
  std::vector<Index> shell_of(facets);
  Index total = 0;
  for (Index facet = 0; facet < facets; ++facet) {
    shell_of[facet] = sets.find(facet) == facet ? total++ : shell_of[sets.find(facet)];
  }
  const auto shells = bucket_sort<Index>(total, [&](const auto& put) {
    for (Index facet = 0; facet < facets; ++facet) {
      put(shell_of[facet], facet);
    }
  });
  std::optional<FacetTree<Dim>> tree;
  if (total > 1) {
    tree.emplace(surface);
  }
  const Box<Dim> box = box_of(surface);
  const double reach = 2 * (box.max - box.min).norm();
  for (Index index = 0; index < total; ++index) {
    const auto shell = shells[index];
    double volume = 0;
    for (const Index facet : shell) {
      volume += corners_of(surface, facet).cone(corners_of(surface, shell[0])[0]);
    }
    const bool is_cavity = tree && nesting_depth(surface, *tree, shell_of, shell, reach) % 2 == 1;
    if (is_cavity != (volume < 0)) {
      for (const Index facet : shell) {
        flip_facet(surface, facet);
      }
    }
  }
}

} // namespace polyspline::detail
