/// \file
/// Sum factorisation on a batch of tensor cells, one cell in each SIMD lane.
///
/// A function goes from its coefficients to its values at the 3^Dim Gauss points one axis at a
/// time. A quadratic is determined by three values, so its slopes follow from those by a constant
/// rule, whatever the knots were.
#pragma once

#include <polyspline/basis/spline.hpp>
#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/core/simd.hpp>

#include <array>

namespace polyspline::detail {

/// A number for each coefficient or Gauss point of each cell of a batch.
template <int Dim, class T = double> using Grid = std::array<Batch<T>, net_size<Dim>>;

/// Entry [q][i] is function i of one axis at Gauss point q.
template <class T, int Order = net_order>
using AxisTable = std::array<std::array<Batch<T>, Order>, net_order>;

inline constexpr const auto& axis_rule = gauss<net_order>;

/// The distance between the outer Gauss points.
inline constexpr double gauss_span = axis_rule.points[2] - axis_rule.points[0];

template <int Dim>
inline constexpr auto grid_weights = [] {
  std::array<double, net_size<Dim>> weights{};
  for (int q = 0; q < net_size<Dim>; ++q) {
    weights[q] = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      weights[q] *= axis_rule.weights[digit(q, net_order, axis)];
    }
  }
  return weights;
}();

/// The splines with these knot shares, or their slopes.
template <class T>
[[gnu::always_inline]] inline AxisTable<T> spline_table(Batch<T> left, Batch<T> right,
                                                        bool slopes = false) {
  AxisTable<T> table;
#pragma GCC unroll 3
  for (int q = 0; q < net_order; ++q) {
    const auto b = slopes ? bernstein_slope(axis_rule.points[q]) : bernstein(axis_rule.points[q]);
    table[q] = splines<Batch<T>, T>(
        {static_cast<T>(b[0]), static_cast<T>(b[1]), static_cast<T>(b[2])}, left, right);
  }
  return table;
}

/// Applies a table along one axis, in place: to the Gauss points, or if `Back` its transpose.
template <int Dim, int Axis, bool Back, class T>
[[gnu::always_inline]] inline void sweep(const AxisTable<T>& table, Grid<Dim, T>& grid) {
  constexpr int stride = power(net_order, Axis);
#pragma GCC unroll 9
  for (int line = 0; line < net_size<Dim - 1>; ++line) {
    const int first = net_lines<Dim>[Axis][line];
    const Batch<T> a = grid[first];
    const Batch<T> b = grid[first + stride];
    const Batch<T> c = grid[first + 2 * stride];
#pragma GCC unroll 3
    for (int k = 0; k < net_order; ++k) {
      grid[first + k * stride] = Back ? table[0][k] * a + table[1][k] * b + table[2][k] * c
                                      : table[k][0] * a + table[k][1] * b + table[k][2] * c;
    }
  }
}

/// Applies a table along each axis.
template <int Dim, bool Back, class T>
void sweep_all(const std::array<AxisTable<T>, std::size_t{Dim}>& tables, Grid<Dim, T>& grid) {
  sweep<Dim, 0, Back, T>(tables[0], grid);
  sweep<Dim, 1, Back, T>(tables[1], grid);
  if constexpr (Dim == 3) {
    sweep<Dim, 2, Back, T>(tables[2], grid);
  }
}

/// The slopes along each axis, times `gauss_span`, from the values at the Gauss points.
template <int Dim, class T> void differentiate(const Grid<Dim, T>& values, Grid<Dim, T>* slopes) {
#pragma GCC unroll 3
  for (int axis = 0; axis < Dim; ++axis) {
    const int stride = power(net_order, axis);
#pragma GCC unroll 9
    for (int line = 0; line < net_size<Dim - 1>; ++line) {
      const int first = net_lines<Dim>[axis][line];
      const Batch<T> a = values[first];
      const Batch<T> c = values[first + 2 * stride];
      const Batch<T> bend = a + c - 2 * values[first + stride];
      slopes[axis][first] = c - a - 2 * bend;
      slopes[axis][first + stride] = c - a;
      slopes[axis][first + 2 * stride] = c - a + 2 * bend;
    }
  }
}

/// Adds the transpose of `differentiate`.
template <int Dim, class T>
void differentiate_back(const Grid<Dim, T>* slopes, Grid<Dim, T>& values) {
#pragma GCC unroll 3
  for (int axis = 0; axis < Dim; ++axis) {
    const int stride = power(net_order, axis);
#pragma GCC unroll 9
    for (int line = 0; line < net_size<Dim - 1>; ++line) {
      const int first = net_lines<Dim>[axis][line];
      const Batch<T> a = slopes[axis][first];
      const Batch<T> c = slopes[axis][first + 2 * stride];
      const Batch<T> sum = a + c + slopes[axis][first + stride];
      values[first] += 2 * (c - a) - sum;
      values[first + stride] -= 4 * (c - a);
      values[first + 2 * stride] += 2 * (c - a) + sum;
    }
  }
}

