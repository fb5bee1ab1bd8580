/// \file
/// The quadratic tensor-product B-splines on one cell.
///
/// Along an axis with the knot shares l and r, the three splines are l B0, (1 - l) B0 + B1 +
/// (1 - r) B2 and r B2 in the Bernstein polynomials B.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/basis/concept.hpp>
#include <polyspline/core/bernstein.hpp>

#include <array>
#include <span>

namespace polyspline {
namespace detail {

/// The splines, or their slopes, from the Bernstein polynomials or theirs.
template <class T, class Number>
constexpr std::array<T, net_order> splines(const std::array<Number, net_order>& b, T left,
                                           T right) {
  return {left * b[0], (1 - left) * b[0] + b[1] + (1 - right) * b[2], right * b[2]};
}

/// Tabulates the products of `Order` functions along each axis. `along(axis, t)` gives their values
/// and their slopes.
template <int Order, int Dim, class Along>
void tabulate_products(std::span<const Point<Dim>> points, Table<Dim>& table, const Along& along) {
  constexpr int size = power(Order, Dim);
  table.resize(count(points), size);
  for (Index q = 0; q < count(points); ++q) {
    std::array<std::array<std::array<double, Order>, 2>, Dim> factors{};
    for (int axis = 0; axis < Dim; ++axis) {
      factors[axis] = along(axis, points[q][axis]);
    }
    for (int i = 0; i < size; ++i) {
#pragma GCC unroll 4
      for (int order = 0; order <= Dim; ++order) {
        double product = 1;
#pragma GCC unroll 3
        for (int axis = 0; axis < Dim; ++axis) {
          product *= factors[axis][order == axis + 1 ? 1 : 0][digit(i, Order, axis)];
        }
        table.part(order)(q, i) = product;
      }
    }
  }
}

} // namespace detail

/// The 3^Dim quadratic B-splines that do not vanish on a cell.
template <int Dim> class SplineBasis {
public:
  static constexpr int dimension = Dim;               ///< 2 or 3.
  static constexpr int degree = detail::net_degree;   ///< Along each axis.
  static constexpr Domain domain = Domain::reference; ///< The unit square or cube.

  /// The splines with these knots.
  explicit SplineBasis(const Knots<Dim>& knots) : knots_(knots) {}

  /// 9 or 27.
  [[nodiscard]] Index size() const { return detail::net_size<Dim>; }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    detail::tabulate_products<degree + 1>(points, table, [&](int axis, double t) {
      const double left = knots_[2 * axis];
      const double right = knots_[2 * axis + 1];
      return std::array{detail::splines(detail::bernstein(t), left, right),
                        detail::splines(detail::bernstein_slope(t), left, right)};
    });
  }

private:
  Knots<Dim> knots_;
};

/// Splines on the cells whose neighbourhood is a smooth grid: about one unknown per cell.
struct Spline {
  static constexpr std::string_view name = "spline";             ///< See `Element`.
  static constexpr Unknowns unknowns = Unknowns::control_points; ///< See `Element`.
  static constexpr bool conforming = true;                       ///< See `Element`.

  /// The tensor cells with a tensor-product stencil that is smooth across at least one side.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.knots() != detail::clamped_knots<Dim>();
  }
  /// The basis of a cell.
  template <int Dim> static SplineBasis<Dim> make(const Cell<Dim>& cell) {
    return SplineBasis<Dim>(cell.knots());
  }
};

} // namespace polyspline
