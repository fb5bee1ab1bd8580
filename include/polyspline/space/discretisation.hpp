/// \file
/// All of a space that does not depend on its element policies, and the steps that build it:
/// repair, the geometric map, refinement, and the local-to-global map.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/progress.hpp>
#include <polyspline/core/stopwatch.hpp>
#include <polyspline/mesh/renumber.hpp>
#include <polyspline/mesh/repair.hpp>
#include <polyspline/mesher/round.hpp>
#include <polyspline/space/added_groups.hpp>
#include <polyspline/space/lagrange_cells.hpp>
#include <polyspline/space/options.hpp>
#include <polyspline/space/schedule.hpp>
#include <polyspline/space/selector.hpp>
#include <polyspline/space/sharing.hpp>
#include <polyspline/space/smooth_map.hpp>
#include <polyspline/space/smoothness.hpp>
#include <polyspline/space/stencil.hpp>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace polyspline::detail {

/// How the vertices of one refinement level come from those of the level below.
template <int Dim> struct Ancestry {
  Buffer<Point<Dim>> coarse_vertices;
  Jagged<Index> sources;
};

/// What is kept of a block of cells when its policy's type is no longer known.
template <int Dim> struct BlockView {
  std::string name;
  Index size = 0;
  bool bernstein = false; ///< Its functions are products of Bernstein polynomials or splines.
  Domain domain = Domain::reference;
  bool conforming = true;
  Schedule schedule = {}; ///< Empty if it is Bernstein: those cells are `plain` or `constrained`.
  std::function<const Matrix*(Index, std::span<const Point<Dim>>, Table<Dim>&, bool)> bases = {};

  /// Tabulates a cell's basis, or its generators, and then returns their coefficients. Without
  /// `slopes`, the derivatives may be left undefined. It is not for Bernstein blocks.
  const Matrix* tabulate(Index cell, std::span<const Point<Dim>> points, Table<Dim>& table,
                         bool slopes = true) const {
    return bases(cell, points, table, slopes);
  }
};

template <int Dim> struct Discretisation;

/// For each axis of each batch of cells, a table with a lane for each cell. It has a row for each
/// mode, and then the eigenvalues, the diagonal stiffnesses over the masses, and the masses.
struct BlockModes {
  std::vector<std::size_t> starts;
  std::vector<float> tables;
};

/// What the policies of a space decide before any cell has its basis.
template <int Dim> struct SpaceKind {
  Unknowns unknowns; ///< The most special kind among them.
  int degree;
  const Sweeps<Dim>* sweeps;
  /// Numbers the unknowns and finds the stencils. Each degree brings only the code that it needs.
  void (*number)(Discretisation<Dim>&, Buffer<Constraint>);
  /// For the smoother of multigrid. It is null in degree 2, where the diagonal is enough.
  BlockModes (*modes)(const Discretisation<Dim>&, std::span<const Index>,
                      FunctionRef<bool(Index)>) = nullptr;
};

