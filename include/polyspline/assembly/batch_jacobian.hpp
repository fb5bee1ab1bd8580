/// \file
/// The Jacobians of a batch of tensor cells, one cell in each SIMD lane.
#pragma once

#include <polyspline/basis/sweeps.hpp>

#include <array>

namespace polyspline::detail {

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

/// The Jacobian of multilinear maps at the Gauss points. A column does not change along its own
/// axis, so it is kept for the lines only.
template <int Dim, class T> class MultilinearJacobian {
public:
  /// `coordinate(Dim * corner + i)` is coordinate i of a corner.
  template <class Coordinate>
  MultilinearJacobian(const Sweeps<Dim>& sweeps, const Coordinate& coordinate)
      : lines_(sweeps.lines) {
    const int order = sweeps.order;
    std::array<T, most_order> points{};
    for (int q = 0; q < order; ++q) {
      points[q] = static_cast<T>(sweeps.points[q]);
    }
    std::array<Batch<T>, power(2, Dim) * Dim> corners;
#pragma GCC unroll 24
    for (int k = 0; k < Dim * corner_count<Dim>; ++k) {
      corners[k] = coordinate(k);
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
      for (int j = 0; j < (Dim == 2 ? 1 : order); ++j) {
        const Batch<T> near = Dim == 2 ? edges[0] : edges[0] + points[j] * (edges[2] - edges[0]);
        const Batch<T> far = Dim == 2 ? edges[1] : edges[1] + points[j] * (edges[3] - edges[1]);
        for (int i = 0; i < order; ++i) {
          columns_[j * order + i][k] = near + points[i] * (far - near);
        }
      }
    }
  }

  [[gnu::always_inline]] Batch<T> operator()(int q, int row, int axis) const {
    return columns_[lines_[q][axis]][axis * Dim + row];
  }

private:
  const std::array<int, Dim>* lines_;
  std::array<std::array<Batch<T>, power(Dim, 2)>, most_net_size<Dim - 1>> columns_;
};

} // namespace polyspline::detail
