/// \file
/// From facets as a file gives them to a closed surface that faces outwards.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/core/error.hpp>
#include <polyspline/mesher/surface.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>

#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

template <int Dim> inline constexpr const char* surface_word = Dim == 2 ? "outline" : "surface";

template <int Dim> void check_references(const Surface<Dim>& surface) {
  if (surface.facets.empty()) {
    throw InputError(text("the ", surface_word<Dim>, " is empty. Give it the ",
                          Dim == 2 ? "segments" : "triangles", " that enclose the body."));
  }
  for (Index facet = 0; facet < count(surface.facets); ++facet) {
    for (const Index vertex : surface.facets[facet]) {
      if (vertex < 0 || vertex >= count(surface.vertices)) {
        throw InputError(text("facet ", facet, " names vertex ", vertex, ", but there are ",
                              surface.vertices.size(), " vertices. Count them from 0."));
      }
      if (!(surface.vertices[vertex].norm() < 1e50)) {
        throw InputError(text("vertex ", vertex, " lies at ", place(surface.vertices[vertex]),
                              ". Give it finite coordinates below 1e50."));
      }
    }
  }
  for (const SurfaceGroup& group : surface.groups) {
    for (const Index facet : group.facets) {
      if (facet < 0 || facet >= count(surface.facets)) {
        throw InputError(text("group \"", group.name, "\" names facet ", facet, ", but there are ",
                              surface.facets.size(), " facets. Count them from 0."));
      }
    }
  }
}

/// Removes the facets for which `drops(facet)` holds, from the groups too.
template <int Dim, class Drops> void drop_facets(Surface<Dim>& surface, const Drops& drops) {
  std::vector<Index> renamed(surface.facets.size(), no_index);
  std::vector<std::array<Index, Dim>> kept;
  for (Index facet = 0; facet < count(renamed); ++facet) {
    if (!drops(facet)) {
      renamed[facet] = count(kept);
      kept.push_back(surface.facets[facet]);
    }
  }
  surface.facets = std::move(kept);
  for (SurfaceGroup& group : surface.groups) {
    for (Index& facet : group.facets) {
      facet = renamed[facet];
    }
    std::erase(group.facets, no_index);
  }
}

/// One side of each ridge at which an odd number of facets meet.
template <int Dim> std::vector<Index> open_sides(const Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  std::vector<Index> open;
  for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
    if (ridges.sides[ridge].size() % 2 == 1) {
      open.push_back(ridges.sides[ridge][0]);
    }
  }
  return open;
}

/// Joins the vertices of open sides that lie within `distance` of each other.
template <int Dim>
void stitch(Surface<Dim>& surface, const std::vector<Index>& open, double distance) {
  const Point<Dim> low = box_of(surface).min;
  const double bin = 64 * distance; // So wide that most vertices need to look in one bin only.
  const auto bin_of = [&](const Point<Dim>& point, int corner, double reach) {
    std::uint64_t key = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double x = point[axis] - low[axis] + (digit(corner, 2, axis) == 0 ? -reach : reach);
      key = mix(key + static_cast<std::uint64_t>(x / bin + 1.5));
    }
    return key;
  };
  std::unordered_multimap<std::uint64_t, Index> kept;
  std::vector<Index> renamed(surface.vertices.size(), no_index);
  for (const Index side : open) {
    for (const Index vertex : Ridges<Dim>::ends(surface, side)) {
      const Point<Dim>& point = surface.vertices[vertex];
      for (int corner = 0; corner < corner_count<Dim> && renamed[vertex] == no_index; ++corner) {
        for (auto [it, end] = kept.equal_range(bin_of(point, corner, distance)); it != end; ++it) {
          if ((surface.vertices[it->second] - point).norm() <= distance) {
            renamed[vertex] = it->second;
          }
        }
      }
      if (renamed[vertex] == no_index) {
        renamed[vertex] = vertex;
        kept.emplace(bin_of(point, 0, 0), vertex);
      }
    }
  }
  for (auto& facet : surface.facets) {
    for (Index& vertex : facet) {
      vertex = renamed[vertex] == no_index ? vertex : renamed[vertex];
    }
  }
}

