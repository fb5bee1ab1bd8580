/// \file
/// What a person wants to know of a mesh before solving on it.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesh/curve/cell_map.hpp>
#include <polyspline/mesh/measure.hpp>

#include <string>
#include <vector>

namespace polyspline {

/// Counts, sizes, quality and defects. Points have z = 0 in two dimensions.
struct MeshSummary {
  int dimension = 0;           ///< 2 or 3.
  Index vertices = 0;          ///< All, used or not.
  Index unused_vertices = 0;   ///< Those that are no corner of a cell, such as mid-side nodes.
  Index cells = 0;             ///< Of all kinds.
  Index tensor_cells = 0;      ///< Quads or hexes.
  Index simplex_cells = 0;     ///< Triangles or tetrahedra.
  Index polytope_cells = 0;    ///< All others, prisms and pyramids among them.
  Index curved_cells = 0;      ///< Those with second-order geometry.
  Index boundary_facets = 0;   ///< The edges or faces that have one cell.
  Index pieces = 0;            ///< The sets of cells that are connected through facets.
  double measure = 0;          ///< The area or volume.
  double boundary_measure = 0; ///< The length or area of the boundary.
  Box<3> bounds;               ///< The box around all cells.
  /// The least quality of a cell, which is 1 for a box or a regular simplex and at most 0 for a
  /// defect. It is the scaled Jacobian of a quad or hex. For another cell it is the dimension times
  /// the distance from the centre to the nearest facet's plane, over that to the farthest vertex.
  /// The centre of a cell that is not convex is a point that sees all its facets, if there is one.
  double worst_quality = 1;
  Index worst_cell = 0;                    ///< The cell that has it.
  Point<3> worst_place = Point<3>::Zero(); ///< The centre of that cell.
  Index inverted_cells = 0;                ///< Those with no positive area or volume.
  Index tangled_cells = 0; ///< The other quads, hexes or curved cells that are inverted in part.
  std::vector<std::string> defects; ///< A sentence on each kind of defect, with a place.
};

namespace detail {

template <int Dim>
double quality_seen_from(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& middle) {
  double farthest = std::numeric_limits<double>::min();
  for (const Index vertex : mesh.cell(cell)) {
    farthest = std::max(farthest, (mesh.vertex(vertex) - middle).norm());
  }
  double quality = 1;
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    const double area = loop_measure(mesh, loop);
    const double height = area > 0 ? Dim * cone_measure(mesh, loop, middle) / area : 0;
    quality = std::min(quality, Dim * height / farthest);
  });
  return quality;
}

/// See `MeshSummary::worst_quality`.
template <int Dim> double summary_quality(const Mesh<Dim>& mesh, Index cell) {
  if (mesh.shape(cell) == Shape::tensor) {
    return scaled_jacobian<Dim>(net(mesh, cell));
  }
  constexpr double poor = 0.1; // Only then is the search for a better centre worth its time.
  const double quality = quality_seen_from(mesh, cell, centre(mesh, mesh.cell(cell)));
  return quality < poor && mesh.shape(cell) == Shape::polytope
             ? std::max(quality, quality_seen_from(mesh, cell, star_centre(mesh, cell)))
             : quality;
}

/// Fills in the quality and the defects of cells.
template <int Dim> void summarize_quality(const Mesh<Dim>& mesh, MeshSummary& summary) {
  enum Fault : char { none, inverted, tangled, starless };
  std::vector<double> quality(mesh.cell_count());
  std::vector<Fault> faults(mesh.cell_count(), none);
  parallel_for(mesh.cell_count(), [&](Index cell) {
    quality[cell] = summary_quality(mesh, cell);
    if (!(cell_measure(mesh, cell) > 0)) {
      faults[cell] = inverted;
    } else if ((mesh.shape(cell) == Shape::tensor || mesh.is_curved(cell)) &&
               !is_valid(mesh, cell, given_margin)) {
      faults[cell] = tangled;
    } else if (!(quality[cell] > 0)) {
      faults[cell] = starless;
    }
  });
  const auto worst = std::min_element(quality.begin(), quality.end());
  summary.worst_quality = *worst;
  summary.worst_cell = static_cast<Index>(worst - quality.begin());
  summary.worst_place.template head<Dim>() = centre(mesh, mesh.cell(summary.worst_cell));
  const auto report = [&](Fault fault, const char* what) {
    const auto number = static_cast<Index>(std::count(faults.begin(), faults.end(), fault));
    if (number > 0) {
      const auto cell =
          static_cast<Index>(std::find(faults.begin(), faults.end(), fault) - faults.begin());
      summary.defects.push_back(text(number, number == 1 ? " cell is " : " cells are ", what,
                                     ", starting with cell ", cell, " near ",
                                     place(centre(mesh, mesh.cell(cell))), "."));
    }
    return number;
  };
  summary.inverted_cells = report(inverted, "inverted or flat");
  summary.tangled_cells = report(tangled, "not convex or tangled");
  report(starless, "degenerate or not star-shaped");
}

} // namespace detail

/// Examines a mesh. The oddities of its file are in `Mesh::warnings`.
template <int Dim> MeshSummary summarize(const Mesh<Dim>& mesh) {
  MeshSummary summary;
  summary.dimension = Dim;
  summary.vertices = summary.unused_vertices = mesh.vertex_count();
  summary.cells = mesh.cell_count();
  if (summary.cells == 0) {
    return summary;
  }
  const auto topology = detail::make_topology(mesh);
  detail::DisjointSets pieces(summary.cells);
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (topology.is_boundary(facet)) {
      ++summary.boundary_facets;
      summary.boundary_measure += detail::facet_measure(mesh, topology, facet);
    } else {
      pieces.join(topology.facet_cells[facet][0], topology.facet_cells[facet][1]);
    }
  }
  std::vector<char> used(mesh.vertex_count());
  for (Index cell = 0; cell < summary.cells; ++cell) {
    summary.tensor_cells += mesh.shape(cell) == Shape::tensor ? 1 : 0;
    summary.simplex_cells += mesh.shape(cell) == Shape::simplex ? 1 : 0;
    summary.polytope_cells += mesh.shape(cell) == Shape::polytope ? 1 : 0;
    summary.curved_cells += mesh.is_curved(cell) ? 1 : 0;
    summary.pieces += pieces.find(cell) == cell ? 1 : 0;
    for (const Index vertex : mesh.cell(cell)) {
      summary.unused_vertices -= std::exchange(used[vertex], 1) == 0 ? 1 : 0;
    }
  }
  summary.measure = measure(mesh);
  const Box<Dim> box = bounding_box(mesh);
  summary.bounds = {Point<3>::Zero(), Point<3>::Zero()};
  summary.bounds.min.template head<Dim>() = box.min;
  summary.bounds.max.template head<Dim>() = box.max;
  detail::summarize_quality(mesh, summary);
  return summary;
}

} // namespace polyspline
