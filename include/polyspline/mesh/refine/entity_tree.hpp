/// \file
/// The edges and faces of a mesh under local refinement, named by their vertices.
///
/// An edge is halved, and a face is split into a quadrilateral at each corner, as in uniform
/// refinement. A face that is whole while some of its edges are halved is seen as a few triangles
/// and quadrilaterals, in a pattern that depends on no orientation, so both its cells agree.
#pragma once

#include <polyspline/mesh/curve/bulges.hpp>
#include <polyspline/mesh/shell.hpp>

#include <array>
#include <span>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// The pieces of a face of n corners. Node 2i is corner i, node 2i + 1 the middle of the edge from
/// there to the next, and node 2n the middle of the face.
using FacePattern = std::vector<std::vector<int>>;

inline FacePattern quartered_face(int corners) {
  FacePattern pattern;
  for (int i = 0; i < 2 * corners; i += 2) {
    pattern.push_back({i, i + 1, 2 * corners, (i + 2 * corners - 1) % (2 * corners)});
  }
  return pattern;
}

/// `halved` has a bit for each edge that is, and is not 0.
inline FacePattern face_with_hanging_nodes(int corners, unsigned halved) {
  struct Case {
    int corners;
    unsigned halved;
    FacePattern pattern;
  };
  static const std::vector<Case> cases{
      {3, 0b001, {{0, 1, 4}, {1, 2, 4}}},
      {3, 0b011, {{1, 2, 3}, {0, 1, 3, 4}}},
      {3, 0b111, {{5, 0, 1}, {1, 2, 3}, {3, 4, 5}, {1, 3, 5}}},
      {4, 0b0001, {{0, 1, 6}, {1, 2, 4}, {1, 4, 6}}},
      {4, 0b0101, {{0, 1, 5, 6}, {1, 2, 4, 5}}},
      {4, 0b0011, {{1, 2, 3}, {0, 1, 6}, {1, 3, 6}, {3, 4, 6}}},
      {4, 0b0111, {{0, 1, 5, 6}, {1, 2, 3}, {1, 3, 5}, {3, 4, 5}}},
      {4, 0b1111, {{7, 0, 1}, {1, 2, 3}, {3, 4, 5}, {5, 6, 7}, {1, 3, 5, 7}}}};
  for (int turns = 0;; ++turns) {
    for (const Case& known : cases) {
      if (known.corners == corners && known.halved == halved) {
        FacePattern pattern = known.pattern;
        for (std::vector<int>& piece : pattern) {
          for (int& node : piece) {
            node = (node + 2 * turns) % (2 * corners);
          }
        }
        return pattern;
      }
    }
    halved = halved / 2 + halved % 2 * power(2, corners - 1);
  }
}