/// Drops facets that name a vertex twice, and the copies of a facet at an open side.
template <int Dim> void drop_redundant(Surface<Dim>& surface) {
  drop_facets(surface, [&](Index facet) {
    const auto& v = surface.facets[facet];
    return v[0] == v[1] || v[0] == v[Dim - 1] || (Dim == 3 && v[1] == v[Dim - 1]);
  });
  const Ridges<Dim> ridges(surface);
  drop_facets(surface, [&](Index facet) {
    const auto sides = ridges.sides[ridges.of_side[Dim * facet]];
    const auto& own = surface.facets[facet];
    return sides.size() % 2 == 1 && std::any_of(sides.begin(), sides.end(), [&](Index side) {
             const auto& other = surface.facets[side / Dim];
             return side / Dim < facet &&
                    std::is_permutation(own.begin(), own.end(), other.begin());
           });
  });
}

/// Welds with the least tolerance that closes the surface, so that details below the largest one
/// survive wherever they can.
template <int Dim> void weld_until_closed(Surface<Dim>& surface) {
  const Box<Dim> box = box_of(surface);
  const double diagonal = (box.max - box.min).norm();
  drop_redundant(surface);
  std::vector<Index> open = open_sides(surface);
  for (const double tolerance : {1e-14, 1e-9, 1e-7, 1e-6, 1e-5}) {
    if (!open.empty() && diagonal > 0) {
      stitch(surface, open, tolerance * diagonal);
      drop_redundant(surface);
      open = open_sides(surface);
    }
  }
  if (!open.empty()) {
    const auto [a, b] = Ridges<Dim>::ends(surface, open[0]);
    const std::string from = place(surface.vertices[a]);
    throw InputError(
        Dim == 2 ? text("the outline is not closed: it has ", open.size(), " loose ends, one at ",
                        from, ". Join them, and remove any branch.")
                 : text("the surface is not closed: it has ", open.size(), " open edges, one from ",
                        from, " to ", place(surface.vertices[b]),
                        ". Fill its holes and remove loose sheets, or export it as a solid. If a "
                        "Gmsh file should have cells inside, give them a Physical Volume."));
  }
}

/// A side of a ridge whose facets disagree about the outside, or `no_index`.
template <int Dim> Index unbalanced_side(const Surface<Dim>& surface, const Ridges<Dim>& ridges) {
  for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
    int sum = 0;
    for (const Index side : ridges.sides[ridge]) {
      sum += Ridges<Dim>::direction(surface, side);
    }
    if (sum != 0) {
      return ridges.sides[ridge][0];
    }
  }
  return no_index;
}

/// Turns facets to agree with their neighbours. Each sheet keeps the direction of most of it.
template <int Dim> void orient_sheets(Surface<Dim>& surface, const Ridges<Dim>& ridges) {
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
  for (Index facet = 0; facet < count(sign); ++facet) {
    if (sign[facet] < 0) {
      std::swap(surface.facets[facet][0], surface.facets[facet][1]);
    }
  }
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
  const Point<Dim> ray = reach * Point<3>(0.8191725, 0.6710436, 0.5497005).head<Dim>();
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
template <int Dim> void orient_shells(Surface<Dim>& surface, const Ridges<Dim>& ridges) {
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
        std::swap(surface.facets[facet][0], surface.facets[facet][1]);
      }
    }
  }
}

/// The surface welded and oriented. Throws `InputError` if it encloses no body.
template <int Dim> Surface<Dim> closed(Surface<Dim> surface) {
  check_references(surface);
  const Box<Dim> box = box_of(surface);
  weld_until_closed(surface);
  if (unbalanced_side(surface, Ridges<Dim>(surface)) != no_index) {
    orient_sheets(surface, Ridges<Dim>(surface));
  }
  const Ridges<Dim> ridges(surface);
  if (const Index side = unbalanced_side(surface, ridges); side != no_index) {
    throw InputError(text("the ", surface_word<Dim>, " has no consistent inside near ",
                          place(surface.vertices[Ridges<Dim>::ends(surface, side)[0]]),
                          ". Remove the inner walls or the twist there."));
  }
  orient_shells(surface, ridges);
  const SurfaceMeasures<Dim> measures(surface);
  if (!(measures.volume > 1e-9 * measures.area * (box.max - box.min).norm())) {
    throw InputError(text("the ", surface_word<Dim>, " between ", place(box.min), " and ",
                          place(box.max), " encloses nothing: it is flat, or passes through ",
                          "itself. Give the boundary of a solid body."));
  }
  return surface;
}

} // namespace polyspline::detail
