/// \file
/// The shape functions of a deck's own elements. They say what its nodal values and nodal loads
/// stand for between the nodes.
#pragma once

#include "definite.hpp"

#include <polyspline/core/quadrature.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <vector>

namespace cli {

namespace ps = polyspline;
using ps::Index;
using Vector = ps::Point<3>;

template <class Range> Index count(const Range& range) {
  return static_cast<Index>(range.size());
}

/// A cell inside the unit cube, numbered as in a deck.
struct ReferenceCell {
  int dimension;
  int simplex_axes; ///< The axes along which it is a simplex: all, two for a prism, or none.
  int corners;
  std::vector<std::vector<int>> edges;      ///< In the order of the nodes in their middles.
  std::vector<std::vector<int>> faces = {}; ///< Of a solid, in the order of their labels.

  /// The corners run around the base, and then around the top or to the apex.
  [[nodiscard]] Vector corner(int number) const {
    const bool is_square = simplex_axes == 0;
    const int layer = is_square ? 4 : simplex_axes + 1;
    const int k = number % layer;
    return {k == 1 || (is_square && k == 2) ? 1.0 : 0.0,
            k == 2 || (is_square && k == 3) ? 1.0 : 0.0,
            number >= layer || (simplex_axes == 3 && k == 3) ? 1.0 : 0.0};
  }
};

inline std::vector<ReferenceCell> reference_cells() {
  // clang-format off
  return {
      {1, 0, 2, {{0, 1}}},
      {2, 2, 3, {{0, 1}, {1, 2}, {2, 0}}},
      {2, 0, 4, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}},
      {3, 3, 4, {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
                {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}}},
      {3, 2, 6, {{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}},
                {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
      {3, 0, 8, {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4},
                 {0, 4}, {1, 5}, {2, 6}, {3, 7}},
                {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6},
                 {3, 0, 4, 7}}}};
  // clang-format on
}

/// The Lagrange or serendipity functions on a reference cell.
class ShapeFunctions : public ReferenceCell {
public:
  static constexpr int most_nodes = 20;
  struct Values {
    std::array<double, most_nodes> values{};
    std::array<std::array<double, most_nodes>, 3> slopes{};
  };

  std::vector<Vector> nodes;

  /// Of the element with this dimension and this number of nodes.
  static const ShapeFunctions& of(int dimension, Index size) {
    static const std::map<std::pair<int, Index>, ShapeFunctions> known = [] {
      std::map<std::pair<int, Index>, ShapeFunctions> result;
      for (const ReferenceCell& cell : reference_cells()) {
        for (const int degree : {1, 2}) {
          const ShapeFunctions shape(cell, degree);
          result.emplace(std::pair(cell.dimension, count(shape.nodes)), shape);
        }
      }
      return result;
    }();
    return known.at({dimension, size});
  }

  [[nodiscard]] bool is_quadratic() const { return count(nodes) > corners; }

  [[nodiscard]] Values at(const Vector& t) const {
    Values result;
    for (Index m = 0; m < count(exponents_); ++m) {
      const auto factors = powers(exponents_[m], t);
      for (int order = 0; order <= dimension; ++order) {
        double product = 1;
        for (int axis = 0; axis < dimension; ++axis) {
          product *= factors[axis][axis + 1 == order ? 1 : 0];
        }
        auto& sums = order == 0 ? result.values : result.slopes[order - 1];
        for (int node = 0; node < most_nodes; ++node) {
          sums[node] += product * coefficients_[m][node];
        }
      }
    }
    return result;
  }

  [[nodiscard]] double simplex_sum(const Vector& t) const {
    return std::accumulate(t.data(), t.data() + simplex_axes, 0.0);
  }

  [[nodiscard]] Vector clamped(Vector t) const {
    for (int axis = 0; axis < 3; ++axis) {
      t[axis] = std::clamp(t[axis], 0.0, 1.0);
    }
    const double excess = std::max(simplex_sum(t), 1.0);
    for (int axis = 0; axis < simplex_axes; ++axis) {
      t[axis] /= excess;
    }
    return t;
  }

