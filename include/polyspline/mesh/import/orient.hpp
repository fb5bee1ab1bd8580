/// \file
/// Gives all cells one orientation.
///
/// Neighbours must run through their common facet in opposite directions. That settles each
/// connected piece up to a sign, which its total volume decides: a single cell's volume does not
/// tell, because a tangled cell's may be negative.
#pragma once

#include <polyspline/mesh/import/cell_faces.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <atomic>
#include <vector>

namespace polyspline::detail {

/// A facet as one cell sees it.
struct FacetSide {
  std::uint64_t hash; ///< Of the vertices; after pairing, the number of the side across.
  Index cell;
  /// The sum of the neighbours of the smallest vertex, doubled, plus 1 if the larger follows it.
  std::uint32_t course;
};

inline constexpr std::uint64_t open_side = ~std::uint64_t{0};

/// Pairs the sides that have the same vertices. Returns a cell at a facet of more than two.
inline Index pair_sides(Buffer<FacetSide>& sides, const Buffer<Index>& smallest, Index vertices) {
  auto buckets = bucket_sort<Index>(vertices, [&](const auto& put) {
    for (Index side = 0; side < count(smallest); ++side) {
      put(smallest[side], side);
    }
  });
  std::vector<Index> crowded(vertices / default_grain + 1, no_index);
  parallel_for(vertices, [&](Index vertex) {
    const auto bucket = buckets[vertex];
    if (bucket.size() > 64) { // Sorting brings partners together, so the search below stays short.
      std::stable_sort(bucket.begin(), bucket.end(),
                       [&](Index a, Index b) { return sides[a].hash < sides[b].hash; });
    }
    for (std::size_t i = 0; i < bucket.size(); ++i) {
      if (bucket[i] == no_index) {
        continue;
      }
      FacetSide& side = sides[bucket[i]];
      const std::uint64_t hash = std::exchange(side.hash, open_side);
      const std::size_t end = bucket.size() > 64 ? std::min(i + 3, bucket.size()) : bucket.size();
      for (std::size_t j = i + 1; j < end; ++j) {
        if (bucket[j] != no_index && sides[bucket[j]].hash == hash) {
          if (side.hash != open_side || side.cell == sides[bucket[j]].cell) {
            crowded[vertex / default_grain] = sides[bucket[j]].cell;
          }
          sides[bucket[j]].hash = bucket[i];
          side.hash = std::exchange(bucket[j], no_index);
        }
      }
    }
  });
  return *std::max_element(crowded.begin(), crowded.end());
}

template <int Dim> std::string cell_in_words(const Mesh<Dim>& mesh, Index cell) {
  return text("cell ", cell, " near ", place(centre(mesh, mesh.cell(cell))));
}

/// The sides of each cell, in the order of `Mesh::for_each_facet`, paired.
template <int Dim> Jagged<FacetSide> paired_sides(const Mesh<Dim>& mesh) {
  auto sides = Jagged<FacetSide>::with_lengths(mesh.cell_count(),
                                               [&](Index cell) { return mesh.facet_count(cell); });
  Buffer<Index> smallest(sides.items.size());
  parallel_for(mesh.cell_count(), [&](Index cell) {
    std::size_t side = sides.offsets[cell];
    mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      const std::size_t at = std::min_element(loop.begin(), loop.end()) - loop.begin();
      const std::uint32_t next = loop[at + 1 == loop.size() ? 0 : at + 1];
      const std::uint32_t previous = loop[at == 0 ? loop.size() - 1 : at - 1];
      const bool rising = Dim == 2 ? at == 0 : next > previous;
      smallest[side] = loop[at];
      sides.items[side++] = {vertex_set_hash(loop), cell, 2 * (next + previous) + (rising ? 1 : 0)};
    });
  });
  if (const Index cell = pair_sides(sides.items, smallest, mesh.vertex_count()); cell != no_index) {
    throw InputError(text(cell_in_words(mesh, cell), " has ", Dim == 2 ? "an edge" : "a face",
                          " that already lies between two cells, so the mesh is not manifold. "
                          "Remove the cell that is repeated or overlaps."));
  }
  return sides;
}

