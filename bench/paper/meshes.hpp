/// \file
/// The generated meshes of the experiments and the microbenchmarks.
#pragma once

#include <polyspline/mesh/grid.hpp>

#include <cmath>
#include <numbers>
#include <random>
#include <vector>

namespace paper {

namespace ps = polyspline;

/// Numbers in an interval that, unlike the standard distributions, are the same everywhere.
class Random {
public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double operator()(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_()), -32);
  }

private:
  std::mt19937 engine_;
};

/// Bends a mesh of the unit square or cube smoothly, so that no cell stays a parallelepiped.
template <int Dim> ps::Mesh<Dim> bent(ps::Mesh<Dim> mesh) {
  for (ps::Point<Dim>& vertex : mesh.arrays().vertices) {
    const ps::Point<Dim> x = vertex;
    for (int axis = 0; axis < Dim; ++axis) {
      vertex[axis] += 0.15 * (0.5 + x[axis]) * std::sin(std::numbers::pi * x[(axis + 1) % Dim]);
    }
  }
  return mesh;
}

/// Appends a quad or hex of `mesh` to `arrays`, as a polygon or polyhedron.
template <int Dim>
void add_as_polytope(ps::detail::MeshArrays<Dim>& arrays, const ps::Mesh<Dim>& mesh,
                     ps::Index cell) {
  if constexpr (Dim == 2) {
    const auto corners = mesh.cell(cell);
    arrays.add_cell(ps::Shape::polytope,
                    std::array{corners[0], corners[1], corners[3], corners[2]});
  } else {
    ps::detail::Jagged<ps::Index> faces;
    mesh.for_each_facet(cell, [&](std::span<const ps::Index> loop) { faces.push_back(loop); });
    arrays.add_polyhedron(faces);
  }
}

/// The paper's perturbed grid: 5% of the cells are polytopes, and each has one inner vertex pushed
/// 20% to 40% of the way along its diagonal. No two of them touch.
template <int Dim> ps::Mesh<Dim> distorted_grid(ps::Index cells) {
  constexpr int corners = ps::detail::corner_count<Dim>;
  const ps::Mesh<Dim> regular = ps::grid<Dim>(cells);
  ps::detail::MeshArrays<Dim> arrays;
  arrays.vertices = regular.arrays().vertices;
  std::vector<bool> marked(regular.cell_count());
  std::vector<bool> taken(regular.vertex_count());
  Random random(cells);
  ps::Index wanted = (regular.cell_count() + 10) / 20;
  for (ps::Index trial = 0; wanted > 0 && trial < 20 * regular.cell_count(); ++trial) {
    const auto cell = static_cast<ps::Index>(random(0, regular.cell_count()));
    const auto corner = static_cast<int>(random(0, corners));
    const auto vertices = regular.cell(cell);
    const ps::Point<Dim>& from = regular.vertex(vertices[corner]);
    if (from.minCoeff() == 0 || from.maxCoeff() == 1 ||
        std::any_of(vertices.begin(), vertices.end(), [&](ps::Index v) { return taken[v]; })) {
      continue;
    }
    const ps::Point<Dim>& opposite = regular.vertex(vertices[corners - 1 - corner]);
    arrays.vertices[vertices[corner]] += random(0.2, 0.4) * (opposite - from);
    for (const ps::Index vertex : vertices) {
      taken[vertex] = true;
    }
    marked[cell] = true;
    --wanted;
  }
  for (ps::Index cell = 0; cell < regular.cell_count(); ++cell) {
    if (marked[cell]) {
      add_as_polytope(arrays, regular, cell);
    } else {
      arrays.add_cell(ps::Shape::tensor, regular.cell(cell));
    }
  }
  return ps::Mesh<Dim>(std::move(arrays));
}

} // namespace paper
