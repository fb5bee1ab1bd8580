/// \file
/// Indices, points and the small matrices that every other header speaks in.
#pragma once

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

template <int Dim> double determinant(const Tensor<Dim>& m) {
  if constexpr (Dim == 2) {
    return m(0, 0) * m(1, 1) - m(0, 1) * m(1, 0);
  } else {
    return m.col(0).dot(cross(m.col(1), m.col(2)));
  }
}

template <int Dim> Tensor<Dim> inverse(const Tensor<Dim>& m) {
  Tensor<Dim> adjugate;
  if constexpr (Dim == 2) {
    adjugate << m(1, 1), -m(0, 1), -m(1, 0), m(0, 0);
  } else {
    for (int row = 0; row < 3; ++row) {
      adjugate.row(row) = cross(m.col((row + 1) % 3), m.col((row + 2) % 3));
    }
  }
  return adjugate / determinant<Dim>(m);
}

} // namespace detail
} // namespace polyspline
