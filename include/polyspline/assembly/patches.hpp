/// \file
/// Facets and cells of every kind as quadratic maps of a unit square or cube, which can be sampled
/// anywhere. A triangle is a square with one side collapsed.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/basis/trace.hpp>
#include <polyspline/mesh/kernel.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace polyspline::detail {

/// The map of a facet, whose normal points out of its first cell.
template <int Dim> Net<Dim, Dim - 1> facet_patch(const Skeleton<Dim>& skeleton, Index entity) {
  const Trace trace = Trace::of_map(skeleton.topology, entity);
  const auto point = [&](int i) -> Point<Dim> { return skeleton.points[trace.entities()[i]]; };
  if constexpr (Dim == 3) {
    if (!trace.rule->is_tensor) {
      return {point(0), point(3), point(1), point(4), (point(4) + point(5)) / 2,
              point(5), point(2), point(2), point(2)};
    }
  }
  Net<Dim, Dim - 1> patch;
  for (int i = 0; i < net_size<Dim - 1>; ++i) {
    patch[i] = point(i);
  }
  return patch;
}

/// The trace functions of a facet at parameters of its patch.
template <int K> TraceValues trace_values(const Trace& trace, const Point<K>& at) {
  const double t = K == 1 ? 0 : at[K - 1];
  return trace.rule->jets({trace.rule->is_tensor ? at[0] : (1 - t) * at[0], t})[0];
}

/// The parameters of the point of a patch that is nearest to `x`, by Gauss-Newton steps along one
/// parameter at a time, each made orthogonal to the one before.
template <int Dim>
Point<Dim - 1> nearest_parameters(const Net<Dim, Dim - 1>& patch, const Point<Dim>& x) {
  constexpr int steps = 6;
  Point<Dim - 1> at = Point<Dim - 1>::Constant(0.5);
  for (int step = 0; step < steps; ++step) {
    const auto map = evaluate_net(patch.data(), at);
    const Point<Dim> along = map.derivative.col(0);
    Point<Dim> miss = x - map.value;
    const double inverse = along.squaredNorm() > 0 ? 1 / along.squaredNorm() : 0;
    if constexpr (Dim == 3) {
      const Point<3> across = map.derivative.col(1);
      const Point<3> upright = across - inverse * across.dot(along) * along;
      const double move = upright.squaredNorm() > 0 ? miss.dot(upright) / upright.squaredNorm() : 0;
      at[1] = std::clamp(at[1] + move, 0.0, 1.0);
      miss -= move * across;
    }
    at[0] = std::clamp(at[0] + inverse * miss.dot(along), 0.0, 1.0);
  }
  return at;
}

/// The point in the middle of a facet, curved or not.
template <int Dim> Point<Dim> facet_middle(const Skeleton<Dim>& skeleton, Index entity) {
  Point<Dim - 1> at = Point<Dim - 1>::Constant(0.5);
  if (skeleton.topology.vertices_of(entity).size() == 3) {
    at[Dim - 2] = 1.0 / 3;
  }
  return evaluate_net(facet_patch(skeleton, entity).data(), at).value;
}

/// The maps whose signed volumes make up a cell: its own, or the cones over its facets.
template <int Dim> std::vector<Net<Dim>> cell_patches(const Skeleton<Dim>& skeleton, Index cell) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Topology<Dim>& topology = skeleton.topology;
  if (mesh.shape(cell) == Shape::tensor) {
    return {net(mesh, cell)};
  }
  const Point<Dim> apex =
      mesh.shape(cell) == Shape::simplex ? centre(mesh, mesh.cell(cell)) : star_centre(mesh, cell);
  std::vector<Net<Dim>> cones;
  for (const Index facet : topology.cell_facets[cell]) {
    const Net<Dim, Dim - 1> base = facet_patch(skeleton, topology.facet_entity(facet));
    // The last axis must follow a face's normal, and oppose an edge's.
    const bool outwards = (topology.facet_cells[facet][0] == cell) == (Dim == 3);
    Net<Dim>& cone = cones.emplace_back();
    for (int i = 0; i < net_size<Dim>; ++i) {
      const int layer = i / net_size<Dim - 1>;
      const double radius = (outwards ? layer : net_degree - layer) / double{net_degree};
      cone[i] = apex + radius * (base[i % net_size<Dim - 1>] - apex);
    }
  }
  return cones;
}

} // namespace polyspline::detail