template <int Dim> struct Discretisation : Skeleton<Dim> {
  SpaceKind<Dim> kind;
  std::shared_ptr<const Mesh<Dim>> input;
  SpaceOptions options;
  AddedGroups<Dim> added;
  RepairReport repairs;
  double boundary_shift = 0;
  std::vector<Ancestry<Dim>> levels; ///< The coarsest first.
  std::vector<Index> material;       ///< For each cell.

  DofMap dofs;
  Jagged<Index> local_indices; ///< For each function of each cell.
  Buffer<double> knots;        ///< The `Knots` of each cell.
  /// Above degree 2, for each unknown: its value in the function x, and the weights of the vertices
  /// in that of a multilinear function.
  Buffer<Point<Dim>> unknown_points;
  Jagged<Entry> vertex_weights;

  Buffer<std::uint8_t> block_of; ///< For each cell.
  Buffer<Index> position; ///< Of each cell in its block's schedule, unless that is Bernstein.
  std::vector<BlockView<Dim>> blocks;
  Schedule plain;       ///< The cells of Bernstein blocks whose local indices are all unknowns.
  Schedule constrained; ///< Their other cells.
  Sharing sharing;      ///< The cells of other parts are in no schedule, and have no basis.

  double mesh_seconds = 0;
  double basis_seconds = 0;

  [[nodiscard]] Cell<Dim> cell(Index index) const {
    return {*this, index, knots_of(index), options.consistency};
  }
  [[nodiscard]] std::span<double> knots_of(Index cell) {
    const std::size_t size = kind.sweeps->knot_count();
    return {knots.data() + size * cell, size};
  }
  [[nodiscard]] std::span<const double> knots_of(Index cell) const {
    const std::size_t size = kind.sweeps->knot_count();
    return {knots.data() + size * cell, size};
  }
  /// What the function x has at a local index.
  [[nodiscard]] Point<Dim> point_of(Index local) const {
    if (unknown_points.empty() || local >= 0) {
      return unknown_points.empty() ? this->points[dofs.entity(local)] : unknown_points[local];
    }
    Point<Dim> sum = Point<Dim>::Zero();
    dofs.expand(local, [&](Index dof, double weight) { sum += weight * unknown_points[dof]; });
    return sum;
  }
  [[nodiscard]] bool owns_cell(Index cell) const {
    return sharing.owns(this->topology.cell_entity(cell));
  }
  [[nodiscard]] Selector<Dim> selector() const { return {*this, added, sharing}; }
  [[nodiscard]] const BlockView<Dim>& block(Index cell) const { return blocks[block_of[cell]]; }
};

/// Lets the functions of a cell be those of its Bernstein coefficients.
template <int Dim> void use_coefficients(Discretisation<Dim>& space, Index cell) {
  std::ranges::fill(space.knots_of(cell), 1);
  const auto local_indices = space.local_indices[cell];
  for (Index i = 0; i < count(local_indices); ++i) {
    local_indices[i] = space.dofs.local_index(cell_coefficient(space, cell, i));
  }
}

/// Finds the unknowns, and each cell's local indices and knots, as if each cell with a spline's
/// stencil were to be a spline.
template <int Dim>
void number_quadratics(Discretisation<Dim>& space, Buffer<Constraint> constraints) {
  space.dofs = number_unknowns(space, std::move(constraints));
  space.local_indices.offsets = space.cell_entities.offsets;
  space.local_indices.items.resize(space.cell_entities.items.size());
  parallel_for(space.mesh.cell_count(), [&](Index cell) {
    Knots<Dim> knots;
    if (space.kind.unknowns == Unknowns::control_points &&
        space.mesh.shape(cell) == Shape::tensor &&
        find_stencil<Dim>(space.dofs, space.cell_entities[cell], knots,
                          space.local_indices[cell])) {
      std::ranges::copy(knots, space.knots_of(cell).begin());
    } else {
      use_coefficients(space, cell);
    }
  });
}

