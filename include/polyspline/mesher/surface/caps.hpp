/// \file
/// Facets that close the openings of a surface or an outline.
#pragma once

#include <polyspline/mesher/surface/orienting.hpp>
#include <polyspline/mesher/surface/spanning.hpp>

#include <algorithm>
#include <map>
#include <set>
#include <vector>

namespace polyspline::detail {

template <int Dim> struct Cap {
  std::vector<Simplex<Dim>> facets;
  std::vector<Index> rim; ///< The facets of the surface beside it.
};

/// A loop of open edges.
struct Rim {
  Loop loop;
  std::vector<Index> facets;
};

/// The simple loops among some sides. If they are `directed`, each loop runs against its sides.
inline std::vector<Rim> rims_of(const Surface<3>& surface, const std::vector<Index>& sides,
                                bool directed) {
  std::multimap<Index, std::pair<Index, Index>> exits; // To a vertex, by a position in `sides`.
  for (Index i = 0; i < count(sides); ++i) {
    const auto [a, b] = Ridges<3>::ends(surface, sides[i]);
    exits.insert({b, {a, i}});
    if (!directed) {
      exits.insert({a, {b, i}});
    }
  }
  std::vector<bool> is_used(sides.size());
  std::vector<Index> position(surface.vertices.size(), no_index); // In the path.
  std::vector<Rim> rims;
  Rim path;
  const auto shorten_to = [&](Index size) {
    for (; count(path.loop) > size; path.loop.pop_back()) {
      position[path.loop.back()] = no_index;
    }
    path.facets.resize(std::max(size - 1, 0));
  };
  while (!exits.empty()) {
    if (path.loop.empty()) {
      path.loop.push_back(exits.begin()->first);
      position[path.loop[0]] = 0;
    }
    const auto exit = exits.find(path.loop.back());
    if (exit == exits.end()) { // A dead end, as on a fin.
      shorten_to(count(path.loop) - 1);
      continue;
    }
    const auto [next, i] = exits.extract(exit).mapped();
    if (is_used[i]) {
      continue;
    }
    is_used[i] = true;
    path.facets.push_back(sides[i] / 3);
    if (const Index start = position[next]; start != no_index) {
      rims.push_back({{path.loop.begin() + start, path.loop.end()},
                      {path.facets.begin() + start, path.facets.end()}});
      shorten_to(start + 1);
    } else {
      position[next] = count(path.loop);
      path.loop.push_back(next);
    }
  }
  return rims;
}

/// Whether a loop lies in the plane of another, and inside it.
inline bool surrounds(const FaceShape& outer, const FaceShape& inner) {
  const Point<3> normal = outer.area().normalized();
  const double noise = 1e-2 * std::sqrt(outer.area().norm());
  const Point<3> shift = inner.mean() - outer.mean();
  for (Index i = 0; i < inner.size(); ++i) {
    if (std::abs(normal.dot(shift + inner.at(i))) > noise) {
      return false;
    }
  }
  constexpr Index samples = 8;
  for (Index sample = 0; sample < samples; ++sample) {
    const Point<3> point = shift + inner.at(sample * inner.size() / samples);
    double angle = 0;
    for (Index i = 0; i < outer.size(); ++i) {
      const Point<3> a = outer.at(i) - point;
      const Point<3> b = outer.at(i + 1) - point;
      angle += std::atan2(cross(a, b).dot(normal), a.dot(b));
    }
    if (angle < 4) { // It is 2 pi inside, and pi on the loop.
      return false;
    }
  }
  return true;
}

/// Makes one loop of two by a cut, there and back, between their nearest vertices.
inline void bridge(const std::vector<Point<3>>& x, Rim& outer, Rim inner) {
  if (FaceShape(x.data(), outer.loop).area().dot(FaceShape(x.data(), inner.loop).area()) > 0) {
    std::reverse(inner.loop.begin(), inner.loop.end());
  }
  std::tuple<double, Index, Index> nearest{std::numeric_limits<double>::max(), 0, 0};
  const std::multiset<Index> visits(outer.loop.begin(), outer.loop.end());
  for (Index i = 0; i < count(outer.loop); ++i) {
    const bool is_free = visits.count(outer.loop[i]) == 1;
    for (Index k = 0; k < count(inner.loop) && is_free; ++k) {
      nearest = std::min(nearest, {(x[outer.loop[i]] - x[inner.loop[k]]).squaredNorm(), i, k});
    }
  }
  const auto [distance, i, k] = nearest;
  std::rotate(inner.loop.begin(), inner.loop.begin() + k, inner.loop.end());
  if (inner.loop[0] != outer.loop[i]) {
    inner.loop.insert(inner.loop.end(), {inner.loop[0], outer.loop[i]});
    std::rotate(inner.loop.begin(), inner.loop.end() - 1, inner.loop.end());
  }
  outer.loop.insert(outer.loop.begin() + i, inner.loop.begin(), inner.loop.end());
  outer.facets.insert(outer.facets.end(), inner.facets.begin(), inner.facets.end());
}

/// Rims within a rim, in one plane, bound one opening: the end of a pipe is a ring, not two discs.
inline std::vector<Rim> with_islands_joined(const std::vector<Point<3>>& x, std::vector<Rim> rims) {
  const auto area_of = [&](const Rim& rim) { return FaceShape(x.data(), rim.loop).area().norm(); };
  std::stable_sort(rims.begin(), rims.end(),
                   [&](const Rim& a, const Rim& b) { return area_of(a) > area_of(b); });
  std::vector<FaceShape> shapes;
  std::vector<Box<3>> boxes(rims.size());
  for (Index rim = 0; rim < count(rims); ++rim) {
    shapes.emplace_back(x.data(), rims[rim].loop);
    for (const Index vertex : rims[rim].loop) {
      boxes[rim].extend(x[vertex]);
    }
    boxes[rim] = widened(boxes[rim], 1e-2 * std::sqrt(area_of(rims[rim])));
  }
  std::vector<Rim> joined;
  std::vector<Index> joined_as(rims.size(), no_index); // An island has none.
  for (Index rim = 0; rim < count(rims); ++rim) {
    const Point<3>& point = x[rims[rim].loop[0]];
    Index outer = rim - 1;
    while (outer >= 0 &&
           !((boxes[outer].min - point).cwiseMax(point - boxes[outer].max).maxCoeff() < 0 &&
             shapes[outer].is_planar(1e-2) && surrounds(shapes[outer], shapes[rim]))) {
      --outer;
    }
    if (outer >= 0 && joined_as[outer] != no_index) {
      bridge(x, joined[joined_as[outer]], rims[rim]);
    } else {
      joined_as[rim] = count(joined);
      joined.push_back(rims[rim]);
    }
  }
  return joined;
}

/// Caps the loops among some sides.
inline std::vector<Cap<3>> caps_at(const Surface<3>& surface, const std::vector<Index>& sides,
                                   bool directed) {
  std::vector<Rim> rims = rims_of(surface, sides, directed);
  if (!directed) {
    rims = with_islands_joined(surface.vertices, std::move(rims));
  }
  std::vector<bool> is_on_rim(surface.vertices.size());
  for (const Index side : sides) {
    for (const Index vertex : Ridges<3>::ends(surface, side)) {
      is_on_rim[vertex] = true;
    }
  }
  std::set<std::pair<Index, Index>> edges;
  for (Index side = 0; side < 3 * count(surface.facets); ++side) {
    if (const auto [a, b] = Ridges<3>::ends(surface, side); is_on_rim[a] && is_on_rim[b]) {
      edges.insert(std::minmax(a, b));
    }
  }
  const auto is_edge = [&](Index a, Index b) { return edges.contains(std::minmax(a, b)); };
  std::vector<Cap<3>> caps;
  caps.reserve(rims.size());
  for (const Rim& rim : rims) {
    caps.push_back({spanning_triangles(surface.vertices, rim.loop, is_edge), rim.facets});
  }
  return caps;
}

/// Joins loose ends in pairs that are each other's nearest. If they are `directed`, a cap runs from
/// the end of a segment to the start of one.
inline std::vector<Cap<2>> caps_at(const Surface<2>& surface, std::vector<Index> sides,
                                   bool directed) {
  const auto vertex = [&](Index side) { return surface.facets[side / 2][side % 2]; };
  std::vector<Cap<2>> caps;
  // In a chain of nearest neighbours the steps shrink, so it ends in such a pair.
  for (std::vector<Index> chain; !sides.empty() || chain.size() > 1;) {
    if (chain.empty()) {
      chain.push_back(sides.back());
      sides.pop_back();
    }
    const Index last = chain.back();
    const auto distance = [&](Index side) {
      return directed && side % 2 == last % 2
                 ? std::numeric_limits<double>::infinity()
                 : (surface.vertices[vertex(side)] - surface.vertices[vertex(last)]).norm();
    };
    const auto nearest = std::min_element(
        sides.begin(), sides.end(), [&](Index a, Index b) { return distance(a) < distance(b); });
    if (chain.size() > 1 && (sides.empty() || distance(chain.end()[-2]) <= distance(*nearest))) {
      const Index other = chain.end()[-2];
      const Index from = last % 2 == 1 ? last : other;
      caps.push_back({{{vertex(from), vertex(last + other - from)}}, {last / 2, other / 2}});
      chain.resize(chain.size() - 2);
    } else if (!sides.empty()) {
      chain.push_back(*nearest);
      sides.erase(nearest);
    }
  }
  return caps;
}

/// Caps, facing either way, for the loops of ridges that have one facet.
template <int Dim> std::vector<Cap<Dim>> caps_of_holes(const Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  std::vector<Index> free;
  for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
    if (ridges.sides[ridge].size() == 1) {
      free.push_back(ridges.sides[ridge][0]);
    }
  }
  return caps_at(surface, free, false);
}

/// Caps that make the directions cancel at every ridge. They exist, since a border has no border.
template <int Dim> std::vector<Cap<Dim>> caps_of_borders(const Surface<Dim>& surface) {
  const Ridges<Dim> ridges(surface);
  std::vector<Index> surplus;
  for (Index ridge = 0; ridge < ridges.sides.size(); ++ridge) {
    int sum = imbalance(surface, ridges.sides[ridge]);
    for (const Index side : ridges.sides[ridge]) {
      if (const int direction = Ridges<Dim>::direction(surface, side); direction * sum > 0) {
        surplus.push_back(side);
        sum -= direction;
      }
    }
  }
  return caps_at(surface, surplus, true);
}

} // namespace polyspline::detail
