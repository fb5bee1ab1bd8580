/// \file
/// The edges and faces of a mesh, and one numbering of all its entities.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <algorithm>
#include <array>
#include <span>

namespace polyspline::detail {

/// A tensor entity of dimension K and those on its border, laid out as a net.
template <int K> using EntityNet = std::array<Index, net_size<K>>;

/// An *entity* is a vertex, an edge, a face or a cell, and a *facet* one of dimension Dim - 1. The
/// vertices come first, under their own numbers, then edges, then faces in 3D, then cells. Edges
/// and faces are in the order of their smallest vertex.
template <int Dim> struct Topology {
  std::array<Index, Dim + 2> first{}; ///< The first entity of each dimension, and the count of all.
  Jagged<Index> cell_facets;          ///< In the order of `Mesh::for_each_facet`.
  Jagged<Index> facet_vertices;       ///< Oriented out of the facet's first cell.
  Buffer<std::array<Index, 2>> facet_cells; ///< The second is `no_index` on the boundary.
  Buffer<Index> side_edges; ///< 3D: the edge from each item of `facet_vertices` to the next.
  Buffer<std::array<Index, 2>> edge_vertices; ///< 3D: the smaller vertex first.

  [[nodiscard]] Index entity_count() const { return first[Dim + 1]; }
  [[nodiscard]] Index facet_count() const { return facet_vertices.size(); }
  [[nodiscard]] Index facet_entity(Index facet) const { return first[Dim - 1] + facet; }
  [[nodiscard]] Index cell_entity(Index cell) const { return first[Dim] + cell; }
  [[nodiscard]] bool is_boundary(Index facet) const { return facet_cells[facet][1] == no_index; }
  [[nodiscard]] int dimension_of(Index entity) const {
    return static_cast<int>(std::upper_bound(first.begin(), first.end(), entity) - first.begin()) -
           1;
  }

  /// The cell across a facet, or `no_index`.
  [[nodiscard]] Index neighbour(Index cell, Index facet) const {
    return facet_cells[facet][facet_cells[facet][0] == cell ? 1 : 0];
  }

  /// 3D: edge i of a face joins its vertices i and i + 1.
  [[nodiscard]] std::span<const Index> facet_edges(Index facet) const {
    return {side_edges.data() + facet_vertices.offsets[facet], facet_vertices[facet].size()};
  }

  /// The vertices of an edge or a face.
  [[nodiscard]] std::span<const Index> vertices_of(Index entity) const {
    if (entity < first[Dim - 1]) {
      return edge_vertices[entity - first[1]];
    }
    return facet_vertices[entity - first[Dim - 1]];
  }

  /// The vertex, edge or face with these vertices in any order, or `no_index`.
  [[nodiscard]] Index find(std::span<const Index> vertices) const {
    if (vertices.size() == 1) {
      return vertices[0];
    }
    const int dimension = vertices.size() == 2 ? 1 : 2;
    const auto smallest = [](auto range) { return *std::min_element(range.begin(), range.end()); };
    const Index wanted = smallest(vertices);
    Index low = first[dimension];
    const Index end = dimension < Dim ? first[dimension + 1] : low;
    for (Index high = end; low < high;) {
      const Index middle = low + (high - low) / 2;
      if (smallest(vertices_of(middle)) < wanted) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    for (; low < end && smallest(vertices_of(low)) == wanted; ++low) {
      const auto found = vertices_of(low);
      if (std::is_permutation(found.begin(), found.end(), vertices.begin(), vertices.end())) {
        return low;
      }
    }
    return no_index;
  }

  /// An edge between its vertices.
  [[nodiscard]] EntityNet<1> edge_net(Index entity) const {
    const auto ends = vertices_of(entity);
    return {ends[0], entity, ends[1]};
  }

  /// 3D: the net of a quadrilateral face, with its normal by the right-hand rule.
  [[nodiscard]] EntityNet<2> face_net(Index entity) const {
    const auto v = vertices_of(entity);
    const auto e = facet_edges(entity - first[2]);
    const Index edge = first[1];
    return {v[0], edge + e[0], v[1], edge + e[3], entity, edge + e[1], v[3], edge + e[2], v[2]};
  }

  /// The net of a tensor cell.
  [[nodiscard]] EntityNet<Dim> cell_net(const Mesh<Dim>& mesh, Index cell) const {
    constexpr int middle = net_size<Dim> / 2;
    const auto corners = mesh.cell(cell);
    const auto facets = cell_facets[cell];
    EntityNet<Dim> net{};
    net[middle] = cell_entity(cell);
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      net[corner_in_net(corner)] = corners[corner];
    }
#pragma GCC unroll 6
    for (int side = 0; side < 2 * Dim; ++side) {
      const Index facet = facets[side];
      net[middle + (side % 2 == 0 ? -1 : 1) * power(net_order, side / 2)] = facet_entity(facet);
      if constexpr (Dim == 3) {
        if (side < 4) { // These four faces hold all twelve edges.
          const auto& loop = tensor_facets<3>[side];
          const auto stored = facet_vertices[facet];
          const auto edges = facet_edges(facet);
          const Index origin = corners[loop[0]];
          const int start = int{stored[1] == origin} + 2 * int{stored[2] == origin} +
                            3 * int{stored[3] == origin};
          const bool forward = facet_cells[facet][0] == cell;
          for (int i = 0; i < 4; ++i) {
            net[(corner_in_net(loop[i]) + corner_in_net(loop[(i + 1) % 4])) / 2] =
                first[1] + edges[(forward ? start + i : start + 3 - i) % 4];
          }
        }
      }
    }
    return net;
  }

  /// Calls `visit(entity)` on a vertex, edge or face and on each entity of its border, once each.
  template <class Visit> void for_each_in_closure(Index entity, const Visit& visit) const {
    if (entity >= first[1]) {
      for (const Index vertex : vertices_of(entity)) {
        visit(vertex);
      }
    }
    if (Dim == 3 && entity >= first[2]) {
      for (const Index edge : facet_edges(entity - first[2])) {
        visit(first[1] + edge);
      }
    }
    visit(entity);
  }
};

/// Numbers the classes of equal items. Equal items have one bucket, and classes are numbered by
/// bucket and then by first item. Returns the number of classes, and the class of each item in
/// `numbers`.
template <class Key>
Index number_classes(Index buckets, const Buffer<Index>& bucket_of, const Buffer<Key>& keys,
                     Buffer<Index>& numbers) {
  const auto sorted = bucket_sort<Index>(buckets, [&](const auto& put) {
    for (Index item = 0; item < count(bucket_of); ++item) {
      put(bucket_of[item], item);
    }
  });
  numbers.resize(keys.size());
  Buffer<Index> start(buckets + 1);
  start[0] = 0;
  PerThread<std::vector<Key>> scratch;
  parallel_ranges(buckets, default_grain, [&](Index begin, Index end, int thread) {
    std::vector<Key>& seen = scratch[thread];
    for (Index bucket = begin; bucket < end; ++bucket) {
      seen.clear();
      for (const Index item : sorted[bucket]) {
        numbers[item] =
            static_cast<Index>(std::find(seen.begin(), seen.end(), keys[item]) - seen.begin());
        if (numbers[item] == count(seen)) {
          seen.push_back(keys[item]);
        }
      }
      start[bucket + 1] = count(seen);
    }
  });
  std::partial_sum(start.begin(), start.end(), start.begin());
  parallel_for(count(numbers), [&](Index item) { numbers[item] += start[bucket_of[item]]; });
  return start.back();
}

/// Whether two loops of the same vertices run in opposite directions.
inline bool is_reversed(std::span<const Index> a, std::span<const Index> b) {
  const Index size = count(a);
  if (size == 2) {
    return a[0] == b[1];
  }
  auto j = static_cast<Index>(std::find(b.begin(), b.end(), a[0]) - b.begin());
  for (Index i = 1; i < size; ++i) {
    j = (j == 0 ? size : j) - 1;
    if (a[i] != b[j]) {
      return false;
    }
  }
  return true;
}

template <int Dim> void number_facets(const Mesh<Dim>& mesh, Topology<Dim>& topology) {
  Jagged<Index>& facets = topology.cell_facets;
  facets =
      Jagged<Index>::with_lengths(mesh.cell_count(), [&](Index c) { return mesh.facet_count(c); });
  const auto for_each_side = [&](const auto& visit) {
    parallel_for(mesh.cell_count(), [&](Index cell) {
      std::size_t side = facets.offsets[cell];
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) { visit(cell, side++, loop); });
    });
  };
  // Facets are told apart by their smallest vertex and a 64-bit hash of the set of all.
  Buffer<Index> smallest(facets.items.size());
  Buffer<std::uint64_t> hashes(facets.items.size());
  for_each_side([&](Index /*cell*/, std::size_t side, std::span<const Index> loop) {
    Index least = loop[0];
    std::uint64_t hash = 0;
    for (const Index vertex : loop) {
      least = std::min(least, vertex);
      hash += mix(vertex);
    }
    smallest[side] = least;
    hashes[side] = hash;
  });
  const Index total = number_classes(mesh.vertex_count(), smallest, hashes, facets.items);

  topology.facet_cells.assign(total, {no_index, no_index});
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const Index facet : facets[cell]) {
      auto& cells = topology.facet_cells[facet];
      if (cells[1] != no_index || cells[0] == cell) {
        throw InputError(text("cell ", cell, " near ", place(centre(mesh, mesh.cell(cell))),
                              " has a face that already lies between other cells, cell ", cells[0],
                              " among them. Remove the cell that is repeated or overlaps."));
      }
      cells[cells[0] == no_index ? 0 : 1] = cell;
    }
  }
  Buffer<Index>& lengths = smallest;
  for_each_side([&](Index cell, std::size_t side, std::span<const Index> loop) {
    if (topology.facet_cells[facets.items[side]][0] == cell) {
      lengths[facets.items[side]] = count(loop);
    }
  });
  topology.facet_vertices = Jagged<Index>::with_lengths(total, [&](Index f) { return lengths[f]; });
  for_each_side([&](Index cell, std::size_t side, std::span<const Index> loop) {
    if (const Index facet = facets.items[side]; topology.facet_cells[facet][0] == cell) {
      std::copy(loop.begin(), loop.end(), topology.facet_vertices[facet].begin());
    }
  });
  for_each_side([&](Index cell, std::size_t side, std::span<const Index> loop) {
    const Index facet = facets.items[side];
    const auto [other, second] = topology.facet_cells[facet];
    if (second == cell && !is_reversed(loop, topology.facet_vertices[facet])) {
      throw InputError(
          text("cells ", other, " and ", cell, " lie on the same side of their face at ",
               place(centre(mesh, loop)),
               ", so the mesh folds over itself. Remove one, or mesh that place again."));
    }
  });
}

