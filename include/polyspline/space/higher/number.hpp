/// \file
/// From the free entities of a space to its unknowns and stencils in a degree above 2.
#pragma once

#include <polyspline/space/higher/own_map.hpp>
#include <polyspline/space/higher/stencils.hpp>

#include <optional>

namespace polyspline::detail {

/// The control point of the mesh's map in a slot of a free entity.
template <int Dim>
Point<Dim> map_point(const Skeleton<Dim>& skeleton, const ControlPoints<Dim>& points, Index entity,
                     int slot) {
  const EntityFrame corners = frame_of(skeleton, entity);
  if (!corners.is_tensor) {
    return control_point(skeleton, entity + slot * skeleton.topology.entity_count());
  }
  const Lattice at = lattice_at(slot, skeleton.degree - 1, 1);
  BlossomWeights weights{};
  for (int axis = 0; axis < corners.dimension; ++axis) {
    const auto knots = points.window(entity, axis, at[axis]);
    weights[axis] = blossom_weights(std::span(knots).first(skeleton.degree));
  }
  return blossom(skeleton, entity, weights);
}

/// Appends the weights of the vertices in a multilinear function's control point.
template <int Dim>
void append_vertex_weights(const Skeleton<Dim>& skeleton, const ControlPoints<Dim>& points,
                           Index entity, int slot, std::vector<Entry>& weights) {
  const Index cell = entity - skeleton.topology.first[Dim];
  if (cell >= 0 && skeleton.mesh.shape(cell) == Shape::polytope) {
    return for_each_vertex(skeleton, entity, [&](Index v, double w) { weights.push_back({v, w}); });
  }
  const EntityFrame corners = frame_of(skeleton, entity);
  const Lattice at = lattice_at(slot, skeleton.degree - 1, 1);
  std::array<double, 3> t{};
  for (int axis = 0; axis < corners.dimension; ++axis) {
    const auto knots = points.window(entity, axis, at[axis]);
    t[axis] = std::accumulate(knots.begin(), knots.end(), 0.0) / skeleton.degree;
    t[axis] = std::abs(t[axis] - std::round(t[axis])) < 1e-4 ? std::round(t[axis]) : t[axis];
  }
  for (int corner = 0; corner < corners.size(); ++corner) {
    if (const double weight = corners.weight(corner, t, 1.0); weight != 0) {
      weights.push_back({corners.vertices[corner], weight});
    }
  }
}

/// Sets the entity and the point of each unknown, and its weights. `moves` may be empty.
template <int Dim>
void place_unknowns(Discretisation<Dim>& space, const ControlPoints<Dim>& points,
                    const std::vector<char>& moves) {
  const Buffer<Index>& holders = points.first_holders();
  const Index entities = space.topology.entity_count();
  space.dofs.entity_of.resize(holders.size());
  space.unknown_points.resize(holders.size());
  parallel_for(count(holders), [&](Index dof) {
    space.dofs.entity_of[dof] = holders[dof] % entities;
    space.unknown_points[dof] =
        map_point(space, points, holders[dof] % entities, holders[dof] / entities);
  });
  space.vertex_weights = Jagged<Entry>::generate(count(holders), [&](Index dof, auto& weights,
                                                                     int) {
    append_vertex_weights(space, points, holders[dof] % entities, holders[dof] / entities, weights);
  });
  std::vector<int> opinions(moves.empty() ? 0 : holders.size());
  for (Index cell = 0; cell < count(moves); ++cell) {
    const Index entity = space.topology.cell_entity(cell);
    for (int slot = 0; slot < power(space.degree - 1, Dim) && moves[cell] != 0; ++slot) {
      const Index dof = points.unknown_in(entity, slot);
      Point<Dim>& mean = space.unknown_points[dof];
      mean += (map_point(space, points, entity, slot) - mean) / ++opinions[dof];
    }
  }
}

/// Sets the unknowns, the local indices and the knots. `free` lists the free entities.
template <int Dim>
void number_with(Discretisation<Dim>& space, const Buffer<Index>& free, const Links<Dim>* links,
                 const std::vector<char>& moves) {
  space.dofs.entity_of = free;
  const auto points = std::make_shared<ControlPoints<Dim>>(space, space.dofs, links);
  space.dofs.higher = points;
  place_unknowns(space, *points, moves);
  if (links != nullptr) {
    HigherStencils<Dim>(space, *points, *links, free).find();
  }
  parallel_for(space.mesh.cell_count(), [&](Index cell) {
    const auto local_indices = space.local_indices[cell];
    Knots<Dim> unused;
    EntityNet<Dim> quadratic;
    if (links != nullptr && space.mesh.shape(cell) == Shape::tensor &&
        std::ranges::find(local_indices, no_index) == local_indices.end() &&
        find_stencil<Dim>(space.dofs, space.cell_entities[cell], unused, quadratic)) {
      const auto knots = space.knots_of(cell);
      std::copy_n(points->knots(space.topology.cell_entity(cell)), knots.size(), knots.begin());
    } else {
      use_coefficients(space, cell);
    }
  });
  points->keep_rows(space.local_indices.items);
}

template <int Dim>
void number_higher_degree(Discretisation<Dim>& space, Buffer<Constraint> constraints) {
  raise_degree(space, space.kind.degree);
  space.dofs = number_unknowns(space, std::move(constraints));
  const Buffer<Index> free = space.dofs.entity_of;
  const Index cells = space.mesh.cell_count();
  space.local_indices = Jagged<Index>::with_lengths(
      cells, [&](Index cell) { return coefficient_count(space, cell); });
  if (space.kind.unknowns != Unknowns::control_points) {
    return number_with<Dim>(space, free, nullptr, {});
  }
  // Inside a refined cell the map is a polynomial. Fitting it across the coarse faces would bend it
  // within a few small cells, and cost the order. The parts of a divided mesh would not agree on
  // it.
  const bool may_fit = space.options.geometry == Geometry::smooth && space.options.refine == 0 &&
                       space.sharing.components.size == 0;
  std::vector<char> pinned(may_fit ? cells : 0);
  for (Index cell = 0; cell < count(pinned); ++cell) {
    pinned[cell] = space.mesh.shape(cell) != Shape::tensor;
  }
  for (std::vector<char> spoilt = pinned;;) {
    space.dofs.entity_of = free;
    Links<Dim> links(space, space.dofs);
    std::vector<char> moves;
    if (may_fit) {
      add_ring(space.mesh, spoilt);
      std::ranges::transform(pinned, spoilt, pinned.begin(), std::logical_or());
      moves = fill_links(space, free, pinned, links);
    }
    number_with(space, free, &links, moves);
    space.own_maps = {};
    spoilt = moves.empty() ? moves : adopt_own_maps(space, moves);
    if (std::ranges::count(spoilt, 1) == 0) {
      return;
    }
  }
}

} // namespace polyspline::detail