/// Makes the coarse skeleton from the input and the options. Returns its constraints, if it found
/// them.
template <int Dim> Buffer<Constraint> fit_coarse_mesh(Discretisation<Dim>& space) {
  const Unknowns unknowns = space.kind.unknowns;
  SpaceOptions& options = space.options;
  if (space.input->cell_count() == 0) {
    throw InputError("the mesh has no cells. Read or build one before making a space.");
  }
  if (options.refine < 0) {
    throw InputError(text("cannot refine ", options.refine, " times. Give 0 or more."));
  }
  std::erase_if(options.seams, [](const Where& where) { return where.predicate() == nullptr; });
  Skeleton<Dim>& skeleton = space;
  Stopwatch clock;

  report_progress("repairing");
  auto [mesh, repairs] = repair(*space.input);
  space.repairs = repairs;
  const bool is_smooth = options.geometry == Geometry::smooth;
  if (unknowns == Unknowns::vertices) {
    mesh.arrays().straighten(); // On a curved cell, Q1 would hold no linear function.
  } else if (is_smooth && mesh.arrays().surface && !mesh.arrays().is_second_order) {
    space.boundary_shift = lay_on_surface(mesh);
  }
  skeleton =
      make_skeleton(options.refine == 0 ? split_large_faces(std::move(mesh)) : std::move(mesh));
  const Index own_groups = count(skeleton.mesh.groups());
  space.added = add_groups(skeleton, options);
  space.mesh_seconds += clock.lap();

  if (unknowns == Unknowns::coefficients && is_smooth &&
      is_faceted(skeleton.mesh, skeleton.topology)) {
    skeleton.mesh.arrays().warnings.emplace_back("Without splines the facets are the shape, and "
                                                 "each kink between them raises the stress. If "
                                                 "they stand for a curve, use splines or round the "
                                                 "mesh first; if not, ask for exact geometry.");
  }
  Buffer<Constraint> constraints;
  if (unknowns == Unknowns::control_points) {
    if (const auto shift = is_smooth
                               ? round_first_order(skeleton.mesh, skeleton.topology, own_groups)
                               : std::nullopt) {
      space.boundary_shift = *shift;
      skeleton = make_skeleton(std::move(skeleton.mesh));
    }
    Buffer<Labels> labels = interface_labels(skeleton);
    const std::vector<double> slenderness = // Higher degrees do not lock.
        space.kind.degree == net_degree ? wall_slenderness(skeleton, labels)
                                        : std::vector<double>();
    if (is_smooth) {
      report_progress("fitting the geometry");
      // The map is the same for all levels, so it spares what is thin on the coarsest.
      for (const Index cell : thin_cells(slenderness, 0)) {
        isolate_cell(skeleton, cell, labels);
      }
      constraints = find_smoothness(skeleton, labels).constraints;
      // A filled mesh is a grid already, and a fit would only bend its cut cells off the surface.
      if (!skeleton.mesh.arrays().surface && has_kinks(skeleton, labels, constraints)) {
        space.boundary_shift += try_smooth_map(skeleton, std::move(labels), constraints);
      }
    }
    for (const Index cell : thin_cells(slenderness, options.refine)) {
      skeleton.mesh.arrays().groups[space.added.thin].members.push_back({cell});
    }
  }
  space.basis_seconds += clock.lap();
  return constraints;
}

/// Finds the materials, the unknowns and the stencils of the final skeleton. `constraints` may be
/// empty.
template <int Dim> void number_space(Discretisation<Dim>& space, Buffer<Constraint> constraints) {
  const Unknowns unknowns = space.kind.unknowns;
  report_progress("building the bases");
  Stopwatch clock;
  Skeleton<Dim>& skeleton = space;
  const bool splines = unknowns == Unknowns::control_points;
  std::vector<Group>& groups = skeleton.mesh.arrays().groups;
  add_listed_facets(skeleton.topology, space.options.jumps.fine, groups[space.added.jumps]);
  if (!splines) {
    constraints = unknowns == Unknowns::vertices ? multilinear_constraints(skeleton)
                                                 : no_constraints(skeleton.topology.entity_count());
  } else if (constraints.empty() || !space.options.jumps.fine.empty()) {
    Buffer<Labels> labels = interface_labels(skeleton);
    for (const Index cell : groups[space.added.thin].members.items) {
      isolate_cell(skeleton, cell, labels);
    }
    constraints = find_smoothness(skeleton, labels).constraints;
  }
  take_back_cell_groups(skeleton.mesh, space.added);
  space.material = materials(skeleton.mesh);
  space.sweeps = space.kind.sweeps;
  space.knots.resize(std::size_t{1} * space.sweeps->knot_count() * skeleton.mesh.cell_count());
  space.kind.number(space, std::move(constraints));
  space.basis_seconds += clock.lap();
}

