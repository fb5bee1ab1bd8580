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

} // namespace polyspline::detail
