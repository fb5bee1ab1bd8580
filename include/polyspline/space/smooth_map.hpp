/// \file
/// The isoparametric map: a spline wherever the mesh is a regular grid.
///
/// The coefficient of each regular entity becomes the mean of two opposite neighbours. Interior
/// control points stay where they are. Those on the boundary and on material interfaces are fitted
/// to the input in L2, one dimension at a time: corners stay, then come sharp curves, then the
/// faces between them, so that flat faces stay flat. Interpolating the vertices instead, as the
/// paper does, oscillates and inverts cells.
#pragma once

#include <polyspline/mesh/jacobian.hpp>
#include <polyspline/space/smoothness.hpp>
#include <polyspline/space/trace_fit.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

inline constexpr double boundary_kink = 0.8660254; ///< The cosine of 30 degrees.
inline constexpr double interior_kink = 0.7071067; ///< The cosine of 45 degrees.

/// Whether the mesh turns gently enough on the way from `a` through `entity` to `b`.
template <int K, int Dim>
bool turns_gently(const Skeleton<Dim>& skeleton, Index a, Index entity, Index b,
                  bool on_interface) {
  // A first-order mesh is judged as it came: rounding would blur a kink only in places.
  const auto at = [&](Index part) {
    return skeleton.mesh.arrays().is_second_order ? skeleton.points[part]
                                                  : straight_point(skeleton, part);
  };
  Point<Dim> in = at(entity) - at(a);
  Point<Dim> out = at(b) - at(entity);
  const auto within = [&](double cosine) { return in.dot(out) > cosine * in.norm() * out.norm(); };
  if (!within(interior_kink)) {
    return false;
  }
  if (K == 1 && on_interface) { // Only the angle between the two faces is a kink of the surface.
    const auto ends = skeleton.topology.vertices_of(entity);
    const Point<Dim> along = (skeleton.points[ends[1]] - skeleton.points[ends[0]]).normalized();
    in -= in.dot(along) * along;
    out -= out.dot(along) * along;
  }
  return !on_interface || within(boundary_kink);
}

/// Constrains each regular entity. A pair is opposite if it divides the cells around the entity
/// into two equal halves, and the entity is regular if all else that meets in it is regular too.
template <int Dim>
Buffer<Constraint> regular_constraints(const Skeleton<Dim>& skeleton, const Jagged<Index>& cells_at,
                                       const Buffer<Labels>& labels) {
  Smoothness result(skeleton.topology.entity_count());
  std::vector<char> kept(labels.size());
  sweep_down<Dim - 1>(skeleton, [&]<int K>(Index entity, std::span<const Index> around) {
    result.constrain_widest(entity, around, labels, [&](Index a, Index b) {
      const auto first = cells_at[a];
      const auto second = cells_at[b];
      const bool opposite =
          K == Dim - 1 ||
          (first.size() == second.size() && 2 * first.size() == cells_at[entity].size() &&
           std::find_first_of(first.begin(), first.end(), second.begin(), second.end()) ==
               first.end());
      const auto is_regular = [&](Index other) {
        return other == a || other == b || result.constraints[other].is_mean();
      };
      const bool regular = opposite && result.widths[a] == result.widths[b] &&
                           std::all_of(around.begin(), around.end(), is_regular);
      const bool on_interface = labels[entity] != 0 && result.widths[a] == 1;
      if (!regular || !turns_gently<K>(skeleton, a, entity, b, on_interface)) {
        return 0.0;
      }
      // What is C1 already keeps its knots, if all that runs across it does too.
      const auto keeps = [&](Index other) { return other == a || other == b || kept[other] != 0; };
      const double share = std::all_of(around.begin(), around.end(), keeps)
                               ? smooth_share<K>(skeleton, a, entity, b)
                               : 0;
      kept[entity] = share > 0 ? 1 : 0;
      return share > 0 ? share : 0.5;
    });
  });
  return std::move(result.constraints);
}

