/// \file
/// Gauss rules on the unit cube and the unit simplex.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

namespace polyspline {

/// Points and weights that integrate over a cell.
template <int Dim> struct Quadrature {
  std::vector<Point<Dim>> points; ///< Where to evaluate.
  std::vector<double> weights;    ///< They sum to the measure of the cell.
};

namespace detail {

/// The `N`-point Gauss-Legendre rule on [0, 1], exact to degree 2N - 1.
template <int N> struct Gauss {
  std::array<double, N> points{};
  std::array<double, N> weights{};

  /// Newton's iteration on the Legendre polynomial, from a Taylor series of Tricomi's estimate.
  constexpr Gauss() {
    for (int i = 0; i < N; ++i) {
      const double angle = std::numbers::pi * ((i + 0.75) / (N + 0.5) - 0.5);
      double x = angle * (1 - angle * angle / 6 * (1 - angle * angle / 20));
      double slope = 1;
      for (int step = 0; step < 12; ++step) {
        double value = 1;
        double previous = 0;
        for (int k = 1; k <= N; ++k) {
          const double next = ((2 * k - 1) * x * value - (k - 1) * previous) / k;
          previous = value;
          value = next;
        }
        slope = N * (x * value - previous) / (x * x - 1);
        x -= value / slope;
      }
      points[i] = (1 + x) / 2;
      weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
  }
};

template <int N> inline constexpr Gauss<N> gauss{};

/// `N` Gauss points along each axis of [0, 1]^Dim.
template <int Dim, int N> const Quadrature<Dim>& cube_rule() {
  static const Quadrature<Dim> rule = [] {
    Quadrature<Dim> result;
    for (int q = 0; q < power(N, Dim); ++q) {
      Point<Dim> point;
      double weight = 1;
      for (int axis = 0; axis < Dim; ++axis) {
        point[axis] = gauss<N>.points[digit(q, N, axis)];
        weight *= gauss<N>.weights[digit(q, N, axis)];
      }
      result.points.push_back(point);
      result.weights.push_back(weight);
    }
    return result;
  }();
  return rule;
}

/// The cube's rule collapsed onto the simplex x >= 0, sum(x) <= 1. Exact to degree 2N - Dim.
template <int Dim, int N> const Quadrature<Dim>& simplex_rule() {
  static const Quadrature<Dim> rule = [] {
    Quadrature<Dim> result = cube_rule<Dim, N>();
    for (Index q = 0; q < count(result.points); ++q) {
      double rest = 1;
      for (int axis = 0; axis < Dim; ++axis) {
        result.weights[q] *= rest;
        result.points[q][axis] *= rest;
        rest -= result.points[q][axis];
      }
    }
    return result;
  }();
  return rule;
}

/// Twelve points that are exact to degree 6 on the unit triangle (Dunavant, 1985).
inline const Quadrature<2>& sextic_triangle_rule() {
  static const Quadrature<2> rule = [] {
    Quadrature<2> result;
    const auto add_rotations = [&](double a, double b, double weight) {
      result.points.insert(result.points.end(), {{a, b}, {b, 1 - a - b}, {1 - a - b, a}});
      result.weights.resize(result.points.size(), weight / 2);
    };
    add_rotations(0.249286745170910, 0.249286745170910, 0.116786275726379);
    add_rotations(0.063089014491502, 0.063089014491502, 0.050844906370207);
    add_rotations(0.053145049844817, 0.310352451033784, 0.082851075618374);
    add_rotations(0.310352451033784, 0.053145049844817, 0.082851075618374);
    return result;
  }();
  return rule;
}

} // namespace detail
} // namespace polyspline
