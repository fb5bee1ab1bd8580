/// \file
/// Lays a `Mesh` out as files hold it.
#pragma once

#include <polyspline/mesh/import/cell_faces.hpp>
#include <polyspline/mesh/import/second_order.hpp>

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

/// Gives the cells of standard types all their second-order nodes. The curved edges and faces that
/// lie only between general polytopes follow as cells of their own.
template <int Dim> void add_second_order_nodes(const Mesh<Dim>& mesh, RawMesh& raw) {
  BulgeMap<Dim> bulges;
  CellBulges<Dim> own;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    own.read(mesh, cell);
    own.add_to(bulges);
  }
  std::unordered_map<std::uint64_t, Index> middle_of;
  std::vector<Index> row;
  const auto add_elevated = [&](CellType linear, std::span<const Index> corners) {
    row.assign(corners.begin(), corners.end());
    CellType type = linear;
    for (const QuadraticType& quadratic : quadratic_types) {
      type = quadratic.linear == linear && quadratic.corners == count(row) ? quadratic.type : type;
    }
    while (is_quadratic(type) && count(row) < quadratic_type(type).all_nodes) {
      const std::uint64_t key = key_of_node(type, row, count(row));
      const auto [middle, is_new] = middle_of.try_emplace(key, count(raw.points));
      if (is_new) {
        raw.points.push_back(serendipity_middle(raw.points.data(), type, row));
        if (const auto bulge = bulges.find(key); bulge != bulges.end()) {
          raw.points.back().template head<Dim>() += bulge->second;
        }
      }
      row.push_back(middle->second);
    }
    raw.add_cell(type, row);
  };
  const Jagged<Index> cells = std::exchange(raw.cells, {});
  const Buffer<CellType> types = std::exchange(raw.types, {});
  for (Index cell = 0; cell < cells.size(); ++cell) {
    add_elevated(types[cell], cells[cell]);
  }
  for (Index cell = 0; cell < cells.size(); ++cell) {
    own.read(mesh, cell);
    for (Index i = 0; i < own.size(); ++i) {
      if (!is_zero(own.bulges[i]) && !middle_of.contains(entity_key(own.entities[i]))) {
        add_elevated(own.entities[i].size() == 2 ? CellType::line : CellType::polygon,
                     own.entities[i]);
      }
    }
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
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    add_straight_cell(mesh, cell, raw);
  }
  if (curved && has_curved_cell(mesh)) {
    add_second_order_nodes(mesh, raw);
  }
  add_raw_groups(mesh.groups(), Dim, raw);
  drop_unused_points(raw);
  return raw;
}

} // namespace polyspline::detail