/// The control points of the smooth map that leaves the `pinned` entities alone.
template <int Dim>
Buffer<Point<Dim>> fit_map(const Skeleton<Dim>& skeleton, const Jagged<Index>& cells_at,
                           const Buffer<Labels>& labels, const std::vector<char>& pinned) {
  const Topology<Dim>& topology = skeleton.topology;
  const DofMap dofs = number_unknowns(skeleton, regular_constraints(skeleton, cells_at, labels));
  const Point<Dim> origin = skeleton.points[dofs.entity_of[0]]; // Keeps the digits of far meshes.
  Matrix values(Dim, dofs.size());
  std::vector<char> known(dofs.size());
  std::array<std::vector<Index>, Dim> seams;
  for (Index dof = 0; dof < dofs.size(); ++dof) {
    const Index entity = dofs.entity_of[dof];
    std::copy_n((skeleton.points[entity] - origin).data(), Dim, &values(0, dof));
    known[dof] =
        static_cast<char>(pinned[entity] != 0 || labels[entity] == 0 || entity < topology.first[1]);
    if (known[dof] == 0) {
      seams[topology.dimension_of(entity)].push_back(entity);
    }
  }
  const FitTarget<Dim> position = [&](Index, std::span<const Point<Dim>> points, double* target) {
    for (Index q = 0; q < count(points); ++q) {
      std::copy_n((points[q] - origin).data(), Dim, target + Dim * q);
    }
  };
  for (int dimension = 1; dimension < Dim; ++dimension) {
    fit_unknowns(trace_moments(skeleton, dofs, seams[dimension], Dim, position), known, values);
  }
  Buffer<Point<Dim>> points = skeleton.points;
  parallel_for(count(points), [&](Index entity) {
    if (dofs.constraints[entity].a != no_index && pinned[entity] == 0) {
      for (int axis = 0; axis < Dim; ++axis) {
        points[entity][axis] =
            origin[axis] + dofs.value(dofs.local_index(entity), values.data() + axis, Dim);
      }
    }
  });
  return points;
}

template <int Dim>
Net<Dim> gather_net(const Buffer<Point<Dim>>& points, std::span<const Index> entities) {
  Net<Dim> result;
  for (int i = 0; i < net_size<Dim>; ++i) {
    result[i] = points[entities[i]];
  }
  return result;
}

/// The largest distance, along the normal, from a facet of a skeleton to that with `points`.
template <int Dim>
double facet_distance(const Skeleton<Dim>& skeleton, Index facet,
                      const Buffer<Point<Dim>>& points) {
  const Trace trace(skeleton, skeleton.topology.facet_entity(facet));
  double distance = 0;
  for (const auto& sample : trace.rule->samples) {
    const auto before = trace.map(skeleton.points, sample);
    const Point<Dim> step = trace.map(points, sample).position - before.position;
    distance = std::max(distance, std::abs(step.dot(before.normal)));
  }
  return distance;
}

/// The same over the boundary.
template <int Dim>
double boundary_distance(const Skeleton<Dim>& skeleton, const Buffer<Point<Dim>>& points) {
  const Topology<Dim>& topology = skeleton.topology;
  double distance = 0;
  for (const Index facet : boundary_facets(topology)) {
    if (skeleton.mesh.shape(topology.facet_cells[facet][0]) == Shape::tensor) {
      distance = std::max(distance, facet_distance(skeleton, facet, points));
    }
  }
  return distance;
}

/// Gives the mesh of a skeleton the map with these control points.
template <int Dim> void adopt_map(Skeleton<Dim>& skeleton, Buffer<Point<Dim>> points) {
  skeleton.points = std::move(points);
  MeshArrays<Dim>& arrays = skeleton.mesh.arrays();
  std::copy_n(skeleton.points.begin(), arrays.vertices.size(), arrays.vertices.begin());
  arrays.nets.clear();
  for (Index cell = 0; cell < skeleton.mesh.cell_count(); ++cell) {
    if (skeleton.mesh.shape(cell) == Shape::tensor) {
      const Net<Dim> curved = gather_net(skeleton.points, skeleton.cell_entities[cell]);
      const Net<Dim> straight = straight_net(skeleton.mesh, cell);
      if (skeleton.mesh.is_curved(cell)) {
        arrays.curve_of[cell] = no_index;
      }
      const double tolerance = 1e-24 * (straight.back() - straight.front()).squaredNorm();
      if (!std::equal(
              curved.begin(), curved.end(), straight.begin(),
              [&](const auto& a, const auto& b) { return (a - b).squaredNorm() <= tolerance; })) {
        arrays.curve(cell, curved);
      }
    }
  }
}

