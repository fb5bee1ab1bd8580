/// \file
/// Exact geometry on an integer lattice: planes through lattice points, and where planes meet.
///
/// Coordinates are at most 2^38. A plane's normal then has 80 bits and its offset 120, the
/// homogeneous coordinates of a meeting point have 281, and a plane's value there has 362. Doubles
/// decide every sign that is further than `rounding_margin` from a tie.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <array>
#include <cmath>
#include <cstdint>

namespace polyspline::detail {

inline constexpr int lattice_bits = 38;

/// A bound, in lattice steps, on the error of any position or distance computed in doubles.
inline constexpr double rounding_margin = 1.0 / 32;

__extension__ using Int128 = __int128;

/// A 384-bit integer in two's complement.
class WideInt {
public:
  WideInt() = default;
  explicit WideInt(Int128 value) {
    limbs_.fill(value < 0 ? ~std::uint64_t{0} : 0);
    limbs_[0] = static_cast<std::uint64_t>(value);
    limbs_[1] = static_cast<std::uint64_t>(value >> 64);
  }

  friend WideInt operator+(const WideInt& a, const WideInt& b) { return add(a, b, 0); }
  friend WideInt operator-(const WideInt& a, const WideInt& b) { return add(a, b, 1); }
  friend WideInt operator*(const WideInt& a, const WideInt& b) {
    WideInt product;
    for (int i = 0; i < size; ++i) {
      Double carry = 0;
      for (int j = 0; i + j < size; ++j) {
        carry += Double{a.limbs_[i]} * b.limbs_[j] + product.limbs_[i + j];
        product.limbs_[i + j] = static_cast<std::uint64_t>(carry);
        carry >>= 64U;
      }
    }
    return product;
  }

  [[nodiscard]] int sign() const {
    return limbs_.back() >> 63U != 0 ? -1 : int{limbs_ != WideInt().limbs_};
  }

  [[nodiscard]] double to_double() const {
    if (sign() < 0) {
      return -(WideInt() - *this).to_double();
    }
    double value = 0;
    for (int i = size - 1; i >= 0; --i) {
      value = value * 0x1p64 + static_cast<double>(limbs_[i]);
    }
    return value;
  }

private:
  __extension__ using Double = unsigned __int128;
  static constexpr int size = 6;

  static WideInt add(const WideInt& a, const WideInt& b, unsigned negate) {
    WideInt sum;
    Double carry = negate;
    for (int i = 0; i < size; ++i) {
      carry += Double{a.limbs_[i]} + (negate == 0 ? b.limbs_[i] : ~b.limbs_[i]);
      sum.limbs_[i] = static_cast<std::uint64_t>(carry);
      carry >>= 64U;
    }
    return sum;
  }

