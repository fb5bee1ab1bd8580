/// \file
/// The Bernstein polynomials on vertices, edges and faces. Neighbouring cells meet in these traces,
/// whatever their own bases are.
#pragma once

#include <polyspline/basis/lattice.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/quadrature.hpp>

#include <array>
#include <span>
#include <vector>

namespace polyspline::detail {

inline constexpr int most_trace_functions = most_net_size<2>;

using TraceValues = std::array<double, most_trace_functions>;

/// The trace functions of one degree on one kind of entity.
struct TraceShape {
  int dimension = 0;
  bool is_tensor = true;
  int degree = net_degree;
  std::vector<Lattice> lattice; ///< The place of each function.

  TraceShape(int vertices, int of_degree)
      : dimension(std::min(vertices - 1, 2)), is_tensor(vertices != 3), degree(of_degree) {
    for (int i = 0; i < power(degree + 1, dimension) && is_tensor; ++i) {
      lattice.push_back(lattice_at(i, degree + 1));
    }
    if (!is_tensor) {
      lattice = simplex_lattice(2, degree);
    }
  }

  /// Their values, and their slopes along the two parameters.
  [[nodiscard]] std::array<TraceValues, 3> jets(const Point<2>& t) const {
    const std::array axes{bernstein_jets(dimension > 0 ? degree : 0, t[0]),
                          bernstein_jets(dimension > 1 ? degree : 0, t[1])};
    std::array<TraceValues, 3> result{};
    for (Index i = 0; i < count(lattice); ++i) {
      const auto [j, k, unused] = lattice[i];
      const auto jet =
          is_tensor ? std::array{axes[0][0][j] * axes[1][0][k], axes[0][1][j] * axes[1][0][k],
                                 axes[0][0][j] * axes[1][1][k], 0.0}
                    : simplex_bernstein<2, double>(degree, lattice[i], {t[0], t[1]});
      for (int order = 0; order < 3; ++order) {
        result[order][i] = jet[order];
      }
    }
    return result;
  }
};

/// The same at their quadrature points.
struct TraceRule : TraceShape {
  struct Sample {
    double weight;
    Point<2> parameters;
    TraceValues values;
    /// The quadratics of the geometric map, and their slopes.
    std::array<std::array<double, net_size<2>>, 3> map;
  };
  int size;  ///< The number of functions,
  int parts; ///< and of control points of the map.
  std::vector<Sample> samples;
  Matrix values; ///< Theirs again, with a column for each function.

  /// Against a polynomial in space and the normal, a trace on a curved triangle needs more points.
  [[gnu::noinline]] TraceRule(int vertices, int of_degree, bool is_curved)
      : TraceShape(vertices, of_degree), size(count(lattice)) {
    const TraceShape quadratic(vertices, net_degree);
    parts = count(quadratic.lattice);
    const auto add = [&](double weight, const Point<2>& t) {
      Sample& sample = samples.emplace_back(Sample{weight, t, jets(t)[0], {}});
      const auto map = quadratic.jets(t);
      for (int order = 0; order < 3; ++order) {
        std::copy_n(map[order].begin(), parts, sample.map[order].begin());
      }
    };
    const Quadrature<1>& line = cube_rule<1>(dimension == 0 ? 1 : degree + 2);
    const Quadrature<2>& face =
        is_tensor ? cube_rule<2>(degree + 2) : triangle_rule(degree + (is_curved ? 2 : 1));
    for (Index q = 0; q < count(dimension < 2 ? line.weights : face.weights); ++q) {
      dimension < 2 ? add(line.weights[q], {line.points[q][0], 0})
                    : add(face.weights[q], face.points[q]);
    }
    values.resize(count(samples), size);
    for (Index k = 0; k < values.size(); ++k) {
      values(k) = samples[k % count(samples)].values[k / count(samples)];
    }
  }
};

/// The rule of the entity with this many vertices, from one to four. Kind 0 is a curved triangle.
inline const TraceRule& trace_rule(std::size_t kind, int degree) {
  static const std::vector<TraceRule> rules = [] {
    std::vector<TraceRule> all;
    for (int k = 0; k < 5 * (most_order - net_degree); ++k) {
      all.emplace_back(k % 5 == 0 ? 3 : k % 5, net_degree + k / 5, k % 5 == 0);
    }
    return all;
  }();
  return rules.at(5 * (degree - net_degree) + kind);
}

/// A point of an entity, with its share of the entity's measure.
template <int Dim> struct TracePoint {
  Point<Dim> position;
  Point<Dim> normal; ///< Of a facet, out of its first cell; zero on smaller entities.
  double weight;
};

/// The coefficients on a vertex, an edge, a triangle or a quadrilateral.
class Trace {
public:
  const TraceRule* rule;

