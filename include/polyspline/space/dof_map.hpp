/// \file
/// The local-to-global map: one sparse matrix from the unknowns to the Bernstein coefficients,
/// which all that follows reads through `DofMap::expand`. Each coefficient is an unknown or a row
/// of them. The rows of splines and Q1 are nested means of two other coefficients, and so need no
/// storage. Any other constraint, such as a tie between faces, is a stored row.
#pragma once

#include <polyspline/basis/skeleton.hpp>

#include <utility>

namespace polyspline::detail {

/// A constraint: the coefficient `(1 - share) c(a) + share c(b)`. If there is no `b` it is the
/// unknown `a`, and if `b` is `stored_row` it is row `a` of the map.
struct Link {
  static constexpr Index stored_row = -2;

  Index a;
  Index b;
  double share;

  [[nodiscard]] bool is_mean() const { return b >= 0; }
  [[nodiscard]] bool is_free() const { return b == no_index; }
};

/// The coefficient at `node`, which is no mean, is the weighted sum of others that are free or
/// means.
struct Tie {
  Index node;
  std::vector<std::pair<Index, double>> terms;
};

inline constexpr Link unlinked{no_index, no_index, 0};

/// Calls `visit(node, weight)` on the nodes, no means themselves, whose combination is the
/// coefficient at `node`.
template <int Depth = 3, class Visit>
void for_each_source(const Buffer<Link>& links, Index node, double weight, const Visit& visit) {
  if constexpr (Depth > 0) {
    if (const Link& link = links[node]; link.is_mean()) {
      for (int side = 0; side < 2; ++side) {
        for_each_source<Depth - 1>(links, side == 0 ? link.a : link.b,
                                   weight * (side == 0 ? 1 - link.share : link.share), visit);
      }
      return;
    }
  }
  visit(node, weight);
}

/// A *slot* is what a local function multiplies: unknown `slot` if that is not negative, and else
/// the constrained coefficient at node `~slot`.
struct DofMap {
  Buffer<Link> links;                         ///< For each node.
  Buffer<Index> node_of;                      ///< For each unknown.
  Jagged<std::pair<Index, double>> rows = {}; ///< The unknowns and weights of each tie.

  [[nodiscard]] Index size() const { return count(node_of); }
  [[nodiscard]] Index slot(Index node) const {
    return links[node].is_free() ? links[node].a : ~node;
  }
  [[nodiscard]] Index node(Index slot) const { return slot < 0 ? ~slot : node_of[slot]; }

  /// Calls `visit(unknown, weight)` on each term of a slot.
  template <class Visit> void expand(Index slot, const Visit& visit) const {
    if (slot >= 0) {
      visit(slot, 1.0);
    } else {
      for_each_source(links, ~slot, 1.0, [&](Index node, double weight) {
        const Link& link = links[node];
        const std::pair own{link.a, 1.0};
        for (const auto& term : link.is_free() ? std::span(&own, 1) : rows[link.a]) {
          visit(term.first, weight * term.second);
        }
      });
    }
  }

  /// A slot's value, where unknown i is `values[i * stride]`.
  [[nodiscard]] double value(Index slot, const double* values, int stride) const {
    double sum = 0;
    expand(slot, [&](Index dof, double weight) {
      sum += weight * values[std::size_t{1} * dof * stride];
    });
    return sum;
  }
};

/// Numbers the free nodes as the cells meet them, so that neighbours are close in every vector.
template <int Dim>
DofMap number_unknowns(const Skeleton<Dim>& skeleton, Buffer<Link> links,
                       std::span<const Tie> ties = {}) {
  DofMap map{std::move(links), {}};
  for (Index row = 0; row < count(ties); ++row) {
    map.links[ties[row].node] = {row, Link::stored_row, 0};
  }
  Buffer<std::uint8_t> waiting(map.links.size());
  parallel_for(count(waiting),
               [&](Index node) { waiting[node] = map.links[node].is_free() ? 1 : 0; });
  for (const Index node : skeleton.cell_nodes.items) {
    if (waiting[node] != 0) {
      waiting[node] = 0;
      map.node_of.push_back(node);
    }
  }
  parallel_for(map.size(), [&](Index dof) { map.links[map.node_of[dof]].a = dof; });
  for (const Tie& tie : ties) {
    for (const auto& term : tie.terms) {
      for_each_source(map.links, term.first, term.second, [&](Index node, double weight) {
        if (!map.links[node].is_free()) {
          throw InputError(text("the constraint near ", place(skeleton.points[tie.node]),
                                " depends on another. Tie both to what is free."));
        }
        map.rows.items.emplace_back(map.links[node].a, weight);
      });
    }
    map.rows.close_row();
  }
  return map;
}

/// Constraints that leave every coefficient free, which gives Q2.
inline Buffer<Link> no_links(Index nodes) {
  Buffer<Link> links(nodes);
  parallel_for(nodes, [&](Index node) { links[node] = unlinked; });
  return links;
}

/// Constraints that leave only the vertices free, which gives Q1.
template <int Dim> Buffer<Link> multilinear_links(const Skeleton<Dim>& skeleton) {
  const Topology<Dim>& topology = skeleton.topology;
  Buffer<Link> links = no_links(topology.node_count());
  parallel_for(topology.node_count() - topology.first[1], [&](Index i) {
    const Index node = topology.first[1] + i;
    const auto link = [&](const auto& net) {
      links[node] = {net[net.size() / 2 - 1], net[net.size() / 2 + 1], 0.5};
    };
    if (const Index cell = node - topology.first[Dim]; cell >= 0) {
      if (skeleton.mesh.shape(cell) == Shape::tensor) {
        link(skeleton.cell_nodes[cell]);
      }
    } else if (topology.vertices_of(node).size() == 2) {
      link(topology.edge_net(node));
    } else if (topology.vertices_of(node).size() == 4) {
      link(topology.face_net(node));
    }
  });
  return links;
}

} // namespace polyspline::detail