  std::array<std::uint64_t, size> limbs_{};
};

/// The point x as (w x, w), with w positive. A sum of such points lies strictly between them.
template <int Dim> struct ExactPoint {
  std::array<WideInt, Dim + 1> coordinates;

  ExactPoint() = default;
  explicit ExactPoint(const Point<Dim>& lattice_point) {
    for (int i = 0; i <= Dim; ++i) {
      coordinates[i] = WideInt(i < Dim ? static_cast<std::int64_t>(lattice_point[i]) : 1);
    }
  }

  void operator+=(const ExactPoint& other) {
    for (int i = 0; i <= Dim; ++i) {
      coordinates[i] = coordinates[i] + other.coordinates[i];
    }
  }

  /// The position to 1/256 of a step, so that a coordinate that is an integer comes out as one.
  [[nodiscard]] Point<Dim> rounded() const {
    const double weight = coordinates[Dim].to_double();
    Point<Dim> point;
    for (int i = 0; i < Dim; ++i) {
      point[i] = std::rint(coordinates[i].to_double() / weight * 256) / 256;
    }
    return point;
  }
};

/// An oriented plane, or a line in 2D.
template <int Dim> struct ExactPlane {
  std::array<Int128, Dim + 1> exact{}; ///< The normal, and the value at the origin.
  Point<Dim> normal;                   ///< Of length 1, or 0 if the points span no plane.
  double offset = 0;

  /// The plane of a facet on the lattice, positive in front of it.
  explicit ExactPlane(const Corners<Dim>& x) {
    const auto edge = [&](int to, int axis) -> Int128 {
      return static_cast<std::int64_t>(x[to][axis % Dim] - x[0][axis % Dim]);
    };
    for (int i = 0; i < Dim; ++i) {
      if constexpr (Dim == 2) {
        exact[i] = i == 0 ? edge(1, 1) : -edge(1, 0);
      } else {
        exact[i] = edge(1, i + 1) * edge(2, i + 2) - edge(1, i + 2) * edge(2, i + 1);
      }
      exact[Dim] -= exact[i] * static_cast<std::int64_t>(x[0][i]);
      normal[i] = static_cast<double>(exact[i]);
    }
    normal.normalize();
    offset = normal.dot(x[0]);
  }

  /// The plane on which a coordinate has an integer value.
  ExactPlane(int axis, double value) : normal(Point<Dim>::Unit(axis)), offset(value) {
    exact[axis] = 1;
    exact[Dim] = -static_cast<std::int64_t>(value);
  }

  /// The plane through ridge i of a facet that is parallel to an axis. Those of one facet all face
  /// the same way with respect to it.
  static ExactPlane along(const Corners<Dim>& facet, int i, int axis) {
    Corners<Dim> x;
    x.fill(facet[i]);
    if constexpr (Dim == 3) {
      x[1] = facet[(i + 1) % 3];
    }
    x[Dim - 1][axis] += Dim == 2 && i == 1 ? -1 : 1;
    return ExactPlane(x);
  }

  [[nodiscard]] bool is_degenerate() const { return normal.squaredNorm() == 0; }
  [[nodiscard]] double distance(const Point<Dim>& point) const {
    return normal.dot(point) - offset;
  }

  /// The sign at the point `get_exact()`, which is called only if its rounding is too close.
  template <class GetExact>
  [[nodiscard]] int side(const Point<Dim>& rounded, const GetExact& get_exact) const {
    if (const double d = distance(rounded); std::abs(d) > rounding_margin) {
      return d > 0 ? 1 : -1;
    }
    return side(get_exact());
  }
  [[nodiscard]] int side(const Point<Dim>& lattice_point) const {
    return side(lattice_point, [&] { return ExactPoint<Dim>(lattice_point); });
  }
  [[nodiscard]] int side(const ExactPoint<Dim>& point) const {
    WideInt value;
    for (int i = 0; i <= Dim; ++i) {
      value = value + WideInt(exact[i]) * point.coordinates[i];
    }
    return value.sign();
  }
};

/// The point that Dim independent planes share, by Cramer's rule.
template <int Dim> ExactPoint<Dim> meet(const std::array<const ExactPlane<Dim>*, Dim>& planes) {
  const auto at = [&](int row, int column) { return WideInt(planes[row]->exact[column]); };
  std::array<std::array<WideInt, Dim + 1>, Dim + 1> minors;
  for (int i = 0; i <= Dim; ++i) {
    for (int j = i + 1; j <= Dim; ++j) {
      minors[i][j] = at(0, i) * at(1, j) - at(0, j) * at(1, i);
    }
  }
  ExactPoint<Dim> point;
  int weight_sign = 0;
  for (int i = Dim; i >= 0; --i) {
    const int a = i == 0 ? 1 : 0;
    const int b = i <= 1 ? 2 : 1;
    WideInt cofactor = minors[a][b];
    if constexpr (Dim == 3) {
      const int c = i <= 2 ? 3 : 2;
      cofactor = at(2, a) * minors[b][c] - at(2, b) * minors[a][c] + at(2, c) * cofactor;
    }
    weight_sign = i == Dim ? cofactor.sign() : weight_sign;
    point.coordinates[i] =
        ((Dim - i) % 2 == 0) == (weight_sign > 0) ? cofactor : WideInt() - cofactor;
  }
  return point;
}

} // namespace polyspline::detail