/// Inverts the matrix `entry(row, column)`, and returns its determinant.
template <int Dim, class T, class Entry>
[[gnu::always_inline]] inline Batch<T>
invert(const Entry& entry,
       std::array<std::array<Batch<T>, std::size_t{Dim}>, std::size_t{Dim}>& inverse) {
  std::array<std::array<Batch<T>, Dim>, Dim> m;
#pragma GCC unroll 9
  for (int k = 0; k < Dim * Dim; ++k) {
    m[k / Dim][k % Dim] = entry(k / Dim, k % Dim);
  }
#pragma GCC unroll 9
  for (int k = 0; k < Dim * Dim; ++k) {
    const int i = (k % Dim + 1) % Dim;
    const int j = (k / Dim + 1) % Dim;
    if constexpr (Dim == 2) {
      inverse[k / Dim][k % Dim] = i == j ? m[i][j] : -m[i][j];
    } else {
      inverse[k / Dim][k % Dim] =
          m[i][j] * m[(i + 1) % 3][(j + 1) % 3] - m[i][(j + 1) % 3] * m[(i + 1) % 3][j];
    }
  }
  Batch<T> determinant = inverse[0][0] * m[0][0];
#pragma GCC unroll 2
  for (int k = 1; k < Dim; ++k) {
    determinant += inverse[0][k] * m[k][0];
  }
  const Batch<T> scale = 1 / determinant;
#pragma GCC unroll 9
  for (int k = 0; k < Dim * Dim; ++k) {
    inverse[k / Dim][k % Dim] *= scale;
  }
  return determinant;
}

/// The quadrature weight of a point, from the determinant of `gauss_span` times the Jacobian.
template <int Dim, class T>
[[gnu::always_inline]] inline Batch<T> point_weight(int q, Batch<T> determinant) {
  constexpr double scale = 1 / (gauss_span * gauss_span * (Dim == 3 ? gauss_span : 1));
  return determinant * static_cast<T>(grid_weights<Dim>[q] * scale);
}

/// `gauss_span` times the Jacobian of multilinear maps at the Gauss points. A column does not
/// change along its own axis, so it is kept for the lines only.
template <int Dim, class T> class MultilinearJacobian {
public:
  /// `coordinate(Dim * corner + i)` is coordinate i of a corner.
  template <class Coordinate> explicit MultilinearJacobian(const Coordinate& coordinate) {
    constexpr auto mix_of = [](Batch<T> a, Batch<T> b, int q) {
      return a + static_cast<T>(axis_rule.points[q]) * (b - a);
    };
    std::array<Batch<T>, power(2, Dim) * Dim> corners;
#pragma GCC unroll 24
    for (int k = 0; k < Dim * corner_count<Dim>; ++k) {
      corners[k] = static_cast<T>(gauss_span) * coordinate(k);
    }
#pragma GCC unroll 9
    for (int k = 0; k < Dim * Dim; ++k) {
      const int step = 1 << (k / Dim);
      std::array<Batch<T>, 4> edges{}; // Along this axis.
#pragma GCC unroll 4
      for (int n = 0; n < corner_count<Dim - 1>; ++n) {
        const int corner = n % step + n / step * 2 * step;
        edges[n] = corners[Dim * (corner + step) + k % Dim] - corners[Dim * corner + k % Dim];
      }
#pragma GCC unroll 9
      for (int line = 0; line < net_size<Dim - 1>; ++line) {
        const Batch<T> near = mix_of(edges[0], edges[1], line % net_order);
        const Batch<T> far = mix_of(edges[2], edges[3], line % net_order);
        columns_[k][line] = Dim == 2 ? near : mix_of(near, far, line / net_order);
      }
    }
  }

  [[gnu::always_inline]] Batch<T> operator()(int q, int row, int axis) const {
    return columns_[axis * Dim + row][lines[q][axis]];
  }

private:
  static constexpr auto lines = [] {
    std::array<std::array<int, Dim>, net_size<Dim>> result{};
    for (int k = 0; k < Dim * net_size<Dim>; ++k) {
      const int stride = power(net_order, k % Dim);
      result[k / Dim][k % Dim] = k / Dim % stride + k / Dim / (stride * net_order) * stride;
    }
    return result;
  }();

  std::array<Grid<Dim - 1, T>, power(Dim, 2)> columns_;
};

} // namespace polyspline::detail
