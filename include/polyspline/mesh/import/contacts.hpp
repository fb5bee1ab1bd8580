/// \file
/// Decides where cells that touch may be joined, so that nothing is left half joined.
///
/// A *contact* is a set of open facets that overlap one another; all overlaps of two bodies that
/// share no vertex are one contact. It is joined as a whole or not at all. It stays apart if two of
/// its vertices coincide, for then it is a crack, or if its faces turn out not to cover each other.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesh/import/joints.hpp>
#include <polyspline/mesh/import/orient.hpp>
#include <polyspline/mesh/point_tree.hpp>

#include <map>
#include <vector>

namespace polyspline::detail {

/// The pairs of open edges of a plane mesh that run against each other for some length.
inline std::vector<VertexPair> overlapping_edges(std::span<const Point<3>> points,
                                                 std::span<const double> tolerance,
                                                 const OpenFacets& open) {
  std::vector<PointTree::Entry> centres;
  for (Index edge = 0; edge < open.loops.size(); ++edge) {
    centres.push_back({(points[open.loops[edge][0]] + points[open.loops[edge][1]]) / 2, edge});
  }
  const PointTree tree(std::move(centres));
  std::vector<VertexPair> pairs;
  std::vector<Index> near;
  for (Index edge = 0; edge < open.loops.size(); ++edge) {
    const Point<3>& a = points[open.loops[edge][0]];
    const Point<3>& b = points[open.loops[edge][1]];
    const double length = (b - a).norm();
    const double margin = std::min(tolerance[open.loops[edge][0]], tolerance[open.loops[edge][1]]);
    // The centre of a shorter edge that overlaps is within half a length of this one.
    const Point<3> half = (b - a).cwiseAbs() / 2;
    tree.find({a.cwiseMin(b) - half, a.cwiseMax(b) + half}, margin, near);
    for (const Index other : near) {
      const Point<3> c = points[open.loops[other][0]] - a;
      const Point<3> d = points[open.loops[other][1]] - a;
      const double shared = std::min(length * length, c.dot(b - a)) - std::max(0.0, d.dot(b - a));
      const double off = std::max(cross(c, b - a).norm(), cross(d, b - a).norm());
      if (open.cells[other] != open.cells[edge] && shared > margin * length &&
          off < margin * length) {
        pairs.emplace_back(edge, other);
      }
    }
  }
  return pairs;
}

class Contacts {
public:
  /// `overlaps` are pairs of open facets. `twin` gives the first vertex that each coincides with.
  Contacts(const OpenFacets& open, std::vector<VertexPair> overlaps, std::span<const Index> twin)
      : open_(open), overlaps_(std::move(overlaps)), apart_(open.cells.size()),
        has_twin_(twin.size()), facets_at_(transpose(open.loops, count(twin))) {
    for (Index vertex = 0; vertex < count(twin); ++vertex) {
      if (twin[vertex] != vertex) {
        has_twin_[vertex] = has_twin_[twin[vertex]] = 1;
      }
    }
    find_bodies();
    find_contacts();
    std::map<VertexPair, Index> seen; // By contact and place.
    std::vector<Index> cracked;
    for (Index facet = 0; facet < count(contact_); ++facet) {
      for (const Index vertex : open.loops[facet]) {
        if (has_twin_[vertex] != 0 && !partners_[facet].empty() &&
            seen.try_emplace({contact_[facet], twin[vertex]}, vertex).first->second != vertex) {
          cracked.push_back(facet);
        }
      }
    }
    keep_apart(cracked);
  }

  [[nodiscard]] bool empty() const { return overlaps_.empty(); }
  /// Whether each open facet is in a contact that stays apart.
  [[nodiscard]] std::span<const char> apart() const { return apart_; }

  /// Keeps the contacts of these facets apart.
  void keep_apart(std::span<const Index> facets) {
    for (const Index facet : facets) {
      apart_[contact_[facet]] = 1;
    }
    for (Index facet = 0; facet < count(contact_); ++facet) {
      apart_[facet] = apart_[contact_[facet]];
    }
    joined_body_ = joined(body_);
  }

