/// \file
/// Where the space must not be smooth: the boundary, material interfaces, and the borders of
/// groups.
///
/// Each node gets a set of labels, one for each kind of surface, curve or point that holds it. A
/// coefficient may be the mean of two others only if all three have the same set.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/mesh/where.hpp>

#include <cstdint>
#include <vector>

namespace polyspline::detail {

/// A set of labels as a Bloom filter; 0 inside a material. Two sets that a collision makes equal
/// cost a little accuracy at one node, never continuity.
using Labels = std::uint64_t;

/// Eight bits of the filter.
constexpr Labels label(std::uint64_t key) {
  Labels bits = 0;
  key = mix(key);
  for (unsigned i = 0; i < 8; ++i) {
    bits |= Labels{1} << ((key >> (6 * i)) & 63U);
  }
  return bits;
}

/// Gives a node labels that no other has, so that it stays free.
inline void isolate(Buffer<Labels>& labels, Index node) {
  labels[node] = mix(node) | 1U;
}

/// The node of a member of a group of faces, edges or vertices.
template <int Dim>
std::vector<Index> group_nodes(const Topology<Dim>& topology, const Group& group) {
  std::vector<Index> nodes(group.members.size());
  parallel_for(
      count(nodes), [&](Index i) { nodes[i] = topology.find(group.members[i]); }, 256);
  std::erase(nodes, no_index);
  return nodes;
}

/// A set of vertices stands for the boundary faces and edges between them, as a node set does in
/// Abaqus. Appends those to `covered` as groups of its name, and leaves it the other vertices.
template <int Dim>
void take_covered(const Skeleton<Dim>& skeleton, Group& vertices, std::vector<Group>& covered) {
  const Topology<Dim>& topology = skeleton.topology;
  std::vector<char> member(topology.first[1]);
  std::vector<char> on_boundary(topology.first[Dim]);
  std::vector<char> taken(topology.first[Dim]);
  for (const Index vertex : vertices.members.items) {
    member[vertex] = 1;
  }
  for (const Index facet : boundary_facets(topology)) {
    topology.for_each_in_closure(topology.facet_node(facet),
                                 [&](Index node) { on_boundary[node] = 1; });
  }
  for (int dimension = Dim - 1; dimension > 0; --dimension) {
    Group& group = covered.emplace_back(Group{vertices.name, {}, dimension, {}});
    for (Index node = topology.first[dimension]; node < topology.first[dimension + 1]; ++node) {
      const auto ends = topology.vertices_of(node);
      if (on_boundary[node] != 0 && taken[node] == 0 &&
          std::all_of(ends.begin(), ends.end(), [&](Index v) { return member[v] != 0; })) {
        group.members.push_back(ends);
        topology.for_each_in_closure(node, [&](Index part) { taken[part] = 1; });
      }
    }
  }
  Jagged<Index> rest;
  for (const Index vertex : vertices.members.items) {
    if (taken[vertex] == 0) {
      rest.push_back({vertex});
    }
  }
  vertices.members = std::move(rest);
}

/// Whether a set of vertices holds all of some cell's. It then names a region, not points.
template <int Dim> bool covers_a_cell(const Mesh<Dim>& mesh, const Group& vertices) {
  std::vector<char> member(mesh.vertex_count());
  for (const Index vertex : vertices.members.items) {
    member[vertex] = 1;
  }
  return count(vertices.members) >= corner_count<Dim> &&
         0 < parallel_sum(mesh.cell_count(), [&](Index cell) {
           const auto corners = mesh.cell(cell);
           return std::all_of(corners.begin(), corners.end(),
                              [&](Index v) { return member[v] != 0; });
         });
}

template <int Dim> Buffer<Labels> seam_labels(const Skeleton<Dim>& skeleton) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Topology<Dim>& topology = skeleton.topology;
  const std::vector<Index> material = materials(mesh);
  Buffer<Labels> labels(topology.node_count());
  // First each entity gets a key for the exact combination of things that it belongs to.
  parallel_for(count(labels), [&](Index node) {
    labels[node] = 0;
    if (const Index facet = node - topology.first[Dim - 1];
        facet >= 0 && facet < topology.facet_count()) {
      const auto [a, b] = topology.facet_cells[facet];
      if (b == no_index || material[a] != material[b]) {
        labels[node] = mix(material[a]) + (b == no_index ? 0 : mix(material[b]));
      }
    }
  });
  std::uint64_t key = std::uint64_t{1} << 32U;
  for (const Group& group : mesh.groups()) {
    ++key;
    if (group.dimension < Dim && (group.dimension > 0 || !covers_a_cell(mesh, group))) {
      for (const Index node : group_nodes(topology, group)) {
        labels[node] += mix(key);
      }
    }
  }
  // Then it labels its closure, which has lower numbers and so has had its own turn.
  for (Index node = 0; node < topology.first[Dim]; ++node) {
    if (labels[node] != 0) {
      const Labels bits = label(std::exchange(labels[node], 0));
      topology.for_each_in_closure(node, [&](Index part) { labels[part] |= bits; });
    }
  }
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.shape(cell) == Shape::simplex) {
      for (const Index node : skeleton.cell_nodes[cell]) {
        isolate(labels, node);
      }
    }
  }
  return labels;
}

/// For each entity of dimension K below Dim - 1, the edges or quadrilaterals that meet in it.
template <int K, int Dim> Jagged<Index> cofaces(const Topology<Dim>& topology) {
  return bucket_sort<Index>(topology.first[K + 1] - topology.first[K], [&](const auto& put) {
    for (Index node = topology.first[K + 1]; node < topology.first[K + 2]; ++node) {
      const auto parts =
          K == 0 ? topology.vertices_of(node) : topology.facet_edges(node - topology.first[2]);
      if (count(parts) == corner_count<K + 1>) {
        for (const Index part : parts) {
          put(part, node);
        }
      }
    }
  });
}

/// Calls `visit.operator()<K>(node, cofaces)` on each entity of dimension K with the tensor
/// entities one dimension higher that meet in it: on the facets first, and on the vertices last.
template <int K, int Dim, class Visit>
void sweep_down(const Skeleton<Dim>& skeleton, const Visit& visit) {
  const Topology<Dim>& topology = skeleton.topology;
  if constexpr (K == Dim - 1) {
    parallel_for(topology.facet_count(), [&](Index facet) {
      const auto [a, b] = topology.facet_cells[facet];
      if (b != no_index && skeleton.mesh.shape(a) == Shape::tensor &&
          skeleton.mesh.shape(b) == Shape::tensor) {
        const std::array cells{topology.cell_node(a), topology.cell_node(b)};
        visit.template operator()<K>(topology.facet_node(facet), std::span<const Index>(cells));
      }
    });
  } else {
    const Jagged<Index> around = cofaces<K>(topology);
    parallel_for(around.size(),
                 [&](Index i) { visit.template operator()<K>(topology.first[K] + i, around[i]); });
  }
  if constexpr (K > 0) {
    sweep_down<K - 1>(skeleton, visit);
  }
}

} // namespace polyspline::detail
