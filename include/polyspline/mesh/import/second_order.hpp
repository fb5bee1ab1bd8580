/// \file
/// Curves the cells of a mesh through the second-order nodes of a file. The nodes that a
/// serendipity element lacks have no bulge. Edges and faces that the file lists as cells of their
/// own count too, which is how a polytope gets its curvature.
#pragma once

#include <polyspline/mesh/curve/bulges.hpp>
#include <polyspline/mesh/import/complete.hpp>

#include <vector>

namespace polyspline::detail {

/// The `entity_key` of the entity whose middle is `node`, in a cell of second order.
inline std::uint64_t key_of_node(CellType type, std::span<const Index> row, int node) {
  std::uint64_t key = 0;
  for (const int corner : corners_of_node(type, node)) {
    key += entity_key(row.subspan(corner, 1));
  }
  return key;
}

/// The mesh has the same points as the file.
template <int Dim> void curve_cells(Mesh<Dim>& mesh, const RawMesh& raw) {
  BulgeMap<Dim> bulges;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    const CellType type = raw.types[cell];
    if (!is_quadratic(type)) {
      continue;
    }
    mesh.arrays().is_second_order |= dimension_of(type) == Dim;
    const auto row = raw.cells[cell];
    for (int node = quadratic_type(type).corners; node < count(row); ++node) {
      const Point<Dim>& point = mesh.vertex(row[node]);
      const Point<Dim> bulge =
          point - serendipity_middle(mesh.arrays().vertices.data(), type, row.first(node));
      constexpr double rounding = 2e-6; // Of a file, as a share of the entity's radius.
      const Point<Dim> radius = point - mesh.vertex(row[corners_of_node(type, node)[0]]);
      if (bulge.norm() > rounding * radius.norm()) {
        bulges[key_of_node(type, row, node)] = bulge;
      }
    }
  }
  if (bulges.empty()) {
    return;
  }
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    apply_bulges(mesh, cell, bulges);
  }

  CellBulges<Dim> own;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    own.read(mesh, cell);
    for (Index i = 0; i < own.size(); ++i) {
      if (!is_zero(own.bulges[i])) {
        bulges.erase(entity_key(own.entities[i]));
      }
    }
  }
  Index straightened = 0;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (const CellType type = raw.types[cell]; is_quadratic(type) && dimension_of(type) == Dim) {
      bool is_lost = false;
      for (int node = quadratic_type(type).corners; node < count(raw.cells[cell]); ++node) {
        is_lost = is_lost || bulges.contains(key_of_node(type, raw.cells[cell], node));
      }
      straightened += is_lost ? 1 : 0;
    }
  }
  if (straightened > 0) {
    mesh.arrays().warnings.push_back(
        text(counted(straightened, "curved cell was", "curved cells were"),
             " straightened in part, at hanging nodes or repeated vertices."));
  }
}

} // namespace polyspline::detail
