/// \file
/// Joins facets that meet but share no vertices: across cracks, and at T-junctions.
#pragma once

#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/mesher/surface/editing.hpp>

#include <unordered_map>
#include <vector>

namespace polyspline::detail {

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

/// Divides the open edges at the vertices of other open edges that lie within `distance` of them.
/// A facet has one edge divided at most. Returns the number of divisions.
inline Index split_at_junctions(Surface<3>& surface, const std::vector<Index>& open,
                                double distance) {
  std::vector<Index> loose;
  for (const Index side : open) {
    const auto ends = Ridges<3>::ends(surface, side);
    loose.insert(loose.end(), ends.begin(), ends.end());
  }
  std::sort(loose.begin(), loose.end());
  loose.erase(std::unique(loose.begin(), loose.end()), loose.end());
  const auto& x = surface.vertices;
  const BoxTree<3> tree(count(loose), [&](Index i) { return Box<3>{x[loose[i]], x[loose[i]]}; });
  Facets<3> pieces;
  std::vector<bool> is_split(surface.facets.size());
  Index divisions = 0;
  for (const Index side : open) {
    const Index facet = side / 3;
    const Index apex = surface.facets[facet][(side + 2) % 3];
    const auto ends = Ridges<3>::ends(surface, side);
    const Point<3> along = x[ends[1]] - x[ends[0]];
    Box<3> box{x[ends[0]], x[ends[0]]};
    box.extend(x[ends[1]]);
    std::vector<std::pair<double, Index>> stops;
    tree.for_each_in(widened(box, distance), [&](Index i, float /*depth*/) {
      const Point<3> offset = x[loose[i]] - x[ends[0]];
      const double t = offset.dot(along) / along.squaredNorm();
      if (t > 0 && t < 1 && (offset - t * along).norm() <= distance && loose[i] != apex &&
          loose[i] != ends[1]) {
        stops.emplace_back(t, loose[i]);
      }
    });
    if (stops.empty() || is_split[facet]) {
      continue;
    }
    is_split[facet] = true;
    divisions += count(stops);
    std::sort(stops.begin(), stops.end());
    stops.emplace_back(1, ends[1]);
    Index from = ends[0];
    for (const auto& stop : stops) {
      pieces.add({std::exchange(from, stop.second), stop.second, apex}, facet);
    }
  }
  for (Index facet = 0; facet < count(is_split); ++facet) {
    if (!is_split[facet]) {
      pieces.add(surface.facets[facet], facet);
    }
  }
  pieces.replace_those_of(surface);
  return divisions;
}

/// The length of the open edges, or the number of loose ends.
template <int Dim> double open_measure(const Surface<Dim>& surface) {
  double sum = 0;
  for (const Index side : open_sides(surface)) {
    sum += corners_of(surface, side / Dim).ridge_measure(side % Dim);
  }
  return sum;
}

/// Welds with the least distance that closes a surface, so that details below the largest one
/// survive wherever they can.
template <int Dim> struct Welding {
  Index junctions = 0; ///< The T-junctions that were mended.
  double crack = 0;    ///< The widest distance that was welded, if it is more than round-off.

  explicit Welding(Surface<Dim>& surface) {
    const Box<Dim> box = box_of(surface);
    const double diagonal = (box.max - box.min).norm();
    drop_redundant(surface);
    for (const double share : {1e-14, 1e-9, 1e-7, 1e-6, round_off}) {
      if (!(diagonal > 0) || !weld(surface, share * diagonal)) {
        return;
      }
    }
    junctions = join_edges(surface, round_off * diagonal);
    // Wider welds change the shape, so they must close cracks, not just shorten the rims of holes.
    for (const double share : {1e-4, 1e-3, 3e-3}) {
      Surface<Dim> trial = surface;
      if (!weld(trial, share * diagonal)) {
        return;
      }
      const Index more = join_edges(trial, share * diagonal);
      if (open_measure(trial) < (1 - least_gain) * open_measure(surface)) {
        surface = std::move(trial);
        junctions += more;
        crack = share * diagonal;
      }
    }
  }

private:
  static constexpr double round_off = 1e-5; ///< Of the diagonal: files with six digits have it.
  static constexpr double least_gain = 0.1;

  /// Returns whether anything was open.
  static bool weld(Surface<Dim>& surface, double distance) {
    const std::vector<Index> open = open_sides(surface);
    if (!open.empty()) {
      stitch(surface, open, distance);
      drop_redundant(surface);
    }
    return !open.empty();
  }

  static Index join_edges([[maybe_unused]] Surface<Dim>& surface,
                          [[maybe_unused]] double distance) {
    Index total = 0;
    if constexpr (Dim == 3) {
      for (int edge = 0; edge < 3; ++edge) {
        const std::vector<Index> open = open_sides(surface);
        const Index divisions = open.empty() ? 0 : split_at_junctions(surface, open, distance);
        if (divisions == 0) {
          break;
        }
        total += divisions;
        drop_redundant(surface);
      }
    }
    return total;
  }
};

} // namespace polyspline::detail