  /// Four Gauss points along each axis of an edge or a face, which is cut into `pieces` along its
  /// first.
  [[nodiscard]] ps::Quadrature<3> rule(int pieces = 1) const {
    std::array<double, 4> points{};
    std::array<double, 4> weights{};
    for (int k = 0; k < 4; ++k) {
      const double outer = k == 0 || k == 3 ? 1 : -1;
      points[k] = 0.5 + (k < 2 ? -0.5 : 0.5) * std::sqrt((3 + outer * std::sqrt(4.8)) / 7);
      weights[k] = (18 - outer * std::sqrt(30.0)) / 72;
    }
    ps::Quadrature<3> result;
    for (int k = 0; k < 4 * pieces; ++k) {
      const double s = (std::floor(k / 4.0) + points[k % 4]) / pieces;
      const double width = simplex_axes == 2 ? 1 - s : 1;
      for (int l = 0; l < (dimension == 2 ? 4 : 1); ++l) {
        result.points.emplace_back(s, dimension == 2 ? width * points[l] : 0, 0);
        result.weights.push_back(weights[k % 4] / pieces *
                                 (dimension == 2 ? width * weights[l] : 1));
      }
    }
    return result;
  }

private:
  using Exponents = std::array<int, 3>;

  ShapeFunctions(const ReferenceCell& cell, int degree) : ReferenceCell(cell) {
    for (int number = 0; number < corners; ++number) {
      nodes.push_back(corner(number));
    }
    for (Index edge = 0; edge < count(edges) && degree == 2; ++edge) {
      nodes.emplace_back((corner(edges[edge][0]) + corner(edges[edge][1])) / 2);
    }
    for (int k = 0; k < 27; ++k) {
      const Exponents exponents{k % 3, k / 3 % 3, k / 9};
      std::array<int, 4> degrees{}; // Along each other axis, and in the simplex.
      for (int axis = 0; axis < 3; ++axis) {
        degrees[axis < simplex_axes ? 3 : axis] += exponents[axis];
      }
      if (std::ranges::max(degrees) <= degree && std::ranges::count(degrees, 2) <= 1 &&
          std::accumulate(exponents.begin() + dimension, exponents.end(), 0) == 0) {
        exponents_.push_back(exponents);
      }
    }
    interpolate();
  }

  /// The value and the slope of each factor of a monomial in 2 t - 1.
  static std::array<std::array<double, 2>, 3> powers(const Exponents& exponents, const Vector& t) {
    std::array<std::array<double, 2>, 3> factors{};
    for (int axis = 0; axis < 3; ++axis) {
      const double s = 2 * t[axis] - 1;
      factors[axis] = exponents[axis] == 0   ? std::array{1.0, 0.0}
                      : exponents[axis] == 1 ? std::array{s, 2.0}
                                             : std::array{s * s, 4 * s};
    }
    return factors;
  }

  /// By the normal equations of the monomials' values at the nodes.
  void interpolate() {
    const Index size = count(nodes);
    std::vector<Eigen::VectorXd> monomials(size, Eigen::VectorXd(size));
    Entries gram;
    for (Index node = 0; node < size; ++node) {
      Eigen::VectorXd& values = monomials[node];
      for (Index m = 0; m < size; ++m) {
        const auto factors = powers(exponents_[m], nodes[node]);
        values[m] = factors[0][0] * factors[1][0] * factors[2][0];
      }
      for (Index k = 0; k < size * size; ++k) {
        gram.emplace_back(k / size, k % size, values[k / size] * values[k % size]);
      }
    }
    coefficients_.resize(size);
    for (Index node = 0; node < size; ++node) {
      const Eigen::VectorXd function = solve_definite(gram, monomials[node]).value();
      for (Index m = 0; m < size; ++m) {
        coefficients_[m][node] = function[m];
      }
    }
  }

  std::vector<Exponents> exponents_;
  /// Of each monomial, in the function of each node.
  std::vector<std::array<double, most_nodes>> coefficients_;
};

} // namespace cli
