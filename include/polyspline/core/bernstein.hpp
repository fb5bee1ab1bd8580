/// \file
/// Tensor-product Bernstein polynomials: the one representation of curved cells, splines and Q2.
///
/// A *net* holds 3^K coefficients, one for each vertex, edge, face and the interior of a K-cube.
/// Position (i, j, k) is at i + 3j + 9k, and corner (i, j, k) of the cube at i + 2j + 4k.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>
#include <span>

namespace polyspline::detail {

inline constexpr int net_degree = 2;
inline constexpr int net_order = net_degree + 1;
template <int K> inline constexpr int net_size = power(net_order, K);
template <int K> inline constexpr int corner_count = power(2, K);

/// The control points of a K-dimensional patch in Dim dimensions.
template <int Dim, int K = Dim> using Net = std::array<Point<Dim>, net_size<K>>;

constexpr std::array<double, net_order> bernstein(double t) {
  return {(1 - t) * (1 - t), 2 * t * (1 - t), t * t};
}

constexpr std::array<double, net_order> bernstein_slope(double t) {
  return {2 * (t - 1), 2 - 4 * t, 2 * t};
}

/// The position in a net of a corner of the cube.
constexpr int corner_in_net(int corner) {
  return net_degree * (corner % 2 + net_order * (corner / 2 % 2 + net_order * (corner / 4)));
}

/// For each axis, the first positions of the lines of a net that run along it.
template <int K>
inline constexpr auto net_lines = [] {
  std::array<std::array<int, net_size<K> / net_order>, K> lines{};
  for (int axis = 0; axis < K; ++axis) {
    for (int i = 0, found = 0; i < net_size<K>; ++i) {
      if (digit(i, net_order, axis) == 0) {
        lines[axis][found++] = i;
      }
    }
  }
  return lines;
}();

/// Calls `visit(first, middle, last)` on the coefficients of each line of a net along `axis`.
template <int K, class Coefficients, class Visit>
void for_each_line(Coefficients& net, int axis, const Visit& visit) {
  const int stride = power(net_order, axis);
  for (const int first : net_lines<K>[axis]) {
    visit(net[first], net[first + stride], net[first + 2 * stride]);
  }
}

/// The net of the multilinear map through `corner(0)`, `corner(1)`, ...
template <int Dim, int K = Dim, class Corner> Net<Dim, K> multilinear_net(const Corner& corner) {
  Net<Dim, K> net;
  net.fill(Point<Dim>::Zero());
  for (int c = 0; c < corner_count<K>; ++c) {
    net[corner_in_net(c)] = corner(c);
  }
  for (int axis = 0; axis < K; ++axis) {
    for_each_line<K>(net, axis, [](const auto& a, auto& b, const auto& c) { b = (a + c) / 2; });
  }
  return net;
}

/// Turns values at the points {0, 1/2, 1}^K into the coefficients that interpolate them.
template <int K, class Coefficients> void values_to_coefficients(Coefficients& net) {
  for (int axis = 0; axis < K; ++axis) {
    for_each_line<K>(net, axis,
                     [](const auto& a, auto& b, const auto& c) { b = 2 * b - (a + c) / 2; });
  }
}

/// The inverse of `values_to_coefficients`.
template <int K, class Coefficients> void coefficients_to_values(Coefficients& net) {
  for (int axis = 0; axis < K; ++axis) {
    for_each_line<K>(net, axis,
                     [](const auto& a, auto& b, const auto& c) { b = b / 2 + (a + c) / 4; });
  }
}

/// The net of the same map on the half-size cube at `corner`, by de Casteljau's algorithm.
template <int Dim> Net<Dim> subdivide(Net<Dim> net, int corner) {
  for (int axis = 0; axis < Dim; ++axis) {
    const bool upper = digit(corner, 2, axis) == 1;
    for_each_line<Dim>(net, axis, [upper](auto& a, auto& b, auto& c) {
      const Point<Dim> middle = b / 2 + (a + c) / 4;
      b = (b + (upper ? c : a)) / 2;
      (upper ? a : c) = middle;
    });
  }
  return net;
}

/// A function's value and its derivatives along K parameters.
template <int Rows, int K> struct Jet {
  Point<Rows> value;
  Eigen::Matrix<double, Rows, K> derivative;
};

/// Evaluates the patch with the coefficients `net[0]`, `net[1]`, ... at `t`, one axis at a time.
template <int Rows, int K> Jet<Rows, K> evaluate_net(const Point<Rows>* net, const Point<K>& t) {
  const auto b = bernstein(t[K - 1]);
  const auto slope = bernstein_slope(t[K - 1]);
  Jet<Rows, K> jet;
  if constexpr (K == 1) {
    jet.value = b[0] * net[0] + b[1] * net[1] + b[2] * net[2];
    jet.derivative = slope[0] * net[0] + slope[1] * net[1] + slope[2] * net[2];
  } else {
    const Point<K - 1> rest = t.template head<K - 1>();
    const auto p = evaluate_net<Rows, K - 1>(net, rest);
    const auto q = evaluate_net<Rows, K - 1>(net + net_size<K - 1>, rest);
    const auto r = evaluate_net<Rows, K - 1>(net + 2 * net_size<K - 1>, rest);
    jet.value = b[0] * p.value + b[1] * q.value + b[2] * r.value;
    jet.derivative.template leftCols<K - 1>() =
        b[0] * p.derivative + b[1] * q.derivative + b[2] * r.derivative;
    jet.derivative.col(K - 1) = slope[0] * p.value + slope[1] * q.value + slope[2] * r.value;
  }
  return jet;
}

/// The same for the multilinear map through `corners[0]`, `corners[1]`, ...
template <int Rows, int K>
Jet<Rows, K> evaluate_multilinear(const Point<Rows>* corners, const Point<K>& t) {
  Jet<Rows, K> jet;
  if constexpr (K == 1) {
    jet.derivative = corners[1] - corners[0];
    jet.value = corners[0] + t[0] * jet.derivative;
  } else {
    const Point<K - 1> rest = t.template head<K - 1>();
    const auto p = evaluate_multilinear<Rows, K - 1>(corners, rest);
    const auto q = evaluate_multilinear<Rows, K - 1>(corners + corner_count<K - 1>, rest);
    jet.derivative.template leftCols<K - 1>() =
        p.derivative + t[K - 1] * (q.derivative - p.derivative);
    jet.derivative.col(K - 1) = q.value - p.value;
    jet.value = p.value + t[K - 1] * (q.value - p.value);
  }
  return jet;
}

} // namespace polyspline::detail
