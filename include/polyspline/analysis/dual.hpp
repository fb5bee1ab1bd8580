/// \file
/// Automatic differentiation in forward mode.
#pragma once

#include <Eigen/Core>

#include <array>
#include <cmath>
#include <compare>
#include <type_traits>

namespace polyspline {

/// A number with its derivatives by N variables. It may be the entry of an Eigen matrix.
///
/// It has arithmetic, comparisons, `abs`, `sqrt`, `pow`, `exp`, `expm1`, `log`, `log1p`, `sin`,
/// `cos` and `tanh`. Call those without `std::`, and make any other function with `chain`. For
/// second derivatives its parts are dual numbers too.
template <int N, class Part = double> struct Dual {
  Part value = 0;               ///< The number.
  std::array<Part, N> slopes{}; ///< Its derivatives.

  /// Zero.
  Dual() = default;
  /// A constant.
  Dual(double constant) : value(constant) {}

  /// f of this number, given f and its derivative at `value`.
  [[nodiscard]] Dual chain(const Part& f, const Part& derivative) const {
    Dual result;
    result.value = f;
    for (int i = 0; i < N; ++i) { // The root of a constant 0 is a constant, too.
      result.slopes[i] = is_zero(slopes[i]) ? Part(0) : derivative * slopes[i];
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
    const Part quotient = a.value / b.value;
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
  friend Dual sqrt(const Dual& a) {
    using std::sqrt;
    return a.chain(sqrt(a.value), 0.5 / sqrt(a.value));
  }
  friend Dual pow(const Dual& a, double p) {
    using std::pow;
    return a.chain(pow(a.value, p), p == 0 ? Part(0) : p * pow(a.value, p - 1));
  }
  friend Dual exp(const Dual& a) {
    using std::exp;
    return a.chain(exp(a.value), exp(a.value));
  }
  friend Dual expm1(const Dual& a) {
    using std::exp, std::expm1;
    return a.chain(expm1(a.value), exp(a.value));
  }
  friend Dual log(const Dual& a) {
    using std::log;
    return a.chain(log(a.value), 1 / a.value);
  }
  friend Dual log1p(const Dual& a) {
    using std::log1p;
    return a.chain(log1p(a.value), 1 / (1 + a.value));
  }
  friend Dual sin(const Dual& a) {
    using std::cos, std::sin;
    return a.chain(sin(a.value), cos(a.value));
  }
  friend Dual cos(const Dual& a) {
    using std::cos, std::sin;
    return a.chain(cos(a.value), -sin(a.value));
  }
  friend Dual tanh(const Dual& a) {
    using std::tanh;
    const Part f = tanh(a.value);
    return a.chain(f, 1 - f * f);
  }
  /// \endcond

private:
  static bool is_zero(const Part& part) {
    if constexpr (std::is_arithmetic_v<Part>) {
      return part == 0;
    } else {
      return part.value == 0 && part.slopes == decltype(part.slopes){};
    }
  }

  /// A function of a and b, given its value and its two derivatives.
  static Dual of(const Part& f, const Part& by_a, const Dual& a, const Part& by_b, const Dual& b) {
    Dual result;
    result.value = f;
    for (int i = 0; i < N; ++i) {
      result.slopes[i] = by_a * a.slopes[i] + by_b * b.slopes[i];
    }
    return result;
  }
};

} // namespace polyspline

/// \cond INTERNAL
template <int N, class Part>
struct Eigen::NumTraits<polyspline::Dual<N, Part>> : Eigen::NumTraits<double> {
  using Real = polyspline::Dual<N, Part>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum { RequireInitialization = 1 };
};
/// \endcond
