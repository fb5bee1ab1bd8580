/// \file
/// Bernstein polynomials: the one representation of curved cells, splines and Lagrange elements.
///
/// A mesh's geometry is quadratic. Its *net* holds 3^K coefficients, one for each vertex, edge,
/// face and the interior of a K-cube. Position (i, j, k) is at i + 3j + 9k, and corner (i, j, k) of
/// the cube at i + 2j + 4k. The *order* of a polynomial is one more than its degree.
#pragma once

#include <polyspline/core/simd.hpp>
#include <polyspline/core/types.hpp>

#include <array>
#include <span>

namespace polyspline::detail {

inline constexpr int net_degree = 2;
inline constexpr int net_order = net_degree + 1;
template <int K> inline constexpr int net_size = power(net_order, K);
template <int K> inline constexpr int corner_count = power(2, K);

/// Of a space. It bounds the arrays on the stack, and the quadrature rules that there are.
inline constexpr int most_degree = 4;
inline constexpr int most_order = most_degree + 1;
template <int K> inline constexpr int most_net_size = power(most_order, K);

/// The values of the polynomials along one axis, and then their slopes.
using AxisJets = std::array<std::array<double, most_order>, 2>;

/// By de Casteljau's recurrence.
[[gnu::always_inline]] constexpr AxisJets bernstein_jets(int degree, double t) {
  AxisJets jets{{{1}}};
  auto& [values, slopes] = jets;
#pragma GCC unroll 4
  for (int level = 1; level <= degree; ++level) {
#pragma GCC unroll 5
    for (int i = level; i >= 0; --i) {
      const double before = i > 0 ? values[i - 1] : 0;
      slopes[i] = level * (before - values[i]);
      values[i] = i == 0       ? (1 - t) * values[i]
                  : i == level ? t * before
                               : (1 - t) * values[i] + t * before;
    }
  }
  return jets;
}

/// The control points of a K-dimensional patch in Dim dimensions.
template <int Dim, int K = Dim> using Net = std::array<Point<Dim>, net_size<K>>;

constexpr std::array<double, net_order> bernstein(double t) {
  return {(1 - t) * (1 - t), 2 * t * (1 - t), t * t};
}

/// The position in a net of a corner of the cube.
constexpr int corner_in_net(int corner) {
  return net_degree * (corner % 2 + net_order * (corner / 2 % 2 + net_order * (corner / 4)));
}

/// For each axis, the first positions of the lines of a net that run along it.
template <int K, int Order = net_order>
inline constexpr auto net_lines = [] {
  std::array<std::array<int, power(Order, K - 1)>, K> lines{};
  for (int axis = 0; axis < K; ++axis) {
    for (int i = 0, found = 0; i < power(Order, K); ++i) {
      if (digit(i, Order, axis) == 0) {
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

/// Evaluates the patch with the coefficients `net[0]`, `net[1]`, ... at `t`, one axis at a time and
/// with SIMD across the coordinates. With `Order` 2 they are the corners of a multilinear map.
template <int Order = net_order, int Rows, int K>
Jet<Rows, K> evaluate_net(const Point<Rows>* net, const Point<K>& t) {
  using Lanes = Batch<double, Rows == 3 ? 4 : Rows>;
  constexpr int size = power(Order, K);
  std::array<AxisJets, K> axes;
#pragma GCC unroll 3
  for (int k = 0; k < K; ++k) {
    axes[k] = bernstein_jets(Order - 1, t[k]);
  }
  // Level k has the value, and then the derivatives, summed over the first k axes.
  std::array<std::array<Lanes, K + 1>, K + 1> sums{};
#pragma GCC unroll 64
  for (int i = 0; i < size; ++i) {
    if (i + 1 < size) { // A spare lane takes a coordinate of the next point.
      std::memcpy(&sums[0][0], static_cast<const void*>(net + i), sizeof(Lanes));
    } else {
      for (int row = 0; row < Rows; ++row) {
        sums[0][0][row] = net[i][row];
      }
    }
#pragma GCC unroll 3
    for (int k = 0; k < K; ++k) {
      const int stride = k == 0 ? 1 : k == 1 ? Order : Order * Order;
      if ((i + 1) % stride == 0) {
        const int at = i / stride % Order;
#pragma GCC unroll 4
        for (int part = 0; part <= k + 1; ++part) {
          const Lanes term =
              part <= k ? axes[k][0][at] * sums[k][part] : axes[k][1][at] * sums[k][0];
          sums[k + 1][part] = at == 0 ? term : sums[k + 1][part] + term;
        }
      }
    }
  }
  Jet<Rows, K> jet;
#pragma GCC unroll 12
  for (int i = 0; i < Rows * (K + 1); ++i) {
    (i < Rows ? jet.value[i] : jet.derivative.data()[i - Rows]) = sums[K][i / Rows][i % Rows];
  }
  return jet;
}

} // namespace polyspline::detail
