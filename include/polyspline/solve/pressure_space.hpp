/// \file
/// The pressure of a nearly incompressible material. It has a value at each vertex of each
/// material. It is multilinear on a quad or a hex, and on any other cell the linear function that
/// fits those values best. With Q2 and P2 displacements these are the elements of Taylor and Hood.
#pragma once

#include <polyspline/mesh/shell.hpp>
#include <polyspline/space/cell_points.hpp>

namespace polyspline::detail {

/// The linear fit to the values at a cell's vertices, with a row for each point.
template <int Dim>
Matrix linear_fit(const Mesh<Dim>& mesh, Index cell, std::span<const Point<Dim>> points) {
  const auto vertices = mesh.cell(cell);
  const Point<Dim> middle = centre(mesh, vertices);
  Tensor<Dim> spread = Tensor<Dim>::Zero();
  for (const Index vertex : vertices) {
    const Point<Dim> r = mesh.vertex(vertex) - middle;
    spread += outer(r, r);
  }
  Matrix result(count(points), count(vertices));
  for (Index v = 0; v < count(vertices); ++v) {
    Point<Dim> slope = mesh.vertex(vertices[v]) - middle;
    const bool is_solid = solve_definite<Dim>(spread, slope);
    for (Index q = 0; q < count(points); ++q) {
      result(q, v) = 1.0 / count(vertices) + (is_solid ? slope.dot(points[q] - middle) : 0);
    }
  }
  return result;
}

/// The pressure's functions on a cell, with a row for each point and a column for each vertex.
template <int Dim> Matrix pressure_functions(const Mesh<Dim>& mesh, const CellPoints<Dim>& at) {
  if (mesh.shape(at.cell) != Shape::tensor) {
    return linear_fit(mesh, at.cell, at.points);
  }
  Matrix result(count(at.points), corner_count<Dim>);
  for (Index q = 0; q < count(at.points); ++q) {
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      result(q, corner) = 1;
      for (int axis = 0; axis < Dim; ++axis) {
        const double t = at.reference[q][axis];
        result(q, corner) *= digit(corner, 2, axis) == 1 ? t : 1 - t;
      }
    }
  }
  return result;
}

} // namespace polyspline::detail
