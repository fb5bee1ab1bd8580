/// \file
/// Gauss rules on the unit cube and the unit simplex.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>
#include <cmath>
#include <vector>

namespace polyspline {

/// Points and weights that integrate over a cell.
template <int Dim> struct Quadrature {
  std::vector<Point<Dim>> points; ///< Where to evaluate.
  std::vector<double> weights;    ///< They sum to the measure of the cell.
};

namespace detail {

/// The most points along an axis that a rule can have.
inline constexpr int most_gauss_points = 8;

/// The Gauss rule on [0, 1] for the weight t^beta, which is exact to degree 2 `size` - 1.
struct Gauss {
  std::array<double, most_gauss_points> points{};
  std::array<double, most_gauss_points> weights{};

  /// Newton's iteration on the Jacobi polynomial, less the roots that it has found. From the left
  /// it converges to the least of the others.
  constexpr explicit Gauss(int size, int beta = 0) {
    for (int i = 0; i < size; ++i) {
      double x = -1;
      double slope = 1;
      for (int step = 0; step < 16; ++step) {
        const auto [value, derivative] = jacobi(size, beta, x);
        double found = 0;
        for (int j = 0; j < i; ++j) {
          found += 1 / (x - (2 * points[j] - 1));
        }
        slope = derivative;
        x -= value / (slope - value * found);
      }
      points[i] = (1 + x) / 2;
      weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
  }

private:
  /// The value and the slope of the Jacobi polynomial (0, beta).
  static constexpr std::array<double, 2> jacobi(int degree, double beta, double x) {
    std::array<double, 2> previous{1, 0};
    std::array<double, 2> current{((beta + 2) * x - beta) / 2, (beta + 2) / 2};
    for (int k = 2; k <= degree; ++k) {
      const double n = 2 * k + beta;
      const double scale = 2 * k * (k + beta) * (n - 2);
      const double rate = (n - 1) * n * (n - 2) / scale;
      const double factor = rate * x - (n - 1) * beta * beta / scale;
      const double memory = 2 * (k - 1) * (k + beta - 1) * n / scale;
      const std::array next{factor * current[0] - memory * previous[0],
                            factor * current[1] + rate * current[0] - memory * previous[1]};
      previous = current;
      current = next;
    }
    return current;
  }
};

template <int N> inline constexpr Gauss gauss{N};

/// One rule for each number of points along an axis.
template <int Dim> using RuleFamily = std::array<Quadrature<Dim>, most_gauss_points + 1>;

/// Products of Gauss rules, or those collapsed onto a simplex.
template <int Dim> [[gnu::noinline]] RuleFamily<Dim> product_rules(int beta, bool collapse) {
  RuleFamily<Dim> rules;
  for (int size = 1; size <= most_gauss_points; ++size) {
    const Gauss line(size, beta);
    for (int q = 0; q < power(size, Dim); ++q) {
      Point<Dim> point;
      double weight = 1;
      double rest = 1;
      for (int axis = 0; axis < Dim; ++axis) {
        point[axis] = rest * line.points[digit(q, size, axis)];
        weight *= rest * line.weights[digit(q, size, axis)];
        rest -= collapse ? point[axis] : 0;
      }
      rules[size].points.push_back(point);
      rules[size].weights.push_back(weight);
    }
  }
  return rules;
}

/// `size` Gauss points along each axis of [0, 1]^Dim.
template <int Dim> const Quadrature<Dim>& cube_rule(int size) {
  static const RuleFamily<Dim> rules = product_rules<Dim>(0, false);
  return rules.at(size);
}

/// The cube's rule collapsed onto the simplex x >= 0, sum(x) <= 1. Exact to degree 2 `size` - Dim.
template <int Dim> const Quadrature<Dim>& simplex_rule(int size) {
  static const RuleFamily<Dim> rules = product_rules<Dim>(0, true);
  return rules.at(size);
}

/// The rule on [0, 1] for the weight r^(Dim - 1).
template <int Dim> const Quadrature<1>& radial_rule(int size) {
  static const RuleFamily<1> rules = product_rules<1>(Dim - 1, false);
  return rules.at(size);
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

/// A rule on the unit triangle that is exact to degree 2 `size` - 2.
inline const Quadrature<2>& triangle_rule(int size) {
  return size == 4 ? sextic_triangle_rule() : simplex_rule<2>(size);
}

} // namespace detail
} // namespace polyspline
