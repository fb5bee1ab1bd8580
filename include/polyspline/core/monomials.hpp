/// \file
/// The monomials in some variables, in the order of their total degree.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>

namespace polyspline::detail {

/// The number of monomials up to a degree.
constexpr int monomial_count(int variables, int degree) {
  int result = degree < 0 ? 0 : 1;
  for (int k = 1; k <= variables; ++k) {
    result = result * (degree + k) / k;
  }
  return result;
}

inline constexpr int most_monomial_degree = 6;
template <int K> inline constexpr int most_monomials = monomial_count(K, most_monomial_degree);

struct Monomial {
  std::array<int, 3> exponents{};
  /// For each variable that it has, the monomial with one factor of it fewer. So its derivative is
  /// the exponent times that one.
  std::array<int, 3> lower{};
  int last = 0; ///< The last variable that it has.
};

template <int K>
inline constexpr auto monomials = [] {
  std::array<Monomial, most_monomials<K>> list{};
  for (int parent = 0, size = 1; size < most_monomials<K>; ++parent) {
    for (int axis = list[parent].last; axis < K; ++axis, ++size) {
      list[size] = {list[parent].exponents, {}, axis};
      ++list[size].exponents[axis];
      for (int other = 0; other < K; ++other) {
        std::array exponents = list[size].exponents;
        --exponents[other];
        for (int k = 0; k < size; ++k) {
          list[size].lower[other] += list[k].exponents == exponents ? k : 0;
        }
      }
    }
  }
  return list;
}();

/// Writes the first `size` monomials of `x[0]`, `x[1]`, ...
template <int K, class Variables, class T>
void evaluate_monomials(const Variables& x, int size, T* values) {
  values[0] = T{} + 1;
  for (int k = 1; k < size; ++k) {
    const Monomial& monomial = monomials<K>[k];
    values[k] = values[monomial.lower[monomial.last]] * x[monomial.last];
  }
}

} // namespace polyspline::detail
