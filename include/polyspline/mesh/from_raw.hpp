/// \file
/// Makes a `Mesh` of what a file holds.
#pragma once

#include <polyspline/mesh/import/cell_faces.hpp>
#include <polyspline/mesh/import/hanging.hpp>
#include <polyspline/mesh/import/node_sets.hpp>
#include <polyspline/mesh/import/orient.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>
#include <polyspline/mesh/import/second_order.hpp>
#include <polyspline/mesh/import/weld.hpp>

#include <unordered_map>
#include <unordered_set>
#include <variant>

namespace polyspline {

/// How to make a mesh of vertices and cells.
struct BuildOptions {
  bool weld = false; ///< Join vertices that coincide. Otherwise they get a warning.
};

namespace detail {

/// Adds a polygon, a tetrahedron or a hex by its corners in the order of a `RawMesh`.
template <int Dim> Index add_standard_cell(MeshArrays<Dim>& mesh, std::span<const Index> corners) {
  if (corners.size() != corner_count<Dim>) {
    return mesh.add_cell(corners.size() == Dim + 1 ? Shape::simplex : Shape::polytope, corners);
  }
  std::array<Index, corner_count<Dim>> tensor{};
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    tensor[corner] = corners[around_to_tensor[corner]];
  }
  return mesh.add_cell(Shape::tensor, tensor);
}

/// Adds the cells of dimension `Dim`. Returns the new number of each cell, or `no_index`.
template <int Dim> std::vector<Index> add_raw_cells(const RawMesh& raw, MeshArrays<Dim>& mesh) {
  const auto is_plain = [](CellType type) {
    const CellType linear = linear_type(type);
    return linear != CellType::pyramid && linear != CellType::prism &&
           linear != CellType::polyhedron;
  };
  std::vector<Index> cell_of(raw.cells.size(), no_index);
  mesh.shapes.reserve(raw.types.size());
  mesh.cells.offsets.reserve(raw.cells.offsets.size());
  mesh.cells.items.reserve(raw.cells.items.size());
  CellFaces shell;
  Jagged<Index> loops;
  std::vector<Index> corners;
  Index collapsed = 0;
  for (Index cell = 0; cell < raw.cells.size(); ++cell) {
    if (dimension_of(raw.types[cell]) != Dim) {
      continue;
    }
    const auto given = raw.corners(cell);
    if (is_plain(raw.types[cell]) && given.size() > Dim && !repeats_vertex(given)) {
      cell_of[cell] = add_standard_cell(mesh, given);
      continue;
    }
    std::string fault;
    if constexpr (Dim == 2) {
      collapse_loop(given, corners);
      if (repeats_vertex(corners)) {
        fault = "is not manifold: it passes through one vertex twice. Split the cell there.";
      } else if (corners.size() > 2) {
        cell_of[cell] = add_standard_cell(mesh, corners);
      }
    } else {
      raw.facets(cell, loops);
      shell.assign(loops);
      // What collapses to two faces or none has no volume, and its neighbours meet without it.
      if (shell.faces().size() > 2 || shell.faces().size() == loops.size()) {
        fault = shell.faces().empty() ? "is open: it has no faces. Remove it."
                                      : shell.orient(raw.points);
        if (fault.empty()) {
          cell_of[cell] = is_plain(shell.recognise(corners)) ? add_standard_cell(mesh, corners)
                                                             : mesh.add_polyhedron(shell.faces());
        }
      }
    }
    if (!fault.empty()) {
      throw InputError(text("cell ", mesh.cells.size() + collapsed, ' ', fault));
    }
    collapsed += cell_of[cell] == no_index ? 1 : 0;
  }
  if (mesh.cells.empty()) {
    throw InputError("every cell repeats its vertices, so none has a size. Check the cells.");
  }
  if (collapsed > 0) {
    mesh.warnings.push_back(text("Left out ", counted(collapsed, "cell", "cells"),
                                 " that repeated vertices collapse to nothing."));
  }
  return cell_of;
}

/// Throws if cells are only a gap of no width between others.
template <int Dim> void require_thickness(const MeshArrays<Dim>& mesh, const RawMesh& raw) {
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (const auto corners = mesh.cells[cell]; has_no_thickness(raw.points, corners)) {
      throw InputError(
          text("cell ", cell, " at ", place<3>(raw.points[corners[0]]),
               " has no thickness, like a cohesive element: its vertices coincide in pairs. "
               "To leave such cells out and join their two sides, use --weld (in C++, the option "
               "weld)."));
    }
  }
}

