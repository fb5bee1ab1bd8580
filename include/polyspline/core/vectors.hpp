/// \file
/// Arithmetic on long vectors, in SIMD batches and on all threads.
#pragma once

#include <polyspline/core/parallel.hpp>
#include <polyspline/core/simd.hpp>
#include <polyspline/core/sparse.hpp>

#include <cmath>

namespace polyspline::detail {

/// The entries that make a task worth a thread.
inline constexpr Index vector_grain = 8192;

/// `y = a x + b y`. If b is zero, y may hold anything.
template <class T>
[[gnu::noinline]] void combine(double a, const T* x, double b, T* y, Index size) {
  parallel_ranges(size, vector_grain, [&](Index i, Index end, int /*thread*/) {
    const auto of_x = static_cast<T>(a);
    const auto of_y = static_cast<T>(b);
    const T* from = x;
    T* to = y;
    const T* old = b == 0 ? from : to;
    for (; i + lanes<T> <= end; i += lanes<T>) {
      store<T>(to + i, of_x * load<T>(from + i) + of_y * load<T>(old + i));
    }
    for (; i < end; ++i) {
      to[i] = of_x * from[i] + of_y * old[i];
    }
  });
}

/// `y[i] = factors[i] x[i]`. x may be y.
template <class T>
[[gnu::noinline]] void multiply_entries(const T* factors, const T* x, T* y, Index size) {
  parallel_ranges(size, vector_grain, [=](Index i, Index end, int /*thread*/) {
    for (; i + lanes<T> <= end; i += lanes<T>) {
      store<T>(y + i, load<T>(factors + i) * load<T>(x + i));
    }
    for (; i < end; ++i) {
      y[i] = factors[i] * x[i];
    }
  });
}

/// `y = a x`, from one precision to another.
template <class From, class To>
[[gnu::noinline]] void convert(double a, const From* x, To* y, Index size) {
  parallel_ranges(size, vector_grain, [=](Index i, Index end, int /*thread*/) {
    for (; i + lanes<double> <= end; i += lanes<double>) {
      store<double>(y + i, a * load<double>(x + i));
    }
    for (; i < end; ++i) {
      y[i] = static_cast<To>(a * x[i]);
    }
  });
}

template <class T> [[gnu::noinline]] void set_zero(T* x, Index size) {
  parallel_ranges(size, vector_grain, [=](Index begin, Index end, int /*thread*/) {
    std::fill(x + begin, x + end, 0);
  });
}

/// The sum of `x[i] y[i]`, in double precision and in an order that threads do not change.
template <class T> [[gnu::noinline]] double inner_product(const T* x, const T* y, Index size) {
  const auto segment = [=](Index task) {
    const Index end = std::min(size - task * vector_grain, vector_grain) + task * vector_grain;
    Index i = task * vector_grain;
    Batch<double> sums{};
    for (; i + lanes<double> <= end; i += lanes<double>) {
      sums += load<double>(x + i) * load<double>(y + i);
    }
    double sum = 0;
    for (int lane = 0; lane < lanes<double>; ++lane) {
      sum += sums[lane];
    }
    for (; i < end; ++i) {
      sum += static_cast<double>(x[i]) * y[i];
    }
    return sum;
  };
  return parallel_sum(size / vector_grain + 1, segment, 1);
}

/// `y -= A x`
template <class T> [[gnu::noinline]] void subtract_product(const Sparse& a, const T* x, T* y) {
  a.apply(x, [=](Index row, T sum) { y[row] -= sum; });
}

/// `y = A x`
template <class T> [[gnu::noinline]] void set_product(const Sparse& a, const T* x, T* y) {
  a.apply(x, [=](Index row, T sum) { y[row] = sum; });
}

[[gnu::noinline]] inline std::vector<double> diagonal_of(const Sparse& matrix) {
  std::vector<double> diagonal(matrix.rows());
  parallel_for(matrix.rows(), [&](Index row) { diagonal[row] = matrix.diagonal(row); });
  return diagonal;
}

/// The largest magnitude, which is infinite if an entry is not a number.
inline double largest_magnitude(const double* x, Index size) {
  double largest = 0;
  for (Index i = 0; i < size; ++i) {
    largest = std::isnan(x[i]) ? HUGE_VAL : std::max(largest, std::abs(x[i]));
  }
  return largest;
}

/// A power of two near a magnitude, or 1 if there is none. Dividing by it rounds nothing.
inline double unit_near(double magnitude) {
  return std::isnormal(magnitude) ? std::ldexp(1.0, std::ilogb(magnitude)) : 1;
}

} // namespace polyspline::detail