/// Whether the map has a kink between two tensor cells where the space would allow none.
template <int Dim>
bool has_kinks(const Skeleton<Dim>& skeleton, const Buffer<Labels>& labels,
               const Buffer<Constraint>& constraints) {
  const Topology<Dim>& topology = skeleton.topology;
  return 0 < parallel_sum(topology.facet_count(), [&](Index facet) {
           const Index entity = topology.facet_entity(facet);
           const auto [a, b] = topology.facet_cells[facet];
           return labels[entity] == 0 && !constraints[entity].is_mean() &&
                  skeleton.mesh.shape(a) == Shape::tensor &&
                  skeleton.mesh.shape(b) == Shape::tensor;
         });
}

/// Whether new control points leave a tensor cell nearly as good as it was. A second-order mesh is
/// the true shape, so there its boundary must stay, and its Jacobian within a small factor.
template <int Dim>
bool is_faithful(const Skeleton<Dim>& skeleton, Index cell, const Buffer<Point<Dim>>& points) {
  const Net<Dim> given = net(skeleton.mesh, cell);
  const Net<Dim> fitted = gather_net(points, skeleton.cell_entities[cell]);
  if (!(scaled_jacobian<Dim>(fitted) > scaled_jacobian<Dim>(given) / 20) ||
      !is_positive<Dim>(fitted)) {
    return false;
  }
  if (!skeleton.mesh.arrays().is_second_order) {
    return true;
  }
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    constexpr double least_share = 0.4;
    if (determinant<Dim>(corner_jacobian<Dim>(fitted, corner)) <
        least_share * determinant<Dim>(corner_jacobian<Dim>(given, corner))) {
      return false;
    }
  }
  constexpr double most_shift = 5e-4; // Of the cell's diagonal.
  return std::ranges::all_of(skeleton.topology.cell_facets[cell], [&](Index facet) {
    return !skeleton.topology.is_boundary(facet) ||
           facet_distance(skeleton, facet, points) <= most_shift * (given.back() - given[0]).norm();
  });
}

/// Replaces the map of a repaired mesh by the smooth one, and returns how far the boundary moved.
/// Whatever touches a polytope or an isolated cell stays, and so does each cell that would become
/// much worse.
template <int Dim> double smooth_map(Skeleton<Dim>& skeleton, Buffer<Labels> labels) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Jagged<Index> cells_at =
      transpose(skeleton.cell_entities, skeleton.topology.entity_count());
  std::vector<char> pinned(labels.size());
  std::vector<char> spoilt(mesh.cell_count());
  parallel_for(count(spoilt), [&](Index cell) {
    spoilt[cell] = mesh.shape(cell) != Shape::tensor ||
                   is_isolated(labels, skeleton.topology.cell_entity(cell));
  });
  for (;;) {
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      for (const Index entity :
           spoilt[cell] != 0 ? skeleton.cell_entities[cell] : std::span<Index>()) {
        pinned[entity] = 1;
        isolate(labels, entity);
      }
    }
    Buffer<Point<Dim>> points = fit_map(skeleton, cells_at, labels, pinned);
    const double newly_spoilt = parallel_sum(
        mesh.cell_count(),
        [&](Index cell) {
          if (spoilt[cell] != 0) {
            return false;
          }
          spoilt[cell] = !is_faithful(skeleton, cell, points);
          return spoilt[cell] != 0;
        },
        256);
    if (newly_spoilt == 0) {
      const double distance = boundary_distance(skeleton, points);
      adopt_map(skeleton, std::move(points));
      return distance;
    }
  }
}

} // namespace polyspline::detail
