/// \file
/// Replaces the faces that a space cannot use by triangles and regular quads.
#pragma once

#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/repair/editor.hpp>

namespace polyspline::detail {

/// The cells for which `test(cell)` holds, in order.
template <class Test> Buffer<Index> cells_where(Index cells, const Test& test) {
  constexpr Index grain = 256;
  const auto append = [&](Index block, std::vector<Index>& found, int /*thread*/) {
    for (Index cell = block * grain; cell < std::min(cells, (block + 1) * grain); ++cell) {
      if (test(cell)) {
        found.push_back(cell);
      }
    }
  };
  return Jagged<Index>::generate(cells / grain + 1, append, 1).items;
}

/// Divides a face of `cell`. Two faces that share two edges could get the same diagonal, and then
/// the second becomes a fan.
inline void divide_face(MeshEditor<3>& editor, Index cell, std::span<const Index> loop) {
  const FaceShape face(editor.points(), loop);
  FacePieces pieces = face.divide(editor.is_fixed(cell, loop));
  const HalfEdges inner(pieces.loops);
  for (const HalfEdge& edge : inner.all()) {
    if (edge.from == no_index || edge.from > edge.to ||
        inner.face(edge.to, edge.from) == no_index) {
      continue;
    }
    const std::vector<Index> at_end = editor.cells_at(edge.to);
    for (const Index other : editor.cells_at(edge.from)) {
      if (holds(at_end, other) &&
          HalfEdges(editor.facets(other)).face(edge.from, edge.to) != no_index) {
        pieces = face.fan(face.mean());
      }
    }
  }
  editor.replace_face(cell, loop, std::move(pieces));
}

/// Leaves a repaired mesh with only triangular and quadrilateral faces, and the same cells. Warped
/// faces become their fans. `sources` has a row appended for each new vertex: its face. With
/// `fixed_only`, only faces on the boundary, between materials or in groups are split.
template <int Dim>
Mesh<Dim> split_large_faces(Mesh<Dim> mesh, Jagged<Index>* sources = nullptr,
                            bool fixed_only = false) {
  if constexpr (Dim == 3) {
    const Buffer<Index> cells = cells_where(mesh.cell_count(), [&](Index cell) {
      bool found = false;
      if (mesh.shape(cell) == Shape::polytope) {
        mesh.for_each_facet(cell, [&](auto loop) { found = found || loop.size() > 4; });
      }
      return found;
    });
    if (cells.empty()) {
      return mesh;
    }
    // Only the fan is sure to leave the cones of a cell without a kernel as they are.
    std::vector<char> is_delicate(mesh.cell_count());
    const auto judge = [&](Index i) {
      is_delicate[cells[i]] = best_viewpoint<3>(shell_of(mesh, cells[i])).depth < 1e-3 ? 1 : 0;
    };
    parallel_for(count(cells), judge, 64);
    MeshEditor<3> editor(std::move(mesh));
    for (const Index cell : cells) {
      const Jagged<Index> loops = editor.facets(cell);
      for (Index i = 0; i < loops.size(); ++i) {
        if (loops[i].size() <= 4 || (fixed_only && !editor.is_fixed(cell, loops[i]))) {
          continue;
        }
        const FaceShape face(editor.points(), loops[i]);
        const Index other = editor.neighbour(cell, loops[i]);
        if (is_delicate[cell] == 0 && (other == no_index || is_delicate[other] == 0) &&
            face.is_planar(1e-5)) {
          divide_face(editor, cell, loops[i]);
        } else {
          editor.replace_face(cell, loops[i], face.fan(face.mean()));
        }
      }
    }
    Edited<3> edited = std::move(editor).finish();
    for (Index i = 0; i < edited.sources.size() && sources != nullptr; ++i) {
      sources->push_back(edited.sources[i]);
    }
    return std::move(edited.mesh);
  } else {
    return mesh;
  }
}

} // namespace polyspline::detail
