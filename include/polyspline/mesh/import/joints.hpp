/// \file
/// A record of the edges and faces that have to be divided so that neighbours match.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <map>
#include <set>
#include <vector>

namespace polyspline::detail {

using VertexPair = std::pair<Index, Index>;

/// Calls `visit(a, b)` on each edge of a face, or once on an edge.
template <class Visit> void for_each_edge_of(std::span<const Index> loop, const Visit& visit) {
  for (std::size_t i = 0; i < (loop.size() == 2 ? 1 : loop.size()); ++i) {
    visit(loop[i], loop[i + 1 == loop.size() ? 0 : i + 1]);
  }
}

/// Adds a loop to a set of directed edges, in which opposite ones cancel.
inline void lay_loop(std::span<const Index> loop, std::set<VertexPair>& front) {
  for_each_edge_of(loop, [&](Index a, Index b) {
    if (front.erase({b, a}) == 0) {
      front.insert({a, b});
    }
  });
}

template <int Dim> void list_facets(const Mesh<Dim>& mesh, Index cell, Jagged<Index>& loops) {
  loops.clear();
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) { loops.push_back(loop); });
}

class Joints {
public:
  [[nodiscard]] bool empty() const { return touched_.empty(); }

  /// Whether an entity with these vertices may have to be divided.
  [[nodiscard]] bool touches(std::span<const Index> vertices) const {
    return std::any_of(vertices.begin(), vertices.end(),
                       [&](Index vertex) { return touched_.contains(vertex); });
  }

  /// Puts a vertex into the edge from a to b.
  void divide_edge(Index a, Index b, Index vertex, std::span<const Point<3>> points) {
    inner_[std::minmax(a, b)][(points[vertex] - points[std::min(a, b)]).norm()] = vertex;
    touched_.insert(a);
  }

  /// Replaces the face that has this outline, once its edges are divided.
  void divide_face(std::span<const Index> outline, Jagged<Index> tiles) {
    tiles_[vertex_set_hash(outline)] = std::move(tiles);
    touched_.insert(outline.begin(), outline.end());
  }

  void merge(Joints other) {
    inner_.merge(other.inner_);
    tiles_.merge(other.tiles_);
    touched_.merge(other.touched_);
  }

  /// A cell must not get a vertex twice: near a sliver, a vertex can seem to hang on its own cell.
  void exempt(std::span<const Index> vertices, const Jagged<Index>& facets) {
    std::map<Index, VertexPair> home;
    for (const Index vertex : vertices) {
      home[vertex] = {vertex, vertex};
    }
    for (Index facet = 0; facet < facets.size(); ++facet) {
      for_each_edge_of(facets[facet], [&](Index a, Index b) {
        if (const auto edge = inner_.find(std::minmax(a, b)); edge != inner_.end()) {
          std::erase_if(edge->second, [&](const auto& entry) {
            return home.emplace(entry.second, edge->first).first->second != edge->first;
          });
        }
      });
    }
  }

  /// The vertices of a closed loop, with those that were put into its edges.
  [[nodiscard]] std::vector<Index> outline(std::span<const Index> loop) const {
    std::vector<Index> result;
    result.reserve(loop.size());
    for_each_edge_of(loop, [&](Index a, Index b) {
      result.push_back(a);
      if (const auto edge = inner_.find(std::minmax(a, b)); edge != inner_.end()) {
        for (const auto& entry : edge->second) {
          result.push_back(entry.second);
        }
        if (a > b) {
          std::reverse(result.end() - count(edge->second), result.end());
        }
      }
    });
    return result;
  }

  /// Appends the parts of a vertex, an edge or a face as rows.
  void divide(std::span<const Index> entity, Jagged<Index>& parts) const {
    if (entity.size() == 1 || !touches(entity)) {
      parts.push_back(entity);
      return;
    }
    std::vector<Index> chain = outline(entity);
    if (entity.size() == 2) {
      chain.push_back(entity[1]);
      for (std::size_t i = 1; i < chain.size(); ++i) {
        parts.push_back({chain[i - 1], chain[i]});
      }
    } else if (const auto tiles = tiles_.find(vertex_set_hash(chain)); tiles != tiles_.end()) {
      for (Index tile = 0; tile < tiles->second.size(); ++tile) {
        parts.push_back(tiles->second[tile]);
      }
    } else {
      parts.push_back(chain);
    }
  }

private:
  std::map<VertexPair, std::map<double, Index>> inner_; ///< By distance from the smaller end.
  std::map<std::uint64_t, Jagged<Index>> tiles_;        ///< By the vertices of the face.
  std::set<Index> touched_;
};

/// Turns the cells whose facets are divided into polytopes, and adds them to `changed`.
template <int Dim>
void apply_joints(const Joints& joints, Mesh<Dim>& mesh, std::set<Index>& changed) {
  if (joints.empty()) {
    return;
  }
  MeshArrays<Dim> joined;
  Jagged<Index> facets;
  Jagged<Index> parts;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    list_facets(mesh, cell, facets);
    parts.clear();
    for (Index facet = 0; facet < facets.size(); ++facet) {
      joints.divide(facets[facet], parts);
    }
    const bool divided = parts.items.size() != facets.items.size();
    if (divided) {
      changed.insert(cell);
    }
    if (Dim == 3 && (divided || mesh.shape(cell) == Shape::polytope)) {
      joined.add_polyhedron(parts);
    } else if (divided) {
      std::vector<Index> around(mesh.cell(cell).begin(), mesh.cell(cell).end());
      if (mesh.shape(cell) == Shape::tensor) {
        std::swap(around[2], around[3]);
      }
      joined.add_cell(Shape::polytope, joints.outline(around));
    } else {
      joined.add_cell(mesh.shape(cell), mesh.cell(cell));
    }
  }
  MeshArrays<Dim>& arrays = mesh.arrays();
  arrays.shapes = std::move(joined.shapes);
  arrays.cells = std::move(joined.cells);
  arrays.first_face = std::move(joined.first_face);
  arrays.faces = std::move(joined.faces);
  for (Group& group : arrays.groups) {
    if (group.dimension < Dim) {
      const Jagged<Index> members = std::exchange(group.members, {});
      for (Index member = 0; member < members.size(); ++member) {
        joints.divide(members[member], group.members);
      }
    }
  }
}

} // namespace polyspline::detail
