/// \file
/// Indices, points and the small matrices that every other header speaks in.
#pragma once

#include <polyspline/core/small.hpp>

#include <Eigen/Core>

#include <cstdint>

namespace polyspline {

/// Counts and positions of vertices, cells and unknowns. They start at 0.
using Index = std::int32_t;

/// A position or a direction.
template <int Dim> using Point = Eigen::Matrix<double, Dim, 1>;

/// A second-order tensor, such as a Jacobian or a stress.
template <int Dim> using Tensor = Eigen::Matrix<double, Dim, Dim>;

namespace detail {

/// The index of something that does not exist, such as the cell beyond the boundary.
inline constexpr Index no_index = -1;

constexpr int power(int base, int exponent) {
  int result = 1;
  for (int i = 0; i < exponent; ++i) {
    result *= base;
  }
  return result;
}

/// Digit `axis` of `number` in `base`. Every tensor-product array has axis 0 running fastest.
constexpr int digit(int number, int base, int axis) {
  return number / power(base, axis) % base;
}

template <class Range> constexpr Index count(const Range& range) {
  return static_cast<Index>(range.size());
}

/// Scatters the bits of a number (the SplitMix64 finaliser).
constexpr std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31U);
}

inline Point<3> cross(const Point<3>& a, const Point<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The normal of the surface element that `tangents` span, as long as the element is large. It
/// points to the right of a curve, and by the right-hand rule from a surface.
template <int Dim> Point<Dim> area_vector(const Eigen::Matrix<double, Dim, Dim - 1>& tangents) {
  if constexpr (Dim == 2) {
    return {tangents[1], -tangents[0]};
  } else {
    return cross(tangents.col(0), tangents.col(1));
  }
}

/// The same from two tangents, of which a curve has only the first.
template <int Dim> Point<Dim> area_vector(const Point<Dim>& along, const Point<Dim>& across) {
  if constexpr (Dim == 2) {
    return area_vector<2>(along);
  } else {
    return cross(along, across);
  }
}

/// The signed minor of an entry.
template <int Dim>
[[gnu::always_inline]] inline double cofactor(const Tensor<Dim>& matrix, int row, int column) {
  const auto next = [&, m = matrix.data() ](int i, int j) __attribute__((always_inline)) {
    return m[(row + i) % Dim + Dim * ((column + j) % Dim)];
  };
  if constexpr (Dim == 2) {
    return row == column ? next(1, 1) : -next(1, 1);
  } else {
    return next(1, 1) * next(2, 2) - next(2, 1) * next(1, 2);
  }
}

template <int Dim> inline double determinant(const Tensor<Dim>& m) {
  const double sum = m(0, 0) * cofactor<Dim>(m, 0, 0) + m(1, 0) * cofactor<Dim>(m, 1, 0);
  return Dim == 2 ? sum : sum + m(Dim - 1, 0) * cofactor<Dim>(m, Dim - 1, 0);
}

template <int Dim> inline Tensor<Dim> inverse(const Tensor<Dim>& m) {
  const double scale = 1 / determinant<Dim>(m);
  Tensor<Dim> result;
#pragma GCC unroll 9
  for (int k = 0; k < Dim * Dim; ++k) {
    result.data()[k] = scale * cofactor<Dim>(m, k / Dim, k % Dim);
  }
  return result;
}

} // namespace detail
} // namespace polyspline