/// Faces have three or four vertices.
template <int Dim> class EntityTree {
public:
  Mesh<Dim> mesh;       ///< All vertices, and the cells of all levels.
  BulgeMap<Dim> bulges; ///< Of the entities of all levels.

  /// The vertex in the middle of an edge or a face, or `no_index` if that is whole.
  [[nodiscard]] Index middle(std::span<const Index> entity) const {
    const auto found = middles_.find(entity_key(entity));
    return entity.size() == 1 ? entity[0] : found == middles_.end() ? no_index : found->second;
  }

  void set_bulge(std::span<const Index> entity, const Point<Dim>& bulge) {
    if (const std::uint64_t key = entity_key(entity); !is_zero(bulge) || bulges.contains(key)) {
      bulges[key] = bulge;
    }
  }

  /// Splits an edge, or a face with its edges, unless that has been done.
  void split(std::span<const Index> entity) {
    if (middle(entity) != no_index) {
      return;
    }
    if (entity.size() == 2) {
      const Point<Dim> bulge = bulge_of(entity);
      const Index vertex = add_middle(entity, centre(mesh, entity) + bulge);
      set_bulge(std::array{entity[0], vertex}, bulge / 4);
      set_bulge(std::array{entity[1], vertex}, bulge / 4);
      return;
    }
    for (Index i = 0; i < count(entity); ++i) {
      split(edge_of(entity, i));
    }
    Bulges storage;
    const Patch<Dim> patch = patch_of(entity, storage);
    add_middle(entity, patch.corners[0] + patch.at(patch.middle()).offset);
    bend(patch, nodes_of(entity), quartered_face(patch.size));
  }

  /// The number of times, up to 2, that the deepest part of an edge or a face has been split. A
  /// halved edge counts for the faces around it.
  [[nodiscard]] int depth(std::span<const Index> entity) const {
    const Index hub = middle(entity);
    int deepest = hub == no_index ? 0 : 1;
    for (Index i = 0; i < count(entity); ++i) {
      const bool is_edge = entity.size() == 2;
      const std::array edge = edge_of(entity, i);
      if (hub != no_index &&
          middle(std::array{hub, is_edge ? entity[i] : middle(edge)}) != no_index) {
        return 2;
      }
      deepest = std::max(deepest, is_edge ? 0 : depth(edge));
    }
    return deepest;
  }

  /// Appends the whole pieces of a vertex, an edge or a face, oriented as it is, and shapes them.
  void append_pieces(std::span<const Index> entity, Jagged<Index>& pieces) {
    if (entity.size() == 1 || depth(entity) == 0) {
      pieces.push_back(entity);
      return;
    }
    if (entity.size() == 2) {
      append_pieces(std::array{entity[0], middle(entity)}, pieces);
      append_pieces(std::array{middle(entity), entity[1]}, pieces);
      return;
    }
    const std::vector<Index> nodes = nodes_of(entity);
    FacePattern pattern = quartered_face(count(entity));
    if (nodes.back() == no_index) {
      unsigned halved = 0;
      for (Index i = 0; i < count(entity); ++i) {
        halved += nodes[2 * i + 1] == no_index ? 0 : power(2, i);
      }
      pattern = face_with_hanging_nodes(count(entity), halved);
      Bulges storage;
      bend(patch_of(entity, storage), nodes, pattern);
    }
    for (const std::vector<int>& piece : pattern) {
      append_pieces(vertices_of(piece, nodes), pieces);
    }
  }

private:
  using Bulges = std::array<Point<Dim>, bulge_count(4)>;
  static constexpr double rounding = 1e-12; ///< Of the size of a face.

  static std::array<Index, 2> edge_of(std::span<const Index> loop, Index i) {
    return {loop[i], loop[(i + 1) % count(loop)]};
  }

  static std::vector<Index> vertices_of(std::vector<int> piece, const std::vector<Index>& nodes) {
    for (int& node : piece) {
      node = nodes[node];
    }
    return piece;
  }

  [[nodiscard]] std::vector<Index> nodes_of(std::span<const Index> face) const {
    std::vector<Index> nodes;
    for (Index i = 0; i < count(face); ++i) {
      nodes.insert(nodes.end(), {face[i], middle(edge_of(face, i))});
    }
    nodes.push_back(middle(face));
    return nodes;
  }

  [[nodiscard]] Point<Dim> bulge_of(std::span<const Index> entity) const {
    const auto found = bulges.find(entity_key(entity));
    return found == bulges.end() ? Point<Dim>(Point<Dim>::Zero()) : found->second;
  }

  Index add_middle(std::span<const Index> entity, const Point<Dim>& point) {
    return middles_[entity_key(entity)] = mesh.arrays().add_vertex(point);
  }

  Patch<Dim> patch_of(std::span<const Index> face, Bulges& storage) const {
    Shell<Dim> shell;
    add_facet<Dim>(shell, mesh.arrays().vertices.data(), face);
    storage.fill(bulge_of(face));
    for (Index i = 0; i < count(face); ++i) {
      storage[i] = bulge_of(edge_of(face, i));
    }
    shell[0].bulges = std::ranges::all_of(storage, is_zero<Dim>) ? nullptr : storage.data();
    return shell[0];
  }

  /// Gives the pieces of a face, and the edges between them, its shape. Those of a plane face with
  /// straight edges stay straight.
  void bend(const Patch<Dim>& patch, const std::vector<Index>& nodes, const FacePattern& pattern) {
    const Point<Dim> diagonal = patch.at(patch.parameter(2)).offset;
    const double least = rounding * diagonal.norm();
    const bool is_flat =
        patch.bulges == nullptr && std::abs(patch.normal(0).normalized().dot(diagonal)) <= least;
    const int ring = 2 * patch.size;
    const auto at_mean = [&](const std::vector<int>& some) {
      Point<Dim - 1> sum = Point<Dim - 1>::Zero();
      for (const int node : some) {
        sum += node == ring
                   ? patch.middle()
                   : (patch.parameter(node / 2) + patch.parameter((node + 1) % ring / 2)) / 2;
      }
      return patch.at(sum / count(some)).offset;
    };
    const auto set = [&](const std::vector<int>& some, const Point<Dim>& bulge) {
      set_bulge(vertices_of(some, nodes), bulge * (!is_flat && bulge.norm() > least ? 1 : 0));
    };
    for (const std::vector<int>& piece : pattern) {
      Point<Dim> inner = at_mean(piece);
      for (Index i = 0; i < count(piece); ++i) {
        const auto [from, to] = edge_of(piece, i);
        const Point<Dim> bulge = at_mean({from, to}) - (at_mean({from}) + at_mean({to})) / 2;
        const int step = (to - from + ring) % ring;
        if (std::max(from, to) == ring || step > 2 - from % 2) { // It is not on the face's border.
          set({from, to}, bulge);
        }
        inner -= at_mean({from}) / 4 + bulge / 2;
      }
      if (piece.size() == 4) {
        set(piece, inner);
      }
    }
  }

  std::unordered_map<std::uint64_t, Index> middles_;
};

} // namespace polyspline::detail
