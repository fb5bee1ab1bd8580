/// \file
/// The sheets of a surface, and which of them part the inside from the outside.
///
/// A *sheet* is what hangs together across ridges that have exactly two facets. Going round each of
/// the other ridges shows which sides of which sheets face the same *room*. The room outside has
/// the depth 0, and those that it takes an odd number of sheets to reach are solid.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesher/surface/orienting.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <vector>

namespace polyspline::detail {

/// The facets of each sheet must agree in their direction.
template <int Dim> class Sheets {
public:
  struct Sheet {
    double area = 0;
    double volume = 0; ///< Of the cones from one point of the surface.
    double border = 0; ///< The measure of the ridges at which its own directions do not cancel.
    bool has_free_edge = false;

    /// Whether it has hardly more area than a disc with its border. Any line counts as such.
    [[nodiscard]] bool is_shallow() const {
      constexpr double bulge = 1.3; // Half a sphere has 2.
      return Dim == 2 || area < bulge * border * border / (4 * std::numbers::pi);
    }
  };

  Ridges<Dim> ridges;
  std::vector<Index> of_facet;

  explicit Sheets(const Surface<Dim>& surface) : ridges(surface), of_facet(surface.facets.size()) {
    DisjointSets sets(count(of_facet));
    for (Index side = 0; side < count(ridges.of_side); ++side) {
      if (const Index other = ridges.across(side); other != no_index) {
        sets.join(side / Dim, other / Dim);
      }
    }
    for (Index facet = 0; facet < count(of_facet); ++facet) {
      const Index root = sets.find(facet);
      of_facet[facet] = root == facet ? size() : of_facet[root];
      Sheet& sheet = root == facet ? sheets_.emplace_back() : sheets_[of_facet[root]];
      sheet.area += corners_of(surface, facet).area().norm();
      sheet.volume += corners_of(surface, facet).cone(corners_of(surface, 0)[0]);
    }
    for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
      const auto sides = ridges.sides[ridge];
      if (sides.size() == 2 && imbalance(surface, sides) == 0) {
        continue;
      }
      std::map<Index, int> sums;
      for (const Index side : sides) {
        sums[of_facet[side / Dim]] += Ridges<Dim>::direction(surface, side);
      }
      const double length = corners_of(surface, sides[0] / Dim).ridge_measure(sides[0] % Dim);
      for (const auto& [sheet, sum] : sums) {
        sheets_[sheet].border += std::abs(sum) * length;
        sheets_[sheet].has_free_edge |= sides.size() == 1;
      }
    }
  }

  [[nodiscard]] Index size() const { return count(sheets_); }
  const Sheet& operator[](Index sheet) const { return sheets_[sheet]; }

private:
  std::vector<Sheet> sheets_;
};

/// Sorts the sides of a ridge by their angle about it, so that one of direction +1 faces the next.
template <int Dim> void sort_round_ridge(const Surface<Dim>& surface, std::vector<Index>& sides) {
  const auto ends = Ridges<Dim>::ends(surface, sides[0]);
  const Point<Dim>& origin = surface.vertices[std::min(ends[0], ends[1])];
  Point<Dim> first = Point<Dim>::Unit(0);
  Point<Dim> second = -Point<Dim>::Unit(1);
  if constexpr (Dim == 3) {
    const Point<3> axis = (surface.vertices[std::max(ends[0], ends[1])] - origin).normalized();
    first = cross(axis, skew_direction<3>());
    second = cross(axis, first);
  }
  std::vector<std::pair<double, Index>> angles;
  for (const Index side : sides) {
    const Point<Dim> out = corners_of(surface, side / Dim)[(side + Dim - 1) % Dim] - origin;
    angles.emplace_back(std::atan2(out.dot(second), out.dot(first)), side);
  }
  std::sort(angles.begin(), angles.end());
  std::transform(angles.begin(), angles.end(), sides.begin(),
                 [](const auto& entry) { return entry.second; });
}

