/// \file
/// A mesh of quads, hexes, simplices and arbitrary polygons or polyhedra, in flat arrays.
///
/// Edges are straight and quadrilateral faces bilinear, or else quadratic, in any kind of cell. A
/// larger face is the fan of triangles about the mean of its vertices.
#pragma once

#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>
#include <polyspline/mesh/curve/true_surface.hpp>

#include <array>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// How a cell is stored. Every cell is positively oriented.
enum class Shape : std::uint8_t {
  tensor,   ///< A quad or a hex. Corner (i, j, k) of the unit cube is vertex i + 2j + 4k.
  simplex,  ///< A triangle or a tetrahedron.
  polytope, ///< A polygon, counter-clockwise, or a polyhedron, given by its faces.
};

/// A named set of cells, faces, edges or vertices.
struct Group {
  std::string name;          ///< The number as text, where the file gave no name.
  std::optional<int> number; ///< The tag in the file, if it had one.
  int dimension = 0;         ///< Of the members: 0 for vertices, the mesh's for cells.
  /// \cond INTERNAL
  detail::Jagged<Index> members;
  /// \endcond

  /// The number of members.
  [[nodiscard]] Index size() const { return members.size(); }
  /// The index of a cell alone, or else the vertices of a member, in order around a face.
  [[nodiscard]] std::span<const Index> member(Index i) const { return members[i]; }
};

namespace detail {

/// The storage of a mesh, for the algorithms that write one.
template <int Dim> struct MeshArrays {
  Buffer<Point<Dim>> vertices; ///< Some may belong to no cell.
  Buffer<Shape> shapes;
  Jagged<Index> cells; ///< The vertices of each cell; a polyhedron's once each, in any order.
  /// Polyhedron c has the rows `first_face[c]` up to `first_face[c + 1]` of `faces`. The array may
  /// end after the last polyhedron.
  Buffer<Index> first_face;
  Jagged<Index> faces; ///< Counter-clockwise as seen from outside.
  /// The position of each curved cell in `nets`, or in `bulges` unless it is a tensor cell, and
  /// else `no_index`. It may end after the last one. Neighbours agree on the shape that they share.
  Buffer<Index> curve_of;
  Buffer<Net<Dim>> nets;        ///< Their corners are the cells' vertices.
  Jagged<Point<Dim>> bulges;    ///< For each facet of a cell, those that `bulge_count` describes.
  TrueSurface<Dim> surface;     ///< That which was filled, if any.
  bool is_second_order = false; ///< Its edges are straight only where the shape is.
  std::vector<Group> groups;
  std::vector<std::string> warnings;

  Index add_vertex(const Point<Dim>& point) {
    vertices.push_back(point);
    return count(vertices) - 1;
  }

  /// Adds any cell but a polyhedron, with its vertices in the order that `Shape` describes.
  Index add_cell(Shape shape, std::span<const Index> cell) {
    shapes.push_back(shape);
    cells.push_back(cell);
    return cells.size() - 1;
  }

  /// Adds the polyhedron with the outward faces `loops`.
  Index add_polyhedron(const Jagged<Index>& loops) {
    first_face.resize(cells.size() + 1, faces.size());
    for (Index face = 0; face < loops.size(); ++face) {
      faces.push_back(loops[face]);
    }
    first_face.push_back(faces.size());
    std::vector<Index> distinct(loops.items.begin(), loops.items.end());
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    return add_cell(Shape::polytope, distinct);
  }

  /// Gives a tensor cell its control points.
  void curve(Index cell, const Net<Dim>& net) {
    if (Index& position = curve_position(cell); position == no_index) {
      position = count(nets);
      nets.push_back(net);
    } else {
      nets[position] = net;
    }
  }

  /// Gives any other cell the bulges of its facets.
  void curve_facets(Index cell, std::span<const Point<Dim>> row) {
    if (Index& position = curve_position(cell); position == no_index) {
      position = bulges.size();
      bulges.push_back(row);
    } else {
      std::copy(row.begin(), row.end(), bulges[position].begin());
    }
  }

  /// Gives a cell the curvature of its copy in another mesh.
  void copy_curve(Index cell, const MeshArrays& from, Index copy) {
    const Index position = copy < count(from.curve_of) ? from.curve_of[copy] : no_index;
    if (position != no_index && shapes[cell] == Shape::tensor) {
      curve(cell, from.nets[position]);
    } else if (position != no_index) {
      curve_facets(cell, from.bulges[position]);
    }
  }

  /// Takes all from another mesh that does not name its vertices or cells.
  void inherit(const MeshArrays& from) {
    surface = from.surface;
    is_second_order = from.is_second_order;
    warnings = from.warnings;
  }

  /// Makes all cells straight, for good.
  void straighten() {
    curve_of.clear();
    nets.clear();
    bulges.clear();
    surface = {};
  }

private:
  Index& curve_position(Index cell) {
    curve_of.resize(std::max(count(curve_of), cell + 1), no_index);
    return curve_of[cell];
  }
};

/// A facet with this many vertices has a bulge for each edge, from the first vertex on, and a
/// quadrilateral then one of its own. A larger face has three for each triangle of its fan, of
/// which those of the spokes are zero.
constexpr Index bulge_count(Index vertices) {
  return vertices == 2 ? 1 : vertices == 3 ? 3 : vertices == 4 ? 5 : 3 * vertices;
}

/// The outward corners of each facet of a tensor cell. Facet 2a + s is the side where axis a is s.
template <int Dim>
inline constexpr auto tensor_facets = [] {
  if constexpr (Dim == 2) {
    return std::array<std::array<int, 2>, 4>{{{2, 0}, {1, 3}, {0, 1}, {3, 2}}};
  } else {
    return std::array<std::array<int, 4>, 6>{
        {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}}};
  }
}();