/// Everything up to the choice of elements.
template <int Dim>
std::shared_ptr<Discretisation<Dim>> discretise(std::shared_ptr<const Mesh<Dim>> input,
                                                SpaceOptions options, const SpaceKind<Dim>& kind) {
  check_refinement_fits(*input, options.refine);
  auto result = std::make_shared<Discretisation<Dim>>();
  Discretisation<Dim>& space = *result;
  Skeleton<Dim>& skeleton = space;
  space.kind = kind;
  space.input = std::move(input);
  space.options = options;
  Buffer<Constraint> constraints = fit_coarse_mesh(space);
  Stopwatch clock;
  if (options.refine > 0) {
    constraints = {};
    Mesh<Dim> mesh = std::move(skeleton.mesh);
    skeleton = {};
    for (int level = 0; level < options.refine; ++level) {
      report_progress("refining", 1.0 * level / options.refine);
      auto fine = refine_repaired(mesh, options.split);
      space.levels.push_back(
          {std::move(mesh.arrays().vertices), fine.sources.select(renumber_vertices(fine.mesh))});
      mesh = std::move(fine.mesh);
    }
    skeleton = make_skeleton(split_large_faces(std::move(mesh), &space.levels.back().sources));
  }
  space.mesh_seconds += clock.lap();
  number_space(space, std::move(constraints));
  return result;
}

/// Once each cell has its block, gives it the local indices that its policy wants, and schedules
/// the cells. Returns a schedule for each block; that of a Bernstein block is empty.
template <int Dim>
std::vector<Schedule> arrange_blocks(Discretisation<Dim>& space,
                                     std::span<const Unknowns> unknowns) {
  const Mesh<Dim>& mesh = space.mesh;
  const auto kind = [&](Index cell) { return unknowns[space.block_of[cell]]; };
  if (std::find(unknowns.begin(), unknowns.end(), Unknowns::vertices) != unknowns.end()) {
    space.local_indices =
        Jagged<Index>::generate(mesh.cell_count(), [&](Index cell, auto& local_indices, int) {
          for (const Index entity : kind(cell) == Unknowns::vertices
                                        ? mesh.cell(cell)
                                        : std::as_const(space.cell_entities)[cell]) {
            local_indices.push_back(space.dofs.local_index(entity));
          }
        });
  }
  const Index blocks = count(unknowns);
  Buffer<std::uint8_t> list_of(mesh.cell_count()); // A block, or after them plain and constrained.
  parallel_for(mesh.cell_count(), [&](Index cell) {
    const auto local_indices = space.local_indices[cell];
    if (kind(cell) == Unknowns::coefficients && std::ranges::min(space.knots_of(cell)) < 1) {
      use_coefficients(space, cell);
    }
    const bool plain = *std::min_element(local_indices.begin(), local_indices.end()) >= 0;
    list_of[cell] = space.block(cell).bernstein ? blocks + (plain ? 0 : 1) : space.block_of[cell];
  });
  std::vector<std::vector<Index>> lists(blocks + 2);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (space.owns_cell(cell)) {
      lists[list_of[cell]].push_back(cell);
      ++space.blocks[space.block_of[cell]].size;
    }
  }
  constexpr Index widest_batch = 16;
  std::vector<Schedule> schedules;
  space.position.resize(mesh.cell_count());
  for (Index list = 0; list < count(lists); ++list) {
    schedules.push_back(make_schedule(mesh, space.dofs, space.local_indices, std::move(lists[list]),
                                      list < blocks ? 2 : widest_batch));
    for (Index i = 0; i < count(schedules.back().cells); ++i) {
      space.position[schedules.back().cells[i]] = i;
    }
  }
  space.plain = std::move(schedules[blocks]);
  space.constrained = std::move(schedules[blocks + 1]);
  schedules.resize(blocks);
  return schedules;
}

/// The faces, edges or vertices that `where` names, each once, of dimension
/// `lowest` or more, that this part owns. Throws `InputError` if no part has any.
template <int Dim>
std::vector<Index> select_entities(const Discretisation<Dim>& space, const Where& where,
                                   int lowest) {
  std::vector<Index> entities = space.selector().select(where, lowest).entities;
  std::erase_if(entities, [&](Index entity) { return !space.sharing.owns(entity); });
  return entities;
}

} // namespace polyspline::detail
