/// \file
/// Seeded ugly meshes. Each fills the unit square or cube exactly.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesh/topology.hpp>

#include <cstdint>
#include <map>
#include <vector>

namespace polyspline::testing {

/// Random numbers that are the same with every standard library.
class Dice {
public:
  explicit Dice(std::uint64_t seed) : state_(detail::mix(seed)) {}
  double between(double low, double high) {
    return low + (high - low) * 0x1p-53 * static_cast<double>(detail::mix(state_++) >> 11U);
  }
  Index below(Index size) { return static_cast<Index>(between(0, size)); }

private:
  std::uint64_t state_;
};

/// A grid whose vertices move by up to `amount` of a cell along each axis, but stay on the sides of
/// the box. From about 0.25 on, corners of cells are inverted.
template <int Dim> Mesh<Dim> shaken_grid(Index cells, double amount, std::uint64_t seed) {
  Dice dice(seed);
  Mesh<Dim> mesh = grid<Dim>(cells);
  for (Point<Dim>& point : mesh.arrays().vertices) {
    for (double& x : point) {
      x += x > 0 && x < 1 ? dice.between(-amount, amount) / cells : 0;
    }
  }
  return mesh;
}

/// The outward facets around a set of cells.
template <int Dim>
detail::Jagged<Index> surface_of(const Mesh<Dim>& mesh, const detail::Topology<Dim>& topology,
                                 const std::vector<Index>& cells) {
  detail::Jagged<Index> facets;
  for (const Index cell : cells) {
    const Index* facet = topology.cell_facets[cell].data();
    mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      if (!detail::holds(cells, topology.neighbour(cell, *facet++))) {
        facets.push_back(loop);
      }
    });
  }
  return facets;
}

/// Joins neighbours at random into polytopes of up to `largest` cells, of any shape without a hole.
template <int Dim> Mesh<Dim> agglomerate(const Mesh<Dim>& mesh, Index largest, std::uint64_t seed) {
  Dice dice(seed);
  const auto topology = detail::make_topology(mesh);
  detail::DisjointSets sets(mesh.cell_count());
  std::map<Index, std::vector<Index>> members;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    members[cell] = {cell};
  }
  for (Index attempt = 0; attempt < mesh.cell_count(); ++attempt) {
    const auto [first, second] = topology.facet_cells[dice.below(topology.facet_count())];
    const Index a = sets.find(first);
    const Index b = second == detail::no_index ? a : sets.find(second);
    std::vector<Index> both = members[a];
    both.insert(both.end(), members[b].begin(), members[b].end());
    if (a != b && detail::count(both) <= largest &&
        detail::is_sphere<Dim>(surface_of(mesh, topology, both))) {
      sets.join(a, b);
      members.erase(std::max(a, b));
      members[std::min(a, b)] = both;
    }
  }
  detail::MeshArrays<Dim> result;
  result.vertices = mesh.arrays().vertices;
  for (const auto& [first, cells] : members) {
    if (cells.size() == 1 && mesh.shape(first) != Shape::polytope) {
      result.add_cell(mesh.shape(first), mesh.cell(first));
    } else if constexpr (Dim == 2) {
      result.add_cell(Shape::polytope, detail::chain(surface_of(mesh, topology, cells))[0]);
    } else {
      result.add_polyhedron(surface_of(mesh, topology, cells));
    }
  }
  return Mesh<Dim>(std::move(result));
}

/// Cubes or squares joined into L, U, S and other shapes, after a shake by `amount`.
template <int Dim>
Mesh<Dim> random_agglomeration(Index cells, Index largest, std::uint64_t seed, double amount = 0) {
  return agglomerate(shaken_grid<Dim>(cells, amount, seed), largest, seed + 1);
}

/// Triangles, quads and jagged polygons, made of the halves of a shaken grid's cells.
inline Mesh<2> random_polygons(Index cells, std::uint64_t seed) {
  Dice dice(seed);
  const Mesh<2> quads = shaken_grid<2>(cells, 0.24, seed);
  detail::MeshArrays<2> triangles;
  triangles.vertices = quads.arrays().vertices;
  for (Index cell = 0; cell < quads.cell_count(); ++cell) {
    const auto v = quads.cell(cell);
    const bool rises = dice.below(2) == 0;
    triangles.add_cell(Shape::simplex, std::array{v[0], v[1], rises ? v[3] : v[2]});
    triangles.add_cell(Shape::simplex, std::array{v[3], v[2], rises ? v[0] : v[1]});
  }
  return agglomerate(Mesh<2>(std::move(triangles)), 10, seed + 1);
}

/// A plane mesh pulled into `layers` of prisms, whose ends are large and often dented faces. The
/// vertices between layers move up or down by `warp` of a layer.
inline Mesh<3> prisms_over(const Mesh<2>& base, Index layers, double warp = 0,
                           std::uint64_t seed = 0) {
  Dice dice(seed);
  detail::MeshArrays<3> result;
  const Index n = base.vertex_count();
  for (Index vertex = 0; vertex < (layers + 1) * n; ++vertex) {
    const Index layer = vertex / n;
    const double z = layer + (layer % layers == 0 ? 0 : dice.between(-warp, warp));
    result.add_vertex({base.vertex(vertex % n)[0], base.vertex(vertex % n)[1], z / layers});
  }
  for (Index low = 0; low < layers * n; low += n) {
    for (Index cell = 0; cell < base.cell_count(); ++cell) {
      detail::Jagged<Index> sides;
      detail::Jagged<Index> faces;
      base.for_each_facet(cell, [&](std::span<const Index> v) {
        sides.push_back({low + v[0], low + v[1]});
        faces.push_back({low + v[0], low + v[1], low + n + v[1], low + n + v[0]});
      });
      detail::Loop end = detail::chain(sides)[0];
      faces.push_back(detail::Loop(end.rbegin(), end.rend()));
      for (Index& vertex : end) {
        vertex += n;
      }
      faces.push_back(end);
      result.add_polyhedron(faces);
    }
  }
  return Mesh<3>(std::move(result));
}

} // namespace polyspline::testing