  /// Whether a vertex that lies inside the edge from a to b may be put into it.
  [[nodiscard]] bool may_hang(Index vertex, Index a, Index b) const {
    bool faces_a_crack = false;
    for (const Index facet : facets_at_[vertex]) {
      for (const Index other : partners_[facet]) {
        if (const auto loop = open_.loops[other];
            std::count(loop.begin(), loop.end(), a) + std::count(loop.begin(), loop.end(), b) ==
            2) {
          if (apart_[facet] == 0) {
            return true;
          }
          faces_a_crack = true;
        }
      }
    }
    return !faces_a_crack && has_twin_[vertex] + has_twin_[a] + has_twin_[b] == 0 &&
           joined_body_[facets_at_[vertex][0]] == joined_body_[facets_at_[a][0]];
  }

  /// The vertices at which pieces meet that no facet connects, once the contacts are joined.
  [[nodiscard]] std::vector<Index> pinches() const {
    const std::vector<Index> piece = joined(open_.pieces);
    std::vector<Index> found;
    for (Index vertex = 0; vertex < facets_at_.size(); ++vertex) {
      const auto facets = facets_at_[vertex];
      if (std::any_of(facets.begin(), facets.end(),
                      [&](Index facet) { return piece[facet] != piece[facets[0]]; })) {
        found.push_back(vertex);
      }
    }
    return found;
  }

private:
  /// The set of each facet. Sets are given by their first facets, and `link` joins some of them.
  template <class Link>
  static std::vector<Index> merged(const std::vector<Index>& set_of, const Link& link) {
    DisjointSets sets(count(set_of));
    link([&](Index a, Index b) { sets.join(set_of[a], set_of[b]); });
    std::vector<Index> result(set_of.size());
    std::transform(set_of.begin(), set_of.end(), result.begin(),
                   [&](Index set) { return sets.find(set); });
    return result;
  }

  [[nodiscard]] std::vector<Index> joined(const std::vector<Index>& set_of) const {
    return merged(set_of, [&](const auto& join) {
      for (const VertexPair& pair : overlaps_) {
        if (apart_[pair.first] == 0) {
          join(pair.first, pair.second);
        }
      }
    });
  }

  void find_bodies() {
    body_ = merged(open_.pieces, [&](const auto& join) {
      for (Index vertex = 0; vertex < facets_at_.size(); ++vertex) {
        for (const Index facet : facets_at_[vertex]) {
          join(facet, facets_at_[vertex][0]);
        }
      }
    });
  }

  void find_contacts() {
    partners_ = bucket_sort<Index>(count(body_), [&](const auto& put) {
      for (const VertexPair& pair : overlaps_) {
        put(pair.first, pair.second);
        put(pair.second, pair.first);
      }
    });
    contact_.resize(body_.size());
    std::iota(contact_.begin(), contact_.end(), 0);
    contact_ = merged(contact_, [&](const auto& join) {
      std::map<VertexPair, Index> first_between;
      for (const VertexPair& pair : overlaps_) {
        join(pair.first, pair.second);
        if (const VertexPair bodies = std::minmax(body_[pair.first], body_[pair.second]);
            bodies.first != bodies.second) {
          join(pair.first, first_between.try_emplace(bodies, pair.first).first->second);
        }
      }
    });
  }

  const OpenFacets& open_;
  std::vector<VertexPair> overlaps_;
  std::vector<char> apart_;
  std::vector<char> has_twin_;
  Jagged<Index> facets_at_;        ///< Of each vertex.
  Jagged<Index> partners_;         ///< The facets that overlap each facet.
  std::vector<Index> contact_;     ///< Of each facet.
  std::vector<Index> body_;        ///< Of each facet: cells that hang together by vertices.
  std::vector<Index> joined_body_; ///< The same with the contacts that are joined.
};

} // namespace polyspline::detail
