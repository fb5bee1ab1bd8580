/// \file
/// The quadratic Bernstein polynomials on vertices, edges and faces. Neighbouring cells meet in
/// these traces, whatever their own bases are.
#pragma once

#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/topology.hpp>

#include <array>
#include <span>
#include <vector>

namespace polyspline::detail {

inline constexpr int most_trace_functions = net_size<2>;

/// The trace functions of one kind of entity at its quadrature points.
struct TraceRule {
  struct Sample {
    double weight = 1;
    std::array<double, most_trace_functions> values{};
    std::array<std::array<double, most_trace_functions>, 2> slopes{};
  };
  int dimension = 0;
  int size = 1;
  std::vector<Sample> samples;
};

template <int K> TraceRule tensor_trace_rule() {
  TraceRule result{K, net_size<K>, {}};
  const auto& rule = cube_rule<K, net_order + 1>();
  for (Index q = 0; q < count(rule.points); ++q) {
    auto& sample = result.samples.emplace_back(TraceRule::Sample{.weight = rule.weights[q]});
    for (int i = 0; i < net_size<K>; ++i) {
      std::array<double, 2> value{1, 1};
      std::array<double, 2> slope{};
      for (int axis = 0; axis < K; ++axis) {
        value[axis] = bernstein(rule.points[q][axis])[digit(i, net_order, axis)];
        slope[axis] = bernstein_slope(rule.points[q][axis])[digit(i, net_order, axis)];
      }
      sample.values[i] = value[0] * value[1];
      sample.slopes[0][i] = slope[0] * value[1];
      sample.slopes[1][i] = value[0] * slope[1];
    }
  }
  return result;
}

/// The three vertices, then the edge from each to the next.
inline TraceRule triangle_trace_rule(const Quadrature<2>& rule) {
  TraceRule result{2, 6, {}};
  for (Index q = 0; q < count(rule.points); ++q) {
    const double s = rule.points[q][0];
    const double t = rule.points[q][1];
    const double r = 1 - s - t;
    result.samples.push_back({rule.weights[q],
                              {r * r, s * s, t * t, 2 * r * s, 2 * s * t, 2 * t * r},
                              {{{-2 * r, 2 * s, 0, 2 * (r - s), 2 * t, -2 * t},
                                {-2 * r, 0, 2 * t, -2 * s, 2 * s, 2 * (r - t)}}}});
  }
  return result;
}

/// The rule of the entity with this many vertices, from one to four.
inline const TraceRule& trace_rule(std::size_t vertices) {
  static const std::array<TraceRule, 4> rules{
      TraceRule{0, 1, {{.values = {1}}}}, tensor_trace_rule<1>(),
      triangle_trace_rule(simplex_rule<2, net_order>()), tensor_trace_rule<2>()};
  return rules.at(vertices - 1);
}

/// A point of an entity, with its share of the entity's measure.
template <int Dim> struct TracePoint {
  Point<Dim> position;
  Point<Dim> normal; ///< Of a facet, out of its first cell; zero on smaller entities.
  double weight;
};

/// The coefficients on a vertex, an edge, a triangle or a quadrilateral.
struct Trace {
  const TraceRule* rule;
  std::array<Index, most_trace_functions> entity_array{};

  template <int Dim> Trace(const Topology<Dim>& topology, Index entity) : rule(&trace_rule(1)) {
    entity_array[0] = entity;
    if (entity < topology.first[1]) {
      return;
    }
    const auto vertices = topology.vertices_of(entity);
    rule = &trace_rule(vertices.size());
    if (vertices.size() == 2) {
      entity_array = {vertices[0], entity, vertices[1]};
    } else if (vertices.size() == 4) {
      entity_array = topology.face_net(entity);
    } else {
      for (int i = 0; i < 3; ++i) {
        entity_array[i] = vertices[i];
        entity_array[3 + i] =
            topology.first[1] + topology.facet_edges(entity - topology.first[2])[i];
      }
    }
  }

  [[nodiscard]] std::span<const Index> entities() const {
    return std::span(entity_array).first(rule->size);
  }

  /// A trace times a linear function times the normal has degree 6 on a curved triangle.
  template <int Dim> void suit_curvature(const Buffer<Point<Dim>>& control) {
    static const TraceRule sextic = triangle_trace_rule(sextic_triangle_rule());
    for (int i = 0; i < 3 && rule->size == sextic.size; ++i) {
      if (control[entity_array[3 + i]] !=
          (control[entity_array[i]] + control[entity_array[(i + 1) % 3]]) / 2) {
        rule = &sextic;
      }
    }
  }

  /// Maps a sample by the control points of all entities.
  template <int Dim>
  TracePoint<Dim> map(const Buffer<Point<Dim>>& control, const TraceRule::Sample& sample) const {
    const Point<Dim>& origin = control[entity_array[0]];
    Point<Dim> offset = Point<Dim>::Zero();
    Point<Dim> along = offset;
    Point<Dim> across = offset;
    for (int i = 1; i < rule->size; ++i) {
      const Point<Dim> point = control[entity_array[i]] - origin;
      offset += sample.values[i] * point;
      along += sample.slopes[0][i] * point;
      across += sample.slopes[1][i] * point;
    }
    if (rule->dimension < Dim - 1) {
      const double length = rule->dimension == 0 ? 1 : along.norm();
      return {origin + offset, Point<Dim>::Zero(), sample.weight * length};
    }
    const Point<Dim> area = area_vector(along, across);
    const double size = area.norm();
    return {origin + offset, size > 0 ? Point<Dim>(area / size) : area, sample.weight * size};
  }
};

} // namespace polyspline::detail
