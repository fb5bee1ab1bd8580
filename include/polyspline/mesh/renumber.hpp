/// \file
/// Numbers vertices so that neighbours in space are neighbours in memory.
#pragma once

#include <polyspline/mesh/mesh.hpp>

namespace polyspline::detail {

/// Numbers the vertices as the cells meet them, and returns the old number of each. Edges and faces
/// follow the vertices, so every later pass over the mesh then reads what is in the cache.
template <int Dim> Buffer<Index> renumber_vertices(Mesh<Dim>& mesh) {
  MeshArrays<Dim>& arrays = mesh.arrays();
  Buffer<Index> new_number(mesh.vertex_count(), no_index);
  Buffer<Index> old_number(mesh.vertex_count());
  Index next = 0;
  const auto meet = [&](Index vertex) {
    if (new_number[vertex] == no_index) {
      old_number[next] = vertex;
      new_number[vertex] = next++;
    }
    return new_number[vertex];
  };
  const auto rename = [&](Jagged<Index>& rows) {
    std::transform(rows.items.begin(), rows.items.end(), rows.items.begin(), meet);
  };
  rename(arrays.cells);
  rename(arrays.faces);
  for (Group& group : arrays.groups) {
    if (group.dimension < Dim) {
      rename(group.members);
    }
  }
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    meet(vertex);
  }
  Buffer<Point<Dim>> vertices(old_number.size());
  parallel_for(next, [&](Index vertex) { vertices[vertex] = mesh.vertex(old_number[vertex]); });
  arrays.vertices = std::move(vertices);
  return old_number;
}

} // namespace polyspline::detail
