/// \file
/// Makes a mesh from a program's own arrays, as forgivingly as a file is read.
#pragma once

#include <polyspline/mesh/from_raw.hpp>

#include <initializer_list>
#include <span>
#include <string>
#include <vector>

namespace polyspline {

/// Collects vertices, cells and groups. Cells may come in either orientation, and may have hanging
/// nodes. Vertices and cells keep their numbers, unless a cell collapses to nothing. Whatever is
/// wrong throws `InputError`, and leaves the builder as it was.
template <int Dim> class MeshBuilder {
public:
  /// Adds a vertex and returns its number.
  Index add_vertex(const Point<Dim>& point) {
    if (!(point.array().abs() <= detail::largest_coordinate).all()) {
      throw InputError(detail::text("vertex ", raw_.points.size(), " is at ", detail::place(point),
                                    ". Give it finite coordinates, below 1e50."));
    }
    raw_.points.emplace_back(point[0], point[1], Dim == 3 ? point[Dim - 1] : 0);
    return detail::count(raw_.points) - 1;
  }

  /// Adds a cell and returns its number. In 2D, list the corners in order around it. In 3D, list
  /// those around the base, and then the apex or those around the top: 4 make a tetrahedron, 5 a
  /// pyramid, 6 a prism and 8 a hex, as in VTK and Gmsh.
  Index add_cell(std::span<const Index> corners) {
    const Index size = detail::count(corners);
    if (size <= Dim || (Dim == 3 && (size == 7 || size > 8))) {
      throw InputError(detail::text("cell ", cells_.size(), " has ", size, " corners. ",
                                    Dim == 2 ? "Give it at least 3."
                                             : "Give it 4, 5, 6 or 8, or use add_polyhedron."));
    }
    return add(detail::element_kind(Dim, size, size).type, corners);
  }
  /// The same from a list in braces.
  Index add_cell(std::initializer_list<Index> corners) {
    return add_cell(std::span(corners.begin(), corners.size()));
  }

  /// Adds a second-order cell with its nodes in the order of VTK: a triangle of 6, a quad of 8 or
  /// 9, a tetrahedron of 10, a pyramid of 13 or 14, a prism of 15 or 18, or a hex of 20 or 27.
  Index add_curved_cell(std::span<const Index> nodes) {
    const Index size = detail::count(nodes);
    for (const detail::QuadraticType& kind : detail::quadratic_types) {
      if (detail::dimension_of(kind.type) == Dim &&
          (size == kind.serendipity_nodes || size == kind.all_nodes)) {
        return add(kind.type, nodes);
      }
    }
    throw InputError(detail::text("cell ", cells_.size(), " has ", size, " nodes. Give it ",
                                  Dim == 2 ? "6, 8 or 9." : "10, 13, 14, 15, 18, 20 or 27."));
  }
  /// Adds a polyhedron by the vertices around each face, in either direction.
  Index add_polyhedron(const std::vector<std::vector<Index>>& faces)
    requires(Dim == 3)
  {
    std::vector<Index> row;
    for (const std::vector<Index>& face : faces) {
      check_member(2, face);
      row.insert(row.end(), face.begin(), face.end());
      row.push_back(detail::no_index);
    }
    cells_.push_back(raw_.add_cell(detail::CellType::polyhedron, row));
    return detail::count(cells_) - 1;
  }

  /// Names a set of cells, such as a material.
  void add_cell_group(std::string name, const std::vector<Index>& cells) {
    detail::RawGroup group{std::move(name), std::nullopt, {}};
    check_range(cells, detail::count(cells_), "cell");
    for (const Index cell : cells) {
      group.cells.push_back(cells_[cell]);
    }
    raw_.groups.push_back(std::move(group));
  }

  /// Names a set of vertices, edges or faces, each given by its vertices.
  void add_group(std::string name, const std::vector<std::vector<Index>>& members) {
    const auto dimension = [](const auto& member) {
      return std::clamp(detail::count(member) - 1, 0, Dim - 1);
    };
    for (const std::vector<Index>& member : members) {
      check_member(dimension(member), member);
    }
    detail::RawGroup group{std::move(name), std::nullopt, {}};
    for (const std::vector<Index>& member : members) {
      group.cells.push_back(raw_.add_cell(detail::CellType(dimension(member)), member));
    }
    raw_.groups.push_back(std::move(group));
  }

  /// Orients and joins the cells. Throws `InputError` if one is open or not manifold.
  [[nodiscard]] Mesh<Dim> build(const BuildOptions& options = {}) const {
    if (cells_.empty()) {
      throw InputError("the mesh has no cells. Call add_cell before build.");
    }
    return detail::from_raw<Dim>(raw_, options);
  }

private:
  static void check_range(std::span<const Index> numbers, Index size, const char* what) {
    for (const Index number : numbers) {
      if (number < 0 || number >= size) {
        throw InputError(detail::text("there is no ", what, ' ', number, ": ", size,
                                      " have been added so far, numbered from 0. Add it first."));
      }
    }
  }

  void check_member(int dimension, std::span<const Index> vertices) const {
    const Index size = detail::count(vertices);
    if (size <= dimension || (dimension < 2 && size > dimension + 1)) {
      throw InputError(detail::text("a list of ", size, " vertices is no ",
                                    std::array{"vertex", "edge", "face"}[dimension],
                                    ". Give an edge two vertices, and a face three or more."));
    }
    check_range(vertices, detail::count(raw_.points), "vertex");
  }

  Index add(detail::CellType type, std::span<const Index> nodes) {
    check_range(nodes, detail::count(raw_.points), "vertex");
    cells_.push_back(raw_.add_cell(type, nodes));
    return detail::count(cells_) - 1;
  }

  detail::RawMesh raw_;
  std::vector<Index> cells_; ///< Where each cell is among the members of groups.
};

} // namespace polyspline
