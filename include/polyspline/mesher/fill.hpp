/// \file
/// Fills a closed surface with a regular grid and one layer of polyhedra, or an outline with quads
/// and polygons.
///
/// 1. The surface is simplified to the tolerance, so that its own fineness costs nothing.
/// 2. The grid cells that it touches are halved where an octree says so, and cut into convex pieces
/// in exact arithmetic, and those
///    about which it winds are kept. That is a valid mesh, whatever the input, but full of slivers.
/// 3. Pieces are merged and edges collapsed. No step may leave a cell that is not star-shaped.
/// 4. The result is checked against the volume of the surface.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/core/progress.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesh/repair.hpp>
#include <polyspline/mesher/cut/agglomerate.hpp>
#include <polyspline/mesher/cut/collapse.hpp>
#include <polyspline/mesher/cut/extract.hpp>
#include <polyspline/mesher/cut/pieces.hpp>
#include <polyspline/mesher/cut/polish.hpp>
#include <polyspline/mesher/sizing.hpp>
#include <polyspline/mesher/surface.hpp>
#include <polyspline/mesher/surface/closing.hpp>
#include <polyspline/mesher/surface/denoising.hpp>
#include <polyspline/mesher/surface/smooth.hpp>

#include <cmath>

namespace polyspline {

/// How to fill a surface.
struct MesherOptions {
  /// The edge of all grid cells. With 0, they follow the curvature and the thickness of the part.
  double size = 0;
  /// How far a curved boundary may move so that it needs fewer faces, as a share of `size`.
  double tolerance = 0.05;
  /// Also cap openings of more than 3% of the area. Smaller ones are capped anyway, with a warning.
  bool close = false;
  /// Without a `size`, make as few cells as the curvature allows, to start local refinement from.
  bool coarse = false;
};

namespace detail {

/// The share by which the volume of a mesh may differ from that of its surface.
inline constexpr double volume_tolerance = 2e-3;

/// If more than this share is inside out, it is not clear which part is meant as the body.
inline constexpr double largest_inversion = 0.1;

template <int Dim>
void check_affordable(const SurfaceMeasures<Dim>& measures, double extent, double size) {
  const double cells = measures.volume / std::pow(size, Dim);
  const double cut = 1.5 * measures.area / std::pow(size, Dim - 1);
  const double bytes = Dim * (100 * cells + 3500 * cut);
  if (bytes > memory_limit() || (cells + 10 * cut) * net_size<Dim> > 0x1p31 ||
      extent / size > 0x1p19) {
    throw InputError(text("the size ", size, " is too small for a body that is ", extent,
                          " long: it makes about ", std::ceil(cells + cut / 2),
                          " cells, which need ", std::ceil(bytes / gibibyte),
                          " GiB of memory. Use a larger size, such as ", size_for(measures), "."));
  }
}

/// The surface with as few facets as its tolerances allow, on the lattice of the grid.
template <int Dim>
TaggedSurface<Dim> simplified(const Surface<Dim>& surface, const std::vector<FacetTag>& tags,
                              const std::vector<Region<Dim>>& regions, const FittedGrid<Dim>& grid,
                              const Octree<Dim>& octree, double tolerance) {
  CellComplex<Dim> complex(surface.vertices, power(2, grid.depth));
  for (Index facet = 0; facet < count(tags); ++facet) {
    int level = grid.depth;
    if (level > 0) {
      for_each_sample(corners_of(surface, facet), 1,
                      [&](const Point<Dim>& point, double /*share*/) {
                        level = std::min(level, octree.level_at(point));
                      });
    }
    complex.add_facet({surface.facets[facet], {core_cell, outside_cell}, tags[facet]},
                      power(2, level), tolerance);
  }
  Collapser<Dim>(complex, regions).run({.spare = 3});
  restore_volume(complex, regions);
  TaggedSurface<Dim> result;
  std::vector<Index> renamed(complex.points.size(), no_index);
  for (Index index = 0; index < count(tags); ++index) {
    if (auto& facet = complex.facets[index]; facet.is_alive) {
      for (Index& vertex : facet.vertices) {
        if (renamed[vertex] == no_index) {
          renamed[vertex] = count(result.surface.vertices);
          result.surface.vertices.push_back(grid.snapped(complex.points[vertex]));
        }
        vertex = renamed[vertex];
      }
      result.surface.facets.push_back(facet.vertices);
      result.tags.push_back(tags[index]);
    }
  }
  return result;
}

/// Turns convex pieces into few cells with few vertices.
template <int Dim> void tidy(CellComplex<Dim>& complex, const std::vector<Region<Dim>>& regions) {
  Agglomerator<Dim> agglomerator(complex);
  Collapser<Dim> collapser(complex, regions);
  agglomerator.reunite();
  constexpr int rounds = 4;
  for (int round = 0; round < rounds; ++round) {
    report_progress("meshing", 0.5 + 0.4 * round / rounds);
    agglomerator.absorb_poor_cells();
    collapser.run({.spare = 2, .needed = 0.3});
    flip_diagonals(complex);
  }
  restore_volume(complex, regions);
}

/// One try at a mesh, in units of the finest cells.
template <int Dim> struct Filling {
  Mesh<Dim> mesh;
  double surplus = 0; ///< The volume inside, less that which the surface encloses with its signs.
  std::optional<Point<Dim>> tangle; ///< A place about which the surface winds twice or backwards.

  Filling(const Surface<Dim>& surface, const RegionFinder<Dim>& finder, const Sizing<Dim>& sizing,
          double tolerance, double shift) {
    const FittedGrid<Dim> grid(box_of(surface), finder.regions, shift, sizing.depth);
    const Octree<Dim> octree(grid, sizing.demands);
    const TaggedSurface<Dim> coarse =
        simplified(surface, tag_facets(surface, finder.region_of, tolerance * power(2, grid.depth)),
                   finder.regions, grid, octree, tolerance);
    report_progress("meshing", 0.2);
    Carving<Dim> carving(coarse, grid, octree);
    CellComplex<Dim> complex = inner_pieces(carving, coarse.tags, grid, tolerance);
    for (Index piece = 0; piece < count(carving.winding) && !tangle; ++piece) {
      if (carving.winding[piece] < 0 || carving.winding[piece] > 1) {
        const Index facet = carving.complex.cells[piece].back();
        tangle = complex.points[carving.complex.facets[facet].loop[0].vertex];
      }
    }
    carving.complex = {};
    if (tangle) {
      surplus = -SurfaceMeasures<Dim>(coarse.surface).volume * std::pow(grid.step, Dim);
      for (Index facet = 0; facet < count(complex.facets); ++facet) {
        if (complex.facets[facet].is_boundary()) {
          surplus += complex.corners(facet).cone(Point<Dim>::Zero());
        }
      }
    }
    tidy(complex, finder.regions);
    mesh = Extractor<Dim>(complex, grid, finder.regions, surface.groups)
               .run(carving.core, carving.grid_vertices);
  }
};

} // namespace detail

/// The cell size round which `fill` grades by default: about 8,000 cells in the body, or larger
/// cells if more than 4,000 would lie at the surface. Throws `InputError` where `fill` would for an
/// opening.
template <int Dim>
double default_size(const Surface<Dim>& surface, const MesherOptions& options = {}) {
  return detail::size_for(detail::SurfaceMeasures<Dim>(detail::closed(surface, options.close)));
}

/// Fills a closed surface with straight cells, which remember it: a space, or `round_boundary`,
/// curves them onto the smooth surface through its vertices. Its groups become boundary groups.
/// Small holes, cracks, inner walls, loose sheets and overlaps are mended, with warnings in the
/// mesh. Throws `InputError` if an opening is large or the mesh would not fit in memory, and
/// `ComputationError` rather than return a mesh of the wrong volume.
template <int Dim> Mesh<Dim> fill(const Surface<Dim>& surface, MesherOptions options = {}) {
  using namespace detail;
  if (!(options.size >= 0) || !std::isfinite(options.size)) {
    throw InputError(
        text("the cell size is ", options.size, ". Give a positive size, or 0 for the default."));
  }
  if (!(options.tolerance >= 1e-4 && options.tolerance <= 0.2)) {
    throw InputError(text("the mesher's tolerance is ", options.tolerance,
                          ". Give a share of the cell size between 0.0001 and 0.2."));
  }
  report_progress("meshing");
  Surface<Dim> body = closed(surface, options.close);
  const SurfaceMeasures<Dim> measures(body);
  const double nominal = options.size > 0 ? options.size : size_for(measures);
  Denoiser<Dim>(body, std::min(nominal, size_for(measures))).run();
  const Box<Dim> box = box_of(body);
  const Point<Dim> origin = (box.min + box.max) / 2;
  const double extent = (box.max - box.min).maxCoeff();
  check_affordable(measures, extent, std::min(nominal, extent));
  const Sizing<Dim> sizing = options.size > 0 ? Sizing<Dim>{std::min(options.size, extent)}
                             : options.coarse ? Sizer<Dim>(body).for_refinement()
                                              : Sizer<Dim>(body).for_one_solve();
  const double size = sizing.finest;
  for (Point<Dim>& vertex : body.vertices) {
    vertex = (vertex - origin) / size;
  }
  const double volume = measures.volume / std::pow(size, Dim);
  const RegionFinder<Dim> finder(body);

  // A second try is rare. It moves the grid, and follows the surface more closely.
  double found = 0;
  for (int attempt = 0; attempt < 4; ++attempt) {
    Filling<Dim> filling(body, finder, sizing, options.tolerance / power(3, attempt),
                         0.31 * attempt + 0.1);
    Mesh<Dim>& mesh = filling.mesh;
    found = measure(mesh);
    if (!(std::abs(found - volume - filling.surplus) <= volume_tolerance * volume)) {
      continue;
    }
    mesh.arrays().warnings = body.warnings;
    if (std::abs(filling.surplus) > volume_tolerance * volume) {
      const std::string fault = text("the ", surface_word<Dim>, " passes through itself near ",
                                     place<Dim>(origin + size * *filling.tangle));
      if (filling.surplus > largest_inversion * volume) {
        throw InputError(text(fault, ", and turns inside out. Remove the crossing."));
      }
      mesh.arrays().warnings.push_back(text(filling.surplus > 0 ? "Left out what is inside out: "
                                                                : "United the parts that overlap: ",
                                            fault, "."));
    }
    if (!unfit_cells(mesh).empty()) {
      try {
        mesh = repair(std::move(mesh)).mesh;
      } catch (const Error&) {
        continue;
      }
    }
    for (Point<Dim>& vertex : mesh.arrays().vertices) {
      vertex = origin + size * vertex;
    }
    mesh.arrays().surface = transformed(true_surface(std::move(body)), origin, size);
    return std::move(mesh);
  }
  throw ComputationError(text("cells of size ", size, " could not fill the ", surface_word<Dim>,
                              " soundly: they measure ", found / volume,
                              " times what it encloses. Use a smaller size: walls must be thicker ",
                              "than a thousandth of it."));
}

} // namespace polyspline
