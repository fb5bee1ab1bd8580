/// \file
/// One rank's cells with a halo of its neighbours', and their refinement.
///
/// A ring is all the cells that share a vertex with those inside it. The smoothness rule at an
/// entity looks only at the cells around that entity, so a space needs one ring. Refining that ring
/// as its owner does needs a second, and the children of the first are again two rings. Vertices
/// and cells keep their relative order, so every tie is broken as in the whole mesh.
#pragma once

#include <polyspline/core/progress.hpp>
#include <polyspline/mesh/refine.hpp>

#include <bit>
#include <vector>

namespace polyspline::detail {

/// A name for a vertex or an entity that is the same on all ranks.
using Key = std::uint64_t;

/// What a cell hands down to its children.
struct Lineage {
  int rank;
  Index body; ///< Among the `Bodies` of the whole mesh.
};

template <int Dim> struct Part {
  Mesh<Dim> mesh;
  std::vector<Lineage> lineage; ///< For each cell.
  std::vector<Key> keys;        ///< For each vertex.

  /// Names the new vertices by their sources, and by their position where several have the same.
  void name_vertices(const Jagged<Index>& sources, Index first_row) {
    for (Index row = first_row; row < sources.size(); ++row) {
      Key key = 0;
      for (const Index source : sources[row]) {
        key += mix(keys[source]);
      }
      for (int axis = 0; axis < Dim; ++axis) {
        key = mix(key + std::bit_cast<Key>(mesh.vertex(count(keys))[axis]));
      }
      keys.push_back(key);
    }
  }

  void refine(Split split) {
    Refined<Dim> fine = refine_repaired(mesh, split);
    mesh = std::move(fine.mesh);
    name_vertices(fine.sources, count(keys));
    std::vector<Lineage> children(fine.parent.size());
    std::transform(fine.parent.begin(), fine.parent.end(), children.begin(),
                   [&](Index parent) { return lineage[parent]; });
    lineage = std::move(children);
  }

  void split_faces() {
    Jagged<Index> sources;
    mesh = split_large_faces(std::move(mesh), &sources);
    name_vertices(sources, 0);
  }
};

/// The members of a group whose cells or vertices all have a new number.
inline Group restricted(const Group& group, const std::vector<Index>& numbers) {
  Group result{group.name, group.number, group.dimension, {}};
  std::vector<Index> member;
  for (Index row = 0; row < group.members.size(); ++row) {
    member.clear();
    for (const Index item : group.members[row]) {
      member.push_back(numbers[item]);
    }
    if (std::count(member.begin(), member.end(), no_index) == 0) {
      result.members.push_back(member);
    }
  }
  return result;
}

/// The cells of a rank and some rings around them. A rank without cells gets another's, since a
/// mesh cannot be empty.
template <int Dim> Part<Dim> trimmed(const Part<Dim>& whole, int rank, int rings) {
  const Mesh<Dim>& mesh = whole.mesh;
  const bool is_idle = std::none_of(whole.lineage.begin(), whole.lineage.end(),
                                    [&](const Lineage& cell) { return cell.rank == rank; });
  std::vector<Index> cell_number(mesh.cell_count(), no_index);
  std::vector<Index> vertex_number(mesh.vertex_count(), no_index);
  for (int ring = 0; ring <= (is_idle ? 0 : rings); ++ring) {
    const std::vector<Index> inside = vertex_number;
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      const auto vertices = mesh.cell(cell);
      if (whole.lineage[cell].rank == rank || (is_idle && cell == 0) ||
          std::any_of(vertices.begin(), vertices.end(), [&](Index v) { return inside[v] == 0; })) {
        cell_number[cell] = 0;
        std::for_each(vertices.begin(), vertices.end(), [&](Index v) { vertex_number[v] = 0; });
      }
    }
  }

  Part<Dim> part;
  MeshArrays<Dim>& arrays = part.mesh.arrays();
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (vertex_number[vertex] != no_index) {
      vertex_number[vertex] = arrays.add_vertex(mesh.vertex(vertex));
      part.keys.push_back(whole.keys[vertex]);
    }
  }
  arrays.nets.reserve(mesh.arrays().nets.size());
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (cell_number[cell] == no_index) {
      continue;
    }
    if (Dim == 3 && mesh.shape(cell) == Shape::polytope) {
      arrays.first_face.resize(arrays.cells.size() + 1, arrays.faces.size());
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) { arrays.faces.push_back(loop); });
      arrays.first_face.push_back(arrays.faces.size());
    }
    cell_number[cell] = arrays.add_cell(mesh.shape(cell), mesh.cell(cell));
    arrays.copy_curve(cell_number[cell], mesh.arrays(), cell);
    part.lineage.push_back(whole.lineage[cell]);
  }
  for (Jagged<Index>* rows : {&arrays.cells, &arrays.faces}) {
    std::transform(rows->items.begin(), rows->items.end(), rows->items.begin(),
                   [&](Index vertex) { return vertex_number[vertex]; });
  }
  for (const Group& group : mesh.groups()) {
    arrays.groups.push_back(
        restricted(group, group.dimension == Dim ? cell_number : vertex_number));
  }
  arrays.inherit(mesh.arrays());
  return part;
}

/// A rank's part of the final mesh. It keeps `rings` on the way, and one fewer at the end.
template <int Dim>
Part<Dim> refined_part(const Part<Dim>& whole, int rank, int rings, int levels, Split split) {
  Part<Dim> part = trimmed(whole, rank, rings);
  for (int level = 0; level < levels; ++level) {
    report_progress("refining", 1.0 * level / levels);
    part.refine(split);
    part = trimmed(part, rank, rings);
  }
  part.split_faces();
  return trimmed(part, rank, rings - 1);
}

} // namespace polyspline::detail