inline void number_edges(Index vertices, Topology<3>& topology) {
  const Jagged<Index>& loops = topology.facet_vertices;
  Buffer<Index> smaller(loops.items.size());
  Buffer<Index> larger(loops.items.size());
  parallel_for(loops.size(), [&](Index facet) {
    const auto loop = loops[facet];
    for (std::size_t i = 0; i < loop.size(); ++i) {
      const Index next = loop[i + 1 == loop.size() ? 0 : i + 1];
      smaller[loops.offsets[facet] + i] = std::min(loop[i], next);
      larger[loops.offsets[facet] + i] = std::max(loop[i], next);
    }
  });
  topology.edge_vertices.resize(number_classes(vertices, smaller, larger, topology.side_edges));
  for (std::size_t side = 0; side < smaller.size(); ++side) {
    topology.edge_vertices[topology.side_edges[side]] = {smaller[side], larger[side]};
  }
}

/// Throws `InputError` where a facet has more than two cells, or two on the same side.
template <int Dim> Topology<Dim> make_topology(const Mesh<Dim>& mesh) {
  Topology<Dim> topology;
  number_facets(mesh, topology);
  topology.first[1] = mesh.vertex_count();
  if constexpr (Dim == 3) {
    number_edges(mesh.vertex_count(), topology);
    topology.first[2] = topology.first[1] + count(topology.edge_vertices);
  }
  topology.first[Dim] = topology.first[Dim - 1] + topology.facet_count();
  topology.first[Dim + 1] = topology.first[Dim] + mesh.cell_count();
  return topology;
}

} // namespace polyspline::detail