/// Mirrors a straight cell. Its facets keep their order only if it is a polyhedron.
template <int Dim> void mirror_cell(MeshArrays<Dim>& mesh, Index cell) {
  const auto vertices = mesh.cells[cell];
  if (mesh.shapes[cell] == Shape::tensor) {
    for (int corner = 0; corner < corner_count<Dim>; corner += 4) {
      std::swap(vertices[corner + 1], vertices[corner + 2]);
    }
  } else if (Dim == 2 || mesh.shapes[cell] == Shape::simplex) {
    std::reverse(vertices.begin() + 1, vertices.end());
  } else {
    for (Index face = mesh.first_face[cell]; face < mesh.first_face[cell + 1]; ++face) {
      std::reverse(mesh.faces[face].begin(), mesh.faces[face].end());
    }
  }
}

/// Which cells to mirror. Throws where no choice makes all neighbours agree.
template <int Dim>
std::vector<char> cells_to_mirror(const Mesh<Dim>& mesh, const Jagged<FacetSide>& sides) {
  const Index cells = mesh.cell_count();
  Buffer<double> measures(cells);
  std::atomic<bool> settled = true;
  parallel_for(cells, [&](Index cell) {
    measures[cell] = cell_measure(mesh, cell);
    bool agrees = measures[cell] > 0;
    for (const FacetSide& side : sides[cell]) {
      agrees &= side.hash == open_side || (side.course ^ sides.items[side.hash].course) == 1;
    }
    if (!agrees) {
      settled.store(false, std::memory_order_relaxed);
    }
  });
  std::vector<char> mirrored(cells);
  if (settled) {
    return mirrored;
  }
  Turns turns(cells);
  for (const FacetSide& side : sides.items) {
    if (side.hash != open_side && side.cell < sides.items[side.hash].cell) {
      const FacetSide& other = sides.items[side.hash];
      if (side.course / 2 != other.course / 2 ||
          !turns.relate(side.cell, other.cell, side.course == other.course)) {
        throw InputError(text(cell_in_words(mesh, side.cell), " and cell ", other.cell,
                              " are joined with a twist. Check the order of their vertices."));
      }
    }
  }
  std::vector<double> total(cells);
  std::vector<char> bounded(cells);
  for (Index cell = 0; cell < cells; ++cell) {
    total[turns.leader(cell)] += turns.turned(cell) ? -measures[cell] : measures[cell];
    for (const FacetSide& side : sides[cell]) {
      if (side.hash == open_side) {
        bounded[turns.leader(cell)] = 1;
      }
    }
  }
  for (Index cell = 0; cell < cells; ++cell) {
    const Index leader = turns.leader(cell);
    if (bounded[leader] == 0) {
      throw InputError(text(cell_in_words(mesh, cell),
                            " is in a piece of the mesh that has no boundary, so it covers itself. "
                            "Remove the cells that are repeated, or unroll a periodic mesh."));
    }
    mirrored[cell] = static_cast<char>(turns.turned(cell) != (total[leader] < 0));
  }
  return mirrored;
}

/// The facets that have one cell only, oriented outwards.
struct OpenFacets {
  Jagged<Index> loops;
  std::vector<Index> cells;
  std::vector<Index>
      pieces; ///< The first open facet of the cells that facets connect with this one.
};

/// Fills in `open.pieces`.
inline void find_pieces(const Jagged<FacetSide>& sides, OpenFacets& open) {
  DisjointSets pieces(sides.size());
  for (std::size_t i = 0; i < sides.items.size(); ++i) {
    if (const FacetSide& side = sides.items[i]; side.hash < i) {
      pieces.join(side.cell, sides.items[side.hash].cell);
    }
  }
  std::vector<Index> first(sides.size(), no_index);
  for (const Index cell : open.cells) {
    Index& known = first[pieces.find(cell)];
    known = known == no_index ? count(open.pieces) : known;
    open.pieces.push_back(known);
  }
}

/// Orients a mesh of straight cells, and returns its boundary.
template <int Dim> OpenFacets orient_cells(Mesh<Dim>& mesh) {
  const Jagged<FacetSide> sides = paired_sides(mesh);
  const std::vector<char> mirrored = cells_to_mirror(mesh, sides);
  OpenFacets open;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto own = sides[cell];
    if (std::any_of(own.begin(), own.end(), [](auto& side) { return side.hash == open_side; })) {
      int facet = 0;
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
        if (own[facet++].hash == open_side) {
          open.loops.push_back(loop);
          open.cells.push_back(cell);
          if (const auto stored = open.loops[open.loops.size() - 1]; mirrored[cell] != 0) {
            std::reverse(stored.begin(), stored.end());
          }
        }
      });
    }
    if (mirrored[cell] != 0) {
      mirror_cell(mesh.arrays(), cell);
    }
  }
  find_pieces(sides, open);
  return open;
}

} // namespace polyspline::detail
