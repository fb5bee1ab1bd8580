/// \file
/// Regular grids.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <array>
#include <limits>

namespace polyspline {

/// The box from the origin to `size`, with `cells[a]` quads or hexes along axis a.
template <int Dim>
Mesh<Dim> grid(const std::array<Index, std::size_t{Dim}>& cells, const Point<Dim>& size) {
  double vertices = 1;
  for (int axis = 0; axis < Dim; ++axis) {
    if (cells[axis] < 1 || !(size[axis] > 0) || !std::isfinite(size[axis])) {
      throw InputError(detail::text(
          "a grid needs at least one cell and a positive size along each axis, but axis ", axis,
          " has ", cells[axis], " cells and the size ", size[axis], "."));
    }
    vertices *= cells[axis] + 1.0;
  }
  constexpr double bytes_per_vertex = 200.0 * Dim; // With its topology and its space.
  if (vertices * bytes_per_vertex > detail::memory_limit() ||
      vertices * detail::net_size<Dim> > std::numeric_limits<Index>::max()) {
    throw InputError(detail::text("a grid of ", vertices, " vertices is too large: it needs about ",
                                  std::ceil(vertices * bytes_per_vertex / detail::gibibyte),
                                  " GiB of memory. Use fewer cells."));
  }
  std::array<Index, Dim> stride{1};
  Index cell_count = cells[0];
  for (int axis = 1; axis < Dim; ++axis) {
    stride[axis] = stride[axis - 1] * (cells[axis - 1] + 1);
    cell_count *= cells[axis];
  }
  detail::MeshArrays<Dim> mesh;
  mesh.vertices.resize(static_cast<std::size_t>(vertices));
  detail::parallel_for(detail::count(mesh.vertices), [&](Index vertex) {
    for (int axis = 0; axis < Dim; ++axis) {
      const Index step = vertex / stride[axis] % (cells[axis] + 1);
      mesh.vertices[vertex][axis] = size[axis] * step / cells[axis];
    }
  });
  mesh.shapes.assign(cell_count, Shape::tensor);
  mesh.cells = detail::Jagged<Index>::with_lengths(cell_count,
                                                   [](Index) { return detail::corner_count<Dim>; });
  detail::parallel_for(cell_count, [&](Index cell) {
    for (int corner = 0; corner < detail::corner_count<Dim>; ++corner) {
      Index vertex = 0;
      Index rest = cell;
      for (int axis = 0; axis < Dim; ++axis) {
        vertex += stride[axis] * (rest % cells[axis] + detail::digit(corner, 2, axis));
        rest /= cells[axis];
      }
      mesh.cells[cell][corner] = vertex;
    }
  });
  return Mesh<Dim>(std::move(mesh));
}

/// The unit square or cube, with `cells` along each axis.
template <int Dim> Mesh<Dim> grid(Index cells) {
  std::array<Index, Dim> counts{};
  counts.fill(cells);
  return grid<Dim>(counts, Point<Dim>::Ones());
}

/// The unit square or cube with every kind of element: three cells in its middle are one L-shaped
/// polytope, around which a space has Q2 cells, and splines further out.
template <int Dim> Mesh<Dim> hybrid_grid(Index cells) {
  if (cells < 2) {
    throw InputError(detail::text("a hybrid grid cannot have ", cells,
                                  " cells along an axis. Give at least 2."));
  }
  const Mesh<Dim> regular = grid<Dim>(cells);
  const Index row = cells + 1;
  const Index first = (cells - 1) / 2 * (1 + cells + (Dim == 3 ? cells * cells : 0));
  const std::array merged{first, first + 1, first + cells};
  detail::MeshArrays<Dim> mesh;
  mesh.vertices = regular.arrays().vertices;
  for (Index cell = 0; cell < regular.cell_count(); ++cell) {
    if (std::find(merged.begin(), merged.end(), cell) == merged.end()) {
      mesh.add_cell(Shape::tensor, regular.cell(cell));
    }
  }
  std::array<Index, 8> outline{0, 1, 2, row + 2, row + 1, 2 * row + 1, 2 * row, row};
  for (Index& vertex : outline) {
    vertex += regular.cell(first)[0];
  }
  if constexpr (Dim == 2) {
    mesh.add_cell(Shape::polytope, outline);
  } else {
    detail::Jagged<Index> faces;
    for (std::size_t i = 0; i < outline.size(); ++i) {
      const Index next = outline[(i + 1) % outline.size()];
      faces.push_back({outline[i], next, next + row * row, outline[i] + row * row});
    }
    for (const Index cell : merged) {
      int side = 0;
      regular.for_each_facet(cell, [&](std::span<const Index> loop) {
        if (side++ >= 4) {
          faces.push_back(loop);
        }
      });
    }
    mesh.add_polyhedron(faces);
  }
  return Mesh<Dim>(std::move(mesh));
}

} // namespace polyspline
