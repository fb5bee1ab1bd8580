/// \file
/// The local-to-global map. Each Bernstein coefficient is either an unknown, or a weighted mean of
/// two other coefficients. Splines, Q2 and Q1 differ only in which.
#pragma once

#include <polyspline/basis/skeleton.hpp>

#include <utility>

namespace polyspline::detail {

/// A constraint: the coefficient `(1 - share) c(a) + share c(b)`, or the unknown `a` if there is no
/// `b`.
struct Link {
  Index a;
  Index b;
  double share;

  [[nodiscard]] bool is_mean() const { return b != no_index; }
};

inline constexpr Link unlinked{no_index, no_index, 0};

/// Calls `visit(node, weight)` on the free nodes whose combination is the coefficient at `node`.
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
/// the mean at node `~slot`.
struct DofMap {
  Buffer<Link> links;    ///< For each node.
  Buffer<Index> node_of; ///< For each unknown.

  [[nodiscard]] Index size() const { return count(node_of); }
  [[nodiscard]] Index slot(Index node) const {
    return links[node].is_mean() ? ~node : links[node].a;
  }
  [[nodiscard]] Index node(Index slot) const { return slot < 0 ? ~slot : node_of[slot]; }

  /// Calls `visit(unknown, weight)` on each term of a slot.
  template <class Visit> void expand(Index slot, const Visit& visit) const {
    if (slot >= 0) {
      visit(slot, 1.0);
    } else {
      for_each_source(links, ~slot, 1.0,
                      [&](Index node, double weight) { visit(links[node].a, weight); });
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
template <int Dim> DofMap number_unknowns(const Skeleton<Dim>& skeleton, Buffer<Link> links) {
  DofMap map{std::move(links), {}};
  Buffer<std::uint8_t> waiting(map.links.size());
  parallel_for(count(waiting),
               [&](Index node) { waiting[node] = map.links[node].is_mean() ? 0 : 1; });
  for (const Index node : skeleton.cell_nodes.items) {
    if (waiting[node] != 0) {
      waiting[node] = 0;
      map.node_of.push_back(node);
    }
  }
  parallel_for(map.size(), [&](Index dof) { map.links[map.node_of[dof]].a = dof; });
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