inline constexpr std::array<std::array<int, 3>, 4> tetrahedron_facets{
    {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}}};

} // namespace detail

/// Vertices, cells and groups. Get one from `read_mesh`, `grid`, `MeshBuilder` or the mesher.
template <int Dim> class Mesh {
  static_assert(Dim == 2 || Dim == 3, "a mesh has two or three dimensions");

public:
  static constexpr int dimension = Dim; ///< 2 or 3.

  Mesh() = default;

  /// The number of vertices.
  [[nodiscard]] Index vertex_count() const { return detail::count(arrays_.vertices); }
  /// The number of cells.
  [[nodiscard]] Index cell_count() const { return arrays_.cells.size(); }
  /// The position of a vertex.
  [[nodiscard]] const Point<Dim>& vertex(Index index) const { return arrays_.vertices[index]; }
  /// How a cell is stored.
  [[nodiscard]] Shape shape(Index cell) const { return arrays_.shapes[cell]; }
  /// The vertices of a cell, in the order that `Shape` describes.
  [[nodiscard]] std::span<const Index> cell(Index index) const { return arrays_.cells[index]; }
  /// Whether a cell has second-order geometry.
  [[nodiscard]] bool is_curved(Index cell) const {
    return cell < detail::count(arrays_.curve_of) && arrays_.curve_of[cell] != detail::no_index;
  }
  /// The named sets of cells, faces, edges and vertices.
  [[nodiscard]] const std::vector<Group>& groups() const { return arrays_.groups; }
  /// What was odd about the input, in sentences for a person.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return arrays_.warnings; }
  /// The same, for a program that adds its own or drops those that it has dealt with.
  std::vector<std::string>& warnings() { return arrays_.warnings; }

  /// The number of facets of a cell: its edges in 2D, its faces in 3D.
  [[nodiscard]] int facet_count(Index index) const {
    if (Dim == 3 && shape(index) == Shape::polytope) {
      return arrays_.first_face[index + 1] - arrays_.first_face[index];
    }
    return shape(index) == Shape::tensor ? 2 * Dim : detail::count(cell(index));
  }

  /// Calls `visit(std::span<const Index>)` with the vertices of each facet, oriented outwards.
  template <class Visit> void for_each_facet(Index index, const Visit& visit) const {
    const auto vertices = cell(index);
    const auto visit_table = [&]<std::size_t N>(const std::array<int, N>& corners) {
      std::array<Index, N> loop{};
      for (std::size_t i = 0; i < N; ++i) {
        loop[i] = vertices[corners[i]];
      }
      visit(std::span<const Index>(loop));
    };
    const int facets = facet_count(index);
    for (int facet = 0; facet < facets; ++facet) {
      if (shape(index) == Shape::tensor) {
        visit_table(detail::tensor_facets<Dim>[facet]);
      } else if constexpr (Dim == 2) {
        visit_table(std::array{facet, (facet + 1) % facets});
      } else if (shape(index) == Shape::simplex) {
        visit_table(detail::tetrahedron_facets[facet]);
      } else {
        visit(arrays_.faces[arrays_.first_face[index] + facet]);
      }
    }
  }

  /// \cond INTERNAL
  explicit Mesh(detail::MeshArrays<Dim> arrays) : arrays_(std::move(arrays)) {}
  [[nodiscard]] const detail::MeshArrays<Dim>& arrays() const { return arrays_; }
  detail::MeshArrays<Dim>& arrays() { return arrays_; }
  /// \endcond

private:
  detail::MeshArrays<Dim> arrays_;
};

namespace detail {

template <int Dim> bool has_curved_cell(const Mesh<Dim>& mesh) {
  const Buffer<Index>& positions = mesh.arrays().curve_of;
  return std::count(positions.begin(), positions.end(), no_index) < count(positions);
}

/// The control points that a tensor cell would have without its curvature.
template <int Dim> Net<Dim> straight_net(const Mesh<Dim>& mesh, Index cell) {
  const auto corners = mesh.cell(cell);
  return multilinear_net<Dim>([&](int corner) { return mesh.vertex(corners[corner]); });
}

/// The control points of a tensor cell.
template <int Dim> Net<Dim> net(const Mesh<Dim>& mesh, Index cell) {
  return mesh.is_curved(cell) ? mesh.arrays().nets[mesh.arrays().curve_of[cell]]
                              : straight_net(mesh, cell);
}

/// The mean position of some vertices.
template <int Dim> Point<Dim> centre(const Mesh<Dim>& mesh, std::span<const Index> vertices) {
  Point<Dim> sum = Point<Dim>::Zero();
  for (const Index vertex : vertices) {
    sum += mesh.vertex(vertex);
  }
  return sum / count(vertices);
}

/// A number for each cell that is equal where cells belong to the same groups: its material.
/// Materials are counted from 0.
template <int Dim> std::vector<Index> materials(const Mesh<Dim>& mesh) {
  std::vector<Index> material(mesh.cell_count());
  Index known = 1;
  std::vector<Index> inside;
  for (const Group& group : mesh.groups()) {
    if (group.dimension != Dim) {
      continue;
    }
    inside.assign(known, no_index);
    for (const Index cell : group.members.items) {
      if (Index& current = material[cell]; current < count(inside)) {
        if (inside[current] == no_index) {
          inside[current] = known++;
        }
        current = inside[current];
      }
    }
  }
  return material;
}

} // namespace detail
} // namespace polyspline