/// Splits each group by the dimension of its members, and lists each member once.
inline std::vector<Group> groups_by_dimension(const RawMesh& raw, std::span<const Index> cell_of,
                                              int top) {
  std::vector<Group> groups;
  std::vector<Index> last_group(raw.groups.empty() ? 0 : raw.cells.size(), no_index);
  std::vector<Index> loop;
  for (Index g = 0; g < count(raw.groups); ++g) {
    std::array<Jagged<Index>, 4> members;
    std::unordered_set<std::uint64_t> seen;
    for (const Index cell : raw.groups[g].cells) {
      const int dimension = dimension_of(raw.types[cell]);
      if (std::exchange(last_group[cell], g) == g) {
        continue;
      }
      if (dimension < top) {
        collapse_loop(raw.corners(cell), loop);
        if (count(loop) > dimension && seen.insert(vertex_set_hash(loop)).second) {
          members[dimension].push_back(loop);
        }
      } else if (cell_of[cell] != no_index) {
        members[top].push_back({cell_of[cell]});
      }
    }
    for (int dimension = top; dimension >= 0; --dimension) {
      if (!members[dimension].empty()) {
        groups.push_back(
            {raw.groups[g].name, raw.groups[g].number, dimension, std::move(members[dimension])});
      }
    }
  }
  return groups;
}

/// Removes the members of groups that are no vertex, edge or face of a cell. A face takes the
/// orientation that its first cell gives it.
template <int Dim> void keep_members_on_cells(Mesh<Dim>& mesh) {
  std::vector<Group>& groups = mesh.arrays().groups;
  std::unordered_map<std::uint64_t, Index> row_of;
  std::vector<char> listed(mesh.vertex_count());
  for (const Group& group : groups) {
    for (Index member = 0; group.dimension < Dim && member < group.members.size(); ++member) {
      row_of.emplace(vertex_set_hash(group.members[member]), no_index);
      for (const Index vertex : group.members[member]) {
        listed[vertex] = 1;
      }
    }
  }
  Jagged<Index> found;
  const auto is_listed = [&](Index vertex) { return listed[vertex] != 0; };
  const auto offer = [&](std::span<const Index> entity) {
    if (std::all_of(entity.begin(), entity.end(), is_listed)) {
      const auto row = row_of.find(vertex_set_hash(entity));
      if (row != row_of.end() && row->second == no_index) {
        row->second = found.size();
        found.push_back(entity);
      }
    }
  };
  for (Index cell = 0; cell < mesh.cell_count() && !row_of.empty(); ++cell) {
    if (const auto v = mesh.cell(cell); std::any_of(v.begin(), v.end(), is_listed)) {
      for (std::size_t i = 0; i < v.size(); ++i) {
        offer(v.subspan(i, 1));
      }
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
        offer(loop);
        for (std::size_t i = 0; Dim == 3 && i < loop.size(); ++i) {
          offer(std::array{loop[i], loop[(i + 1) % loop.size()]});
        }
      });
    }
  }
  for (Group& group : groups) {
    if (group.dimension < Dim) {
      const Jagged<Index> members = std::exchange(group.members, {});
      for (Index member = 0; member < members.size(); ++member) {
        if (const Index row = row_of[vertex_set_hash(members[member])]; row != no_index) {
          group.members.push_back(found[row]);
        }
      }
      // A set of nodes loses its mid-side nodes as a matter of course.
      const Index lost = members.size() - group.members.size();
      if (lost > 0 && (group.dimension > 0 || group.members.empty())) {
        mesh.arrays().warnings.push_back(text("Left out ", lost, " of the ", members.size(),
                                              " members of group \"", group.name,
                                              "\": they belong to no cell."));
      }
    }
  }
  std::erase_if(groups, [](const Group& group) { return group.members.empty(); });
}

