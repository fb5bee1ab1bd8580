/// \file
/// Franke's function, the paper's test problem on the unit square or cube.
#pragma once

#include <polyspline/core/function.hpp>

#include <algorithm>
#include <array>

namespace polyspline {

/// A known solution, with the source that produces it.
struct Manufactured {
  Function solution; ///< u.
  Function gradient; ///< Its derivatives along each axis.
  Function source;   ///< The right-hand side of its equation.
};

namespace detail {

/// height exp(-sum over the axes of quadratic t^2 + linear t), where t = 9 x - centre.
struct Bump {
  double height;
  std::array<double, 3> centre;
  std::array<double, 3> quadratic;
  std::array<double, 3> linear;
};

inline constexpr std::array<Bump, 4> franke_bumps{
    {{0.75, {2, 2, 2}, {0.25, 0.25, 0.25}, {}},
     {0.75, {-1, -1, -1}, {1.0 / 49, 0, 0}, {0, 0.1, 0.1}},
     {0.5, {7, 3, 5}, {0.25, 0.25, 0.25}, {}},
     {-0.2, {4, 7, 5}, {1, 1, 1}, {}}}};

/// The function for `order` 0, its gradient for 1, and minus its Laplacian for 2. The type of a
/// strip of points is a parameter so that its expressions are compiled only on use.
template <int Dim, class Strip = Eigen::Array<double, 32, 1>>
void evaluate_franke(int order, Function::Points points, Function::Values values) {
  constexpr Eigen::Index strip = Strip::SizeAtCompileTime;
  for (Eigen::Index begin = 0; begin < points.cols(); begin += strip) {
    const Eigen::Index size = std::min(strip, points.cols() - begin);
    std::array<Strip, Dim> x;
    std::array<Strip, Dim> sum;
    for (int axis = 0; axis < Dim; ++axis) {
      for (Eigen::Index q = 0; q < strip; ++q) {
        x[axis][q] = 9 * points(axis, begin + std::min(q, size - 1));
      }
      sum[axis].setZero();
    }
    for (const Bump& bump : franke_bumps) {
      Strip exponent = Strip::Zero();
      Strip curvature = Strip::Zero();
      std::array<Strip, Dim> slope;
      for (int axis = 0; axis < Dim; ++axis) {
        const Strip t = x[axis] - bump.centre[axis];
        exponent -= t * (bump.quadratic[axis] * t + bump.linear[axis]);
        slope[axis] = -2 * bump.quadratic[axis] * t - bump.linear[axis];
        curvature += slope[axis].square() - 2 * bump.quadratic[axis];
      }
      const Strip term = bump.height * exponent.exp();
      if (order == 1) {
        for (int axis = 0; axis < Dim; ++axis) {
          sum[axis] += 9 * slope[axis] * term;
        }
      } else {
        sum[0] += order == 0 ? term : Strip(-81 * curvature * term);
      }
    }
    for (Eigen::Index row = 0; row < values.rows(); ++row) {
      for (Eigen::Index q = 0; q < size; ++q) {
        values(row, begin + q) = sum[row][q];
      }
    }
  }
}

} // namespace detail

/// Franke's four bumps as a solution of Poisson's equation.
template <int Dim> Manufactured franke() {
  const auto derivative = [](int order) {
    return Function::batched(
        order == 1 ? Dim : 1, [order](Function::Points points, Function::Values values) {
          if (points.rows() != Dim) {
            throw InputError(detail::text("franke<", Dim, "> was given for a ", points.rows(),
                                          "D mesh. Use its dimension."));
          }
          detail::evaluate_franke<Dim>(order, points, values);
        });
  };
  return {derivative(0), derivative(1), derivative(2)};
}

} // namespace polyspline
