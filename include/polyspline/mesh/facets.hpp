/// \file
/// The connectivity of one cell, given as the loops of its outward facets.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/mesh/repair/polygon.hpp>

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace polyspline::detail {

/// A hash of a set of vertices, which names an entity whatever its orientation.
inline std::uint64_t entity_key(std::span<const Index> vertices) {
  std::uint64_t key = 0;
  for (const Index vertex : vertices) {
    key += mix(vertex);
  }
  return key;
}

inline bool holds(std::span<const Index> list, Index item) {
  return std::find(list.begin(), list.end(), item) != list.end();
}

/// Sorted, and each once.
inline std::vector<Index> distinct(std::span<const Index> list) {
  std::vector<Index> result(list.begin(), list.end());
  std::sort(result.begin(), result.end());
  result.erase(std::unique(result.begin(), result.end()), result.end());
  return result;
}

/// The number of items below `item` in a sorted list.
inline Index position_in(std::span<const Index> sorted, Index item) {
  return static_cast<Index>(std::lower_bound(sorted.begin(), sorted.end(), item) - sorted.begin());
}

/// Replaces each item by its position in a sorted list.
inline void renumber(std::span<Index> items, std::span<const Index> sorted) {
  for (Index& item : items) {
    item = position_in(sorted, item);
  }
}

/// A directed edge of a face.
struct HalfEdge {
  Index from = 0;
  Index to = 0;
  Index face = 0;
  auto operator<=>(const HalfEdge&) const = default;
};

/// The directed edges of some faces, sorted.
class HalfEdges {
public:
  explicit HalfEdges(const Jagged<Index>& faces) {
    for (Index face = 0; face < faces.size(); ++face) {
      const auto loop = faces[face];
      for (std::size_t i = 0; i < loop.size(); ++i) {
        edges_.push_back({loop[i], loop[(i + 1) % loop.size()], face});
      }
    }
    std::sort(edges_.begin(), edges_.end());
  }

  [[nodiscard]] const std::vector<HalfEdge>& all() const { return edges_; }

  /// A face that runs from one vertex to the other, or `no_index`.
  [[nodiscard]] Index face(Index from, Index to) const {
    const auto found = std::lower_bound(edges_.begin(), edges_.end(), HalfEdge{from, to, 0});
    return found != edges_.end() && found->from == from && found->to == to ? found->face : no_index;
  }

  /// Whether each edge lies between exactly two faces.
  [[nodiscard]] bool is_closed_surface() const {
    return std::all_of(edges_.begin(), edges_.end(), [&](const HalfEdge& edge) {
      return face(edge.from, edge.to) == edge.face && face(edge.to, edge.from) != no_index;
    });
  }

private:
  std::vector<HalfEdge> edges_;
};

/// Strings directed segments into loops. There are none if they branch or end.
inline std::vector<Loop> chain(const Jagged<Index>& segments) {
  std::map<Index, Index> next;
  for (Index i = 0; i < segments.size(); ++i) {
    if (!next.emplace(segments[i][0], segments[i][1]).second) {
      return {};
    }
  }
  std::vector<Loop> loops;
  while (!next.empty()) {
    Loop& loop = loops.emplace_back();
    Index vertex = next.begin()->first;
    while (auto step = next.extract(vertex)) {
      loop.push_back(vertex);
      vertex = step.mapped();
    }
    if (vertex != loop[0]) {
      return {};
    }
  }
  return loops;
}

/// The sides of a polygon.
inline Jagged<Index> sides_of(std::span<const Index> loop) {
  Jagged<Index> sides;
  for (std::size_t i = 0; i < loop.size(); ++i) {
    sides.push_back({loop[i], loop[(i + 1) % loop.size()]});
  }
  return sides;
}

/// The sets of faces that hang together along edges.
inline std::vector<Jagged<Index>> components(const Jagged<Index>& faces) {
  const HalfEdges edges(faces);
  DisjointSets sets(faces.size());
  for (const HalfEdge& edge : edges.all()) {
    if (const Index other = edges.face(edge.to, edge.from); other != no_index) {
      sets.join(edge.face, other);
    }
  }
  std::vector<Jagged<Index>> parts(faces.size());
  for (Index face = 0; face < faces.size(); ++face) {
    parts[sets.find(face)].push_back(faces[face]);
  }
  std::erase_if(parts, [](const Jagged<Index>& part) { return part.empty(); });
  return parts;
}

/// Whether the facets make a circle or a sphere that nowhere touches itself.
template <int Dim> bool is_sphere(const Jagged<Index>& facets) {
  if constexpr (Dim == 2) {
    return chain(facets).size() == 1;
  } else {
    const Index euler = count(distinct(facets.items)) - count(facets.items) / 2 + facets.size();
    return euler == 2 && HalfEdges(facets).is_closed_surface() && components(facets).size() == 1;
  }
}

} // namespace polyspline::detail
