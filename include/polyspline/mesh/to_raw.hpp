/// \file
/// Lays a `Mesh` out as files hold it.
#pragma once

#include <polyspline/mesh/import/cell_faces.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/topology.hpp>

#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// Adds a straight cell under its standard type, if it has one.
template <int Dim> void add_straight_cell(const Mesh<Dim>& mesh, Index cell, RawMesh& raw) {
  const auto vertices = mesh.cell(cell);
  const Index size = count(vertices);
  if (Dim == 2 || mesh.shape(cell) != Shape::polytope) {
    const auto row = raw.cells[raw.add_cell(element_kind(Dim, size, size).type, vertices)];
    for (int corner = 0; mesh.shape(cell) == Shape::tensor && corner < size; ++corner) {
      row[corner] = vertices[around_to_tensor[corner]];
    }
    return;
  }
  Jagged<Index> loops;
  std::vector<Index> row;
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    loops.push_back(loop);
    row.insert(row.end(), loop.begin(), loop.end());
    row.push_back(no_index);
  });
  CellFaces shell;
  shell.assign(loops);
  std::vector<Index> corners;
  const CellType type = shell.recognise(corners);
  raw.add_cell(type, type == CellType::polyhedron ? row : corners);
}

/// Adds all cells, and gives every quad or hex all its second-order nodes.
template <int Dim> void add_curved_cells(const Mesh<Dim>& mesh, RawMesh& raw) {
  const auto topology = make_topology(mesh);
  std::vector<Index> point_of(topology.node_count(), no_index);
  std::iota(point_of.begin(), point_of.begin() + mesh.vertex_count(), 0);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.shape(cell) != Shape::tensor) {
      add_straight_cell(mesh, cell, raw);
      continue;
    }
    Net<Dim> values = net(mesh, cell);
    coefficients_to_values<Dim>(values);
    const auto nodes = topology.cell_net(mesh, cell);
    std::array<Index, net_size<Dim>> row{};
    for (int i = 0; i < net_size<Dim>; ++i) {
      const int position = node_in_net<Dim>[i];
      if (point_of[nodes[position]] == no_index) {
        point_of[nodes[position]] = count(raw.points);
        raw.points.emplace_back(Point<3>::Zero()).template head<Dim>() = values[position];
      }
      row[i] = point_of[nodes[position]];
    }
    raw.add_element(element_kind(Dim, corner_count<Dim>, net_size<Dim>), row);
  }
}

/// Appends the members of groups that are not cells of the mesh, each once, and the groups.
inline void add_raw_groups(const std::vector<Group>& groups, int dimension, RawMesh& raw) {
  std::unordered_map<std::uint64_t, Index> cell_of;
  for (const Group& group : groups) {
    std::vector<Index> cells;
    for (Index member = 0; member < group.members.size(); ++member) {
      const auto row = group.members[member];
      if (group.dimension == dimension) {
        cells.push_back(row[0]);
        continue;
      }
      const auto [known, added] = cell_of.emplace(vertex_set_hash(row), raw.cells.size());
      if (added) {
        raw.add_cell(static_cast<CellType>(group.dimension), row);
      }
      cells.push_back(known->second);
    }
    if (!cells.empty()) {
      raw.groups.push_back({group.name, group.number, std::move(cells)});
    }
  }
}

inline void drop_unused_points(RawMesh& raw) {
  std::vector<Index> image(raw.points.size(), no_index);
  for (const Index node : raw.cells.items) {
    if (node != no_index) {
      image[node] = 0;
    }
  }
  Index kept = 0;
  for (Index point = 0; point < count(image); ++point) {
    if (image[point] != no_index) {
      raw.points[kept] = raw.points[point];
      image[point] = kept++;
    }
  }
  raw.points.resize(kept);
  raw.renumber(image);
}

/// The cells come first and in order, all positive. Each group has members of one dimension.
template <int Dim> RawMesh to_raw(const Mesh<Dim>& mesh, bool curved = true) {
  RawMesh raw;
  raw.points.assign(mesh.vertex_count(), Point<3>::Zero());
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    raw.points[vertex].template head<Dim>() = mesh.vertex(vertex);
  }
  if (curved && !mesh.arrays().nets.empty()) {
    add_curved_cells(mesh, raw);
  } else {
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      add_straight_cell(mesh, cell, raw);
    }
  }
  add_raw_groups(mesh.groups(), Dim, raw);
  drop_unused_points(raw);
  return raw;
}

} // namespace polyspline::detail
