/// \file
/// Arithmetic on points and other small matrices, evaluated at once.
///
/// Eigen's operators return expressions, and each new shape of expression takes the compiler about
/// a twentieth of a second. For a few numbers that buys nothing. Inside `detail` these overloads
/// are the better match, so formulas read the same and compile to plain arithmetic. Users' code
/// does not see them.
#pragma once

#include <Eigen/Core>

#include <type_traits>
#include <utility>

namespace polyspline::detail {

template <int Rows, int Columns>
  requires(Rows > 0 && Columns > 0)
using Small = Eigen::Matrix<double, Rows, Columns>;

template <class T>
concept Number = std::is_arithmetic_v<T>;

template <int Size> using Entries = std::make_integer_sequence<int, Size>;

/// `a + scale b`
template <class M, int... I>
[[gnu::always_inline]] inline M scaled_sum(const double* a, double scale, const double* b,
                                           std::integer_sequence<int, I...> /*entries*/) {
  M result;
  double* to = result.data();
  ((to[I] = a[I] + scale * b[I]), ...);
  return result;
}

/// `a factor / divisor`
template <class M, int... I>
[[gnu::always_inline]] inline M scaled(const double* a, double factor, double divisor,
                                       std::integer_sequence<int, I...> /*entries*/) {
  M result;
  double* to = result.data();
  ((to[I] = a[I] * factor / divisor), ...);
  return result;
}

template <int R, int C>
[[gnu::always_inline]] inline Small<R, C> operator+(const Small<R, C>& a, const Small<R, C>& b) {
  return scaled_sum<Small<R, C>>(a.data(), 1, b.data(), Entries<R * C>());
}
template <int R, int C>
[[gnu::always_inline]] inline Small<R, C> operator-(const Small<R, C>& a, const Small<R, C>& b) {
  return scaled_sum<Small<R, C>>(a.data(), -1, b.data(), Entries<R * C>());
}
template <int R, int C>
[[gnu::always_inline]] inline Small<R, C>& operator+=(Small<R, C>& a, const Small<R, C>& b) {
  return a = a + b;
}
template <int R, int C>
[[gnu::always_inline]] inline Small<R, C>& operator-=(Small<R, C>& a, const Small<R, C>& b) {
  return a = a - b;
}

template <int R, int C, Number N>
[[gnu::always_inline]] inline Small<R, C> operator*(const Small<R, C>& a, N factor) {
  return scaled<Small<R, C>>(a.data(), static_cast<double>(factor), 1, Entries<R * C>());
}
template <int R, int C, Number N>
[[gnu::always_inline]] inline Small<R, C> operator*(N factor, const Small<R, C>& a) {
  return a * factor;
}
template <int R, int C, Number N>
[[gnu::always_inline]] inline Small<R, C> operator/(const Small<R, C>& a, N divisor) {
  return scaled<Small<R, C>>(a.data(), 1, static_cast<double>(divisor), Entries<R * C>());
}
template <int R, int C> [[gnu::always_inline]] inline Small<R, C> operator-(const Small<R, C>& a) {
  return a * -1.0;
}

/// `a b^T`
template <int R, int C> inline Small<R, C> outer(const Small<R, 1>& a, const Small<C, 1>& b) {
  Small<R, C> result;
#pragma GCC unroll 12
  for (int i = 0; i < R * C; ++i) {
    result.data()[i] = a.data()[i % R] * b.data()[i / R];
  }
  return result;
}

template <int N> inline Small<N, N> transposed(const Small<N, N>& a) {
  Small<N, N> result;
#pragma GCC unroll 9
  for (int i = 0; i < N * N; ++i) {
    result.data()[i] = a.data()[i / N + i % N * N];
  }
  return result;
}

/// `a + scale I`
template <int N> inline Small<N, N> shifted(Small<N, N> a, double scale) {
  for (int i = 0; i < N; ++i) {
    a.data()[i * (N + 1)] += scale;
  }
  return a;
}

/// A matrix times a vector or a matrix.
template <int R, int K, int C>
  requires(R > 1 && K > 1)
inline Small<R, C> operator*(const Small<R, K>& a, const Small<K, C>& b) {
  Small<R, C> result;
#pragma GCC unroll 12
  for (int i = 0; i < R * C; ++i) {
    double sum = a.data()[i % R] * b.data()[i / R * K];
#pragma GCC unroll 3
    for (int k = 1; k < K; ++k) {
      sum += a.data()[i % R + k * R] * b.data()[i / R * K + k];
    }
    result.data()[i] = sum;
  }
  return result;
}

} // namespace polyspline::detail