/// The depth of each room, which is named by a side of a sheet: 2 s is the front of sheet s, and
/// 2 s + 1 its back. Of the rooms that hang together, the outside has the least volume, a negative.
template <int Dim> std::vector<int> room_depths(const Sheets<Dim>& sheets, DisjointSets& rooms) {
  const Index size = 2 * sheets.size();
  std::vector<std::pair<double, Index>> volumes(size);
  std::vector<std::vector<Index>> beyond(size);
  for (Index side = 0; side < size; ++side) {
    volumes[side].second = rooms.find(side);
    volumes[rooms.find(side)].first += (side % 2 == 0 ? -1 : 1) * sheets[side / 2].volume;
    beyond[rooms.find(side)].push_back(rooms.find(side ^ 1));
  }
  std::sort(volumes.begin(), volumes.end());
  std::vector<int> depths(size, -1);
  for (const auto& [volume, outside] : volumes) {
    if (depths[outside] >= 0) {
      continue;
    }
    depths[outside] = 0;
    std::vector<Index> reached{outside};
    for (std::size_t next = 0; next < reached.size(); ++next) {
      for (const Index room : beyond[reached[next]]) {
        if (depths[room] < 0) {
          depths[room] = depths[reached[next]] + 1;
          reached.push_back(room);
        }
      }
    }
  }
  return depths;
}

enum class SheetRole : std::uint8_t { kept, reversed, wall, loose };

/// Sheets that are closed, alone or with those that they meet, are kept as they are: they may cross
/// others, of which the rooms know nothing.
template <int Dim>
std::vector<SheetRole> sheet_roles(const Surface<Dim>& surface, const Sheets<Dim>& sheets) {
  DisjointSets rooms(2 * sheets.size());
  DisjointSets parts(sheets.size());
  std::vector<Index> suspects;
  const auto facing = [&](Index side, int turn) {
    return 2 * sheets.of_facet[side / Dim] +
           (Ridges<Dim>::direction(surface, side) == turn ? 0 : 1);
  };
  std::vector<Index> sides;
  for (Index ridge = 0; ridge < sheets.ridges.sides.size(); ++ridge) {
    sides.assign(sheets.ridges.sides[ridge].begin(), sheets.ridges.sides[ridge].end());
    std::erase_if(sides,
                  [&](Index side) { return sheets[sheets.of_facet[side / Dim]].border == 0; });
    if (sides.size() > 2) {
      sort_round_ridge(surface, sides);
    }
    for (std::size_t i = 0; i < sides.size(); ++i) {
      const Index next = sides[(i + 1) % sides.size()];
      rooms.join(facing(sides[i], 1), facing(next, -1));
      parts.join(sheets.of_facet[sides[i] / Dim], sheets.of_facet[next / Dim]);
    }
    if (imbalance<Dim>(surface, sides) != 0) {
      suspects.push_back(sheets.of_facet[sides[0] / Dim]);
    }
  }
  std::vector<bool> is_suspect(sheets.size());
  for (const Index sheet : suspects) {
    is_suspect[parts.find(sheet)] = true;
  }
  const std::vector<int> depths = room_depths(sheets, rooms);
  std::vector<SheetRole> roles(sheets.size(), SheetRole::kept);
  for (Index sheet = 0; sheet < sheets.size(); ++sheet) {
    const Index front = rooms.find(2 * sheet);
    const Index back = rooms.find(2 * sheet + 1);
    if (!is_suspect[parts.find(sheet)]) {
      continue;
    }
    if (depths[front] != depths[back]) {
      roles[sheet] = depths[front] % 2 == 0 ? SheetRole::kept : SheetRole::reversed;
    } else if (depths[front] > 0) {
      roles[sheet] = SheetRole::wall;
    } else if (sheets[sheet].is_shallow()) { // A deep one is a body with a leak.
      roles[sheet] = SheetRole::loose;
    }
  }
  return roles;
}

} // namespace polyspline::detail