  template <int Dim>
  Trace(const Skeleton<Dim>& skeleton, Index entity)
      : Trace(skeleton.topology, entity, skeleton.degree) {
    if (skeleton.degree == net_degree) {
      std::copy_n(entities_.begin(), net_size<2>, coefficients_.begin());
      return;
    }
    const EntityFrame corners = frame_of(skeleton, entity);
    const int inner = rule->degree - 1; // The points inside an edge.
    for (int i = 0; i < rule->size; ++i) {
      const Lattice& at = rule->lattice[i];
      const Index part = rule->is_tensor     ? entities_[position_in_net(at, rule->degree)]
                         : i < 3             ? entities_[i]
                         : i < 3 + 3 * inner ? entities_[3 + (i - 3) / inner]
                                             : entity;
      coefficients_[i] = coefficient_at(skeleton, corners, at, part);
    }
  }

  /// That of the geometric map alone, which has no `coefficients`.
  template <int Dim> static Trace of_map(const Topology<Dim>& topology, Index entity) {
    return {topology, entity, net_degree};
  }

  /// Those of the control points of the map.
  [[nodiscard]] std::span<const Index> entities() const {
    return std::span(entities_).first(rule->parts);
  }
  /// That of each trace function.
  [[nodiscard]] std::span<const Index> coefficients() const {
    return std::span(coefficients_).first(rule->size);
  }

  template <int Dim> void suit_curvature(const Buffer<Point<Dim>>& control) {
    for (int i = 0; i < 3 && !rule->is_tensor; ++i) {
      if (control[entities_[3 + i]] !=
          (control[entities_[i / 2]] + control[entities_[std::min(i + 1, 2)]]) / 2) {
        rule = &trace_rule(0, rule->degree);
      }
    }
  }

  /// Maps a sample by the control points of all entities.
  template <int Dim>
  TracePoint<Dim> map(const Buffer<Point<Dim>>& control, const TraceRule::Sample& sample) const {
    const Point<Dim>& origin = control[entities_[0]];
    Point<Dim> offset = Point<Dim>::Zero();
    Point<Dim> along = offset;
    Point<Dim> across = offset;
    for (int i = 1; i < rule->parts; ++i) {
      const Point<Dim> point = control[entities_[i]] - origin;
      offset += sample.map[0][i] * point;
      along += sample.map[1][i] * point;
      across += sample.map[2][i] * point;
    }
    if (rule->dimension < Dim - 1) {
      const double length = rule->dimension == 0 ? 1 : along.norm();
      return {origin + offset, Point<Dim>::Zero(), sample.weight * length};
    }
    const Point<Dim> area = area_vector(along, across);
    const double size = area.norm();
    return {origin + offset, size > 0 ? Point<Dim>(area / size) : area, sample.weight * size};
  }

private:
  template <int Dim> Trace(const Topology<Dim>& topology, Index entity, int degree) {
    const auto vertices = entity < topology.first[1] ? std::span<const Index>(&entity, 1)
                                                     : topology.vertices_of(entity);
    rule = &trace_rule(vertices.size(), degree);
    if (vertices.size() <= 2) {
      entities_ = {vertices[0], entity, vertices.back()};
    } else if (vertices.size() == 4) {
      entities_ = topology.face_net(entity);
    } else {
      const auto edges = topology.facet_edges(entity - topology.first[2]);
      const Index first = topology.first[1];
      entities_ = {vertices[0],      vertices[1],      vertices[2],
                   first + edges[0], first + edges[2], first + edges[1]};
    }
  }

  EntityNet<2> entities_;
  std::array<Index, most_trace_functions> coefficients_;
};

} // namespace polyspline::detail
