/// \file
/// The curvature of any kind of cell, read and written in one way.
///
/// Each edge, quadrilateral and hex has a *bulge*: how far its middle is from where its border
/// alone would put it. A bulge depends on no orientation, so all cells around an entity see the
/// same one. When a vertex moves or an edge is straightened, the faces and cells around it follow.
#pragma once

#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// The bulges that are not zero, by `entity_key`.
template <int Dim> using BulgeMap = std::unordered_map<std::uint64_t, Point<Dim>>;

template <int Dim> bool is_zero(const Point<Dim>& vector) {
  return vector[0] == 0 && vector[1] == 0 && vector[Dim - 1] == 0;
}

/// The corners of the entity at each position of a net.
template <int Dim> const Jagged<Index>& corners_in_net() {
  static const Jagged<Index> rows = [] {
    Jagged<Index> result;
    for (int position = 0; position < net_size<Dim>; ++position) {
      for (int corner = 0; corner < corner_count<Dim>; ++corner) {
        bool inside = true;
        for (int axis = 0; axis < Dim; ++axis) {
          const int step = digit(position, net_order, axis);
          inside = inside && (step == 1 || step == net_degree * digit(corner, 2, axis));
        }
        if (inside) {
          result.items.push_back(corner);
        }
      }
      result.close_row();
    }
    return result;
  }();
  return rows;
}

/// The entities of one cell that can bulge, with their bulges. A polyhedron lists an edge once for
/// each of its faces, and the spokes of a fan as entities without vertices.
template <int Dim> struct CellBulges {
  Jagged<Index> entities;
  std::vector<Point<Dim>> bulges;

  [[nodiscard]] Index size() const { return entities.size(); }

  /// Lists the entities as a polytope with the cell's facets has them, without bulges.
  void list_facets(const Mesh<Dim>& mesh, Index cell) {
    entities.clear();
    mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      const Index sides = count(loop);
      for (Index i = 0; i < bulge_count(sides); ++i) {
        const Index side = sides > 4 ? i / 3 : i;
        const std::array edge{loop[side % sides], loop[(side + 1) % sides]};
        entities.push_back(side == sides             ? loop
                           : sides > 4 && i % 3 != 0 ? std::span<const Index>()
                                                     : edge);
      }
    });
    bulges.assign(size(), Point<Dim>::Zero());
  }

  void read(const Mesh<Dim>& mesh, Index cell) {
    if (mesh.shape(cell) == Shape::tensor) {
      read_tensor(mesh, cell);
      return;
    }
    list_facets(mesh, cell);
    if (mesh.is_curved(cell)) {
      const auto row = mesh.arrays().bulges[mesh.arrays().curve_of[cell]];
      std::copy(row.begin(), row.end(), bulges.begin());
    }
  }

  /// Gives the cell that was read these bulges, between its vertices as they are now.
  void write(Mesh<Dim>& mesh, Index cell) const {
    MeshArrays<Dim>& arrays = mesh.arrays();
    if (std::all_of(bulges.begin(), bulges.end(), is_zero<Dim>)) {
      if (mesh.is_curved(cell)) {
        arrays.curve_of[cell] = no_index;
      }
    } else if (mesh.shape(cell) == Shape::tensor) {
      Net<Dim> points;
      for (int position = 0, next = 0; position < net_size<Dim>; ++position) {
        const auto corners = corners_in_net<Dim>()[position];
        points[position] =
            corners.size() == 1 ? mesh.vertex(mesh.cell(cell)[corners[0]]) : bulges[next++];
      }
      for (int axis = 0; axis < Dim; ++axis) {
        for_each_line<Dim>(points, axis,
                           [](const auto& a, auto& b, const auto& c) { b = 2 * b + (a + c) / 2; });
      }
      arrays.curve(cell, points);
    } else {
      arrays.curve_facets(cell, bulges);
    }
  }

  /// Adds the bulges that are not zero to a map.
  void add_to(BulgeMap<Dim>& map) const {
    for (Index i = 0; i < size(); ++i) {
      if (!is_zero(bulges[i])) {
        map[entity_key(entities[i])] = bulges[i];
      }
    }
  }

  /// Takes the bulges that a map has, and keeps the others.
  void take_from(const BulgeMap<Dim>& map) {
    for (Index i = 0; i < size(); ++i) {
      if (const auto found = map.find(entity_key(entities[i])); found != map.end()) {
        bulges[i] = found->second;
      }
    }
  }

private:
  void read_tensor(const Mesh<Dim>& mesh, Index cell) {
    entities.clear();
    bulges.clear();
    Net<Dim> points = net(mesh, cell);
    const double rounding = 1e-28 * (points.front().squaredNorm() + points.back().squaredNorm());
    for (int axis = 0; axis < Dim; ++axis) {
      for_each_line<Dim>(points, axis,
                         [](const auto& a, auto& b, const auto& c) { b = b / 2 - (a + c) / 4; });
    }
    for (int position = 0; position < net_size<Dim>; ++position) {
      if (const auto corners = corners_in_net<Dim>()[position]; corners.size() > 1) {
        for (const Index corner : corners) {
          entities.items.push_back(mesh.cell(cell)[corner]);
        }
        entities.close_row();
        bulges.push_back(points[position] * (points[position].squaredNorm() > rounding ? 1 : 0));
      }
    }
  }
};

/// Gives a cell the bulges that a map has for it.
template <int Dim> void apply_bulges(Mesh<Dim>& mesh, Index cell, const BulgeMap<Dim>& map) {
  static thread_local CellBulges<Dim> own;
  own.read(mesh, cell);
  own.take_from(map);
  own.write(mesh, cell);
}

/// The cells that have one of the vertices that are `marked`.
template <int Dim>
std::vector<Index> cells_around(const Mesh<Dim>& mesh, const std::vector<char>& marked) {
  std::vector<Index> cells;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto vertices = mesh.cell(cell);
    if (std::any_of(vertices.begin(), vertices.end(), [&](Index v) { return marked[v] != 0; })) {
      cells.push_back(cell);
    }
  }
  return cells;
}

} // namespace polyspline::detail