/// Throws unless the cells fill a domain, and returns its dimension.
inline int domain_dimension(const RawMesh& raw) {
  const int dimension = raw.dimension();
  if (is_surface(raw)) {
    throw InputError(text("this is only ", dimension == 2 ? "a surface" : "an outline",
                          ", without cells inside. Fill it with `polyspline mesh`, or save the "
                          "cells too (in Gmsh, add a Physical ",
                          dimension == 2 ? "Volume" : "Surface",
                          "). A mesh in two "
                          "dimensions has to lie in a coordinate plane."));
  }
  if (dimension < 2) {
    throw InputError("there are no cells with an area or a volume. Mesh the domain and save its "
                     "cells, or check whether the file was cut short.");
  }
  return dimension;
}

template <int Dim> Mesh<Dim> mesh_of_cells(RawMesh& raw, const BuildOptions& options) {
  if (const int dimension = domain_dimension(raw); dimension != Dim) {
    throw InputError(text("the mesh has ", dimension, " dimensions, not ", Dim, ". Use read_mesh<",
                          dimension, "> or read_any_mesh."));
  }
  const bool second_order = std::any_of(raw.types.begin(), raw.types.end(), is_quadratic);
  if (second_order) {
    resolve_node_sets(raw, Dim);
  }
  if (options.weld) {
    weld_corners(raw);
  }
  MeshArrays<Dim> arrays;
  arrays.warnings = std::move(raw.warnings);
  const std::vector<Index> cell_of = add_raw_cells(raw, arrays);
  require_thickness(arrays, raw);
  if constexpr (Dim == 2) {
    const int flat = flat_axis(raw).value_or(2);
    const int x = flat == 0 ? 1 : 0;
    const int y = flat == 2 ? 1 : 2;
    for (Point<3>& point : raw.points) {
      point = Point<3>(point[x], point[y], 0);
      arrays.vertices.emplace_back(point[0], point[1]);
    }
    if (flat != 2) {
      arrays.warnings.push_back(text("The mesh lies in a plane of constant ", "xyz"[flat], ". Its ",
                                     "xyz"[x], " and ", "xyz"[y], " are now called x and y."));
    }
  } else {
    arrays.vertices = std::move(raw.points);
  }
  if (raw.straightened[Dim] > 0) {
    arrays.warnings.push_back(text(
        "Straightened ", counted(raw.straightened[Dim], "cell", "cells"),
        " of Bezier type, or of unequal orders, or with nodes far from their edges. To keep the "
        "curved geometry, save the mesh with Lagrange cells of second order."));
  }
  if (raw.lowered[Dim] > 0) {
    arrays.warnings.push_back(
        text("Took ", counted(raw.lowered[Dim], "cell", "cells"),
             " of order three or more as quadratic, through the middles of the edges."));
  }
  arrays.groups = groups_by_dimension(raw, cell_of, Dim);
  Mesh<Dim> mesh(std::move(arrays));
  const OpenFacets open = orient_cells(mesh);
  if constexpr (Dim == 2) {
    join_hanging_nodes(mesh, raw.points, open);
  } else {
    join_hanging_nodes(mesh, mesh.arrays().vertices, open);
  }
  keep_members_on_cells(mesh);
  if (second_order) {
    curve_cells(mesh, raw);
  }
  return mesh;
}

/// The mesh of the cells of the highest dimension, which must be `Dim`. Errors name the source.
template <int Dim> Mesh<Dim> from_raw(RawMesh raw, const BuildOptions& options) {
  try {
    return mesh_of_cells<Dim>(raw, options);
  } catch (const InputError& error) {
    throw InputError(text(raw.source, raw.source.empty() ? "" : ": ", error.what()));
  }
}

/// The same in whichever dimension the cells have.
inline std::variant<Mesh<2>, Mesh<3>> to_mesh(RawMesh raw, const BuildOptions& options = {}) {
  if (raw.dimension() == 3) {
    return from_raw<3>(std::move(raw), options);
  }
  return from_raw<2>(std::move(raw), options);
}

} // namespace detail
} // namespace polyspline
