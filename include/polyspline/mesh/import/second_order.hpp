/// \file
/// Curves the quads and hexes of a mesh through the second-order nodes of a file.
///
/// Each edge, face and cell gets a *bulge*: how far its middle node is from where its border alone
/// would put it. A bulge depends on no orientation, so neighbours can share it. It is zero for the
/// nodes that a serendipity element lacks, and when an edge has to be straightened, the faces
/// around it follow.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/topology.hpp>

#include <vector>

namespace polyspline::detail {

/// The corners of the entity at a position of a net.
template <int Dim> void corners_at(int position, std::span<const Index> around, auto& result) {
  result.clear();
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    bool inside = true;
    for (int axis = 0; axis < Dim; ++axis) {
      const int step = digit(position, net_order, axis);
      inside &= step == 1 || step == net_degree * digit(corner, 2, axis);
    }
    if (inside) {
      result.push_back(around[around_to_tensor[corner]]);
    }
  }
}

/// Whether each node is on a simplex or a polytope, and so has to stay straight.
template <int Dim>
std::vector<char> straight_nodes(const Mesh<Dim>& mesh, const Topology<Dim>& topology) {
  std::vector<char> straight(topology.node_count());
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.shape(cell) != Shape::tensor) {
      straight[topology.cell_node(cell)] = 1;
      for (const Index facet : topology.cell_facets[cell]) {
        topology.for_each_in_closure(topology.facet_node(facet),
                                     [&](Index node) { straight[node] = 1; });
      }
    }
  }
  return straight;
}

/// `cell_of` gives the cell of the mesh for each cell of the file, or `no_index`. Both have the
/// same points.
template <int Dim>
void curve_cells(Mesh<Dim>& mesh, const RawMesh& raw, std::span<const Index> cell_of) {
  const auto topology = make_topology(mesh);
  const std::vector<char> straight = straight_nodes(mesh, topology);
  std::vector<Point<Dim>> bulges(topology.node_count(), Point<Dim>::Zero());
  std::vector<Index> corners;
  Index straightened = 0;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (cell_of[cell] == no_index ||
        raw.types[cell] != (Dim == 2 ? CellType::quadratic_quad : CellType::quadratic_hexahedron)) {
      continue;
    }
    const auto nodes = raw.cells[cell];
    Net<Dim> own;
    own.fill(Point<Dim>::Zero());
    for (Index i = 0; i < count(nodes); ++i) {
      own[node_in_net<Dim>[i]] = mesh.vertex(nodes[i]) - mesh.vertex(nodes[0]);
    }
    for (int axis = 0; axis < Dim; ++axis) {
      for_each_line<Dim>(own, axis,
                         [](const auto& a, auto& b, const auto& c) { b -= (a + c) / 2; });
    }
    // Less than this is the rounding of the file.
    const double noise = 1e-6 * own.back().norm();
    bool lost = false;
    for (Index i = corner_count<Dim>; i < count(nodes); ++i) {
      const int position = node_in_net<Dim>[i];
      if (own[position].norm() > noise) {
        corners_at<Dim>(position, nodes, corners);
        const Index node = position == net_size<Dim> / 2 ? topology.cell_node(cell_of[cell])
                                                         : topology.find(corners);
        if (node == no_index || straight[node] != 0) {
          lost = true;
        } else {
          bulges[node] = own[position];
        }
      }
    }
    straightened += lost ? 1 : 0;
  }
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.shape(cell) != Shape::tensor) {
      continue;
    }
    const auto nodes = topology.cell_net(mesh, cell);
    Net<Dim> points;
    bool curved = false;
    for (int i = 0; i < net_size<Dim>; ++i) {
      points[i] = nodes[i] < mesh.vertex_count() ? mesh.vertex(nodes[i]) : bulges[nodes[i]];
      curved |= bulges[nodes[i]].squaredNorm() > 0;
    }
    if (curved) {
      for (int axis = 0; axis < Dim; ++axis) {
        for_each_line<Dim>(points, axis,
                           [](const auto& a, auto& b, const auto& c) { b = 2 * b + (a + c) / 2; });
      }
      mesh.arrays().curve(cell, points);
    }
  }
  if (straightened > 0) {
    mesh.arrays().warnings.push_back(text(
        counted(straightened, "curved cell was", "curved cells were"),
        " straightened along the border with cells that are not ", Dim == 2 ? "quads." : "hexes."));
  }
}

} // namespace polyspline::detail
