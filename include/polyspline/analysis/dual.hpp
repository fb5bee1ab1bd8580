/// \file
/// Automatic differentiation in forward mode.
#pragma once

#include <Eigen/Core>

#include <array>
#include <cmath>
#include <compare>

namespace polyspline {

/// A number with its derivatives by N variables. It may be the entry of an Eigen matrix.
///
/// It has arithmetic, comparisons, `abs`, `sqrt`, `pow`, `exp`, `expm1`, `log`, `log1p`, `sin`,
/// `cos` and `tanh`. Call those without `std::`, and make any other function with `chain`.
template <int N> struct Dual {
  double value = 0;               ///< The number.
  std::array<double, N> slopes{}; ///< Its derivatives.

  /// Zero.
  Dual() = default;
  /// A constant.
  Dual(double constant) : value(constant) {}

  /// f of this number, given f and its derivative at `value`.
  [[nodiscard]] Dual chain(double f, double derivative) const {
    Dual result(f);
    for (int i = 0; i < N; ++i) { // The root of a constant 0 is a constant, too.
      result.slopes[i] = slopes[i] == 0 ? 0 : derivative * slopes[i];
    }
    return result;
  }

  /// \cond INTERNAL
  friend Dual operator+(const Dual& a, const Dual& b) { return of(a.value + b.value, 1, a, 1, b); }
  friend Dual operator-(const Dual& a, const Dual& b) { return of(a.value - b.value, 1, a, -1, b); }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return of(a.value * b.value, b.value, a, a.value, b);
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const double quotient = a.value / b.value;
    return of(quotient, 1 / b.value, a, -quotient / b.value, b);
  }
  friend Dual operator-(const Dual& a) { return a.chain(-a.value, -1); }
  Dual& operator+=(const Dual& b) { return *this = *this + b; }
  Dual& operator-=(const Dual& b) { return *this = *this - b; }
  Dual& operator*=(const Dual& b) { return *this = *this * b; }
  Dual& operator/=(const Dual& b) { return *this = *this / b; }

  friend bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
    return a.value <=> b.value;
  }

  friend Dual abs(const Dual& a) { return a.value < 0 ? -a : a; }
  friend Dual sqrt(const Dual& a) { return a.chain(std::sqrt(a.value), 0.5 / std::sqrt(a.value)); }
  friend Dual pow(const Dual& a, double p) {
    return a.chain(std::pow(a.value, p), p == 0 ? 0 : p * std::pow(a.value, p - 1));
  }
  friend Dual exp(const Dual& a) { return a.chain(std::exp(a.value), std::exp(a.value)); }
  friend Dual expm1(const Dual& a) { return a.chain(std::expm1(a.value), std::exp(a.value)); }
  friend Dual log(const Dual& a) { return a.chain(std::log(a.value), 1 / a.value); }
  friend Dual log1p(const Dual& a) { return a.chain(std::log1p(a.value), 1 / (1 + a.value)); }
  friend Dual sin(const Dual& a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
  friend Dual tanh(const Dual& a) {
    return a.chain(std::tanh(a.value), 1 - std::pow(std::tanh(a.value), 2));
  }
  /// \endcond

private:
  /// A function of a and b, given its value and its two derivatives.
  static Dual of(double f, double by_a, const Dual& a, double by_b, const Dual& b) {
    Dual result(f);
    for (int i = 0; i < N; ++i) {
      result.slopes[i] = by_a * a.slopes[i] + by_b * b.slopes[i];
    }
    return result;
  }
};

} // namespace polyspline

/// \cond INTERNAL
template <int N> struct Eigen::NumTraits<polyspline::Dual<N>> : Eigen::NumTraits<double> {
  using Real = polyspline::Dual<N>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum { RequireInitialization = 1 };
};
/// \endcond
