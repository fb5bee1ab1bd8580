/// \file
/// The tensor-product B-splines on one cell.
///
/// Along an axis with the knot shares l and r, the three quadratic ones are l B0, (1 - l) B0 + B1 +
/// (1 - r) B2 and r B2 in the Bernstein polynomials B. Higher degrees repeat such steps.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/basis/concept.hpp>

#include <array>
#include <span>

namespace polyspline {
namespace detail {

/// Tabulates the splines with some knots, or if those are null the Bernstein polynomials.
template <int Dim>
void tabulate_splines(int degree, const double* knots, std::span<const Point<Dim>> points,
                      Table<Dim>& table) {
  constexpr int strip = lanes<double>;
  const int order = degree + 1;
  table.resize(count(points), power(order, Dim));
  for (Index first = 0; first < count(points); first += strip) {
    const int size = std::min(strip, count(points) - first);
    std::array<std::array<std::array<Batch<double>, most_order>, 2>, Dim> factors{};
    for (int k = 0; k < size * Dim; ++k) {
      AxisJets jets = bernstein_jets(degree, points[first + k / Dim][k % Dim]);
      if (knots != nullptr) {
        to_splines<Dim>(degree, knots + 2 * (k % Dim), jets);
      }
      for (int i = 0; i < order; ++i) {
        factors[k % Dim][0][i][k / Dim] = jets[0][i];
        factors[k % Dim][1][i][k / Dim] = jets[1][i];
      }
    }
    for (int i = 0; i < table.values().cols(); ++i) {
      const Lattice at = lattice_at(i, order);
#pragma GCC unroll 4
      for (int part = 0; part <= Dim; ++part) {
        Batch<double> product = factors[0][part == 1 ? 1 : 0][at[0]];
#pragma GCC unroll 2
        for (int axis = 1; axis < Dim; ++axis) {
          product *= factors[axis][part == axis + 1 ? 1 : 0][at[axis]];
        }
        store_first(&table.part(part)(first, i), product, size);
      }
    }
  }
}

} // namespace detail

/// The (Degree + 1)^Dim B-splines that do not vanish on a cell.
template <int Dim, int Degree = 2> class SplineBasis {
public:
  static constexpr int dimension = Dim;               ///< 2 or 3.
  static constexpr int degree = Degree;               ///< Along each axis.
  static constexpr Domain domain = Domain::reference; ///< The unit square or cube.

  /// The splines with these knots.
  explicit SplineBasis(const Knots<Dim, Degree>& knots) : knots_(knots) {}

  /// 9 or 27 quadratics, and 16 or 64 cubics.
  [[nodiscard]] Index size() const { return detail::power(degree + 1, Dim); }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    detail::tabulate_splines(degree, knots_.data(), points, table);
  }

private:
  Knots<Dim, Degree> knots_;
};

/// Splines on the cells whose neighbourhood is a smooth grid: about one unknown per cell.
template <int Degree> struct SplineOf {
  static constexpr std::string_view name = "spline";             ///< See `Element`.
  static constexpr Unknowns unknowns = Unknowns::control_points; ///< See `Element`.
  static constexpr bool conforming = true;                       ///< See `Element`.
  static constexpr int trace_degree = Degree;                    ///< See `Element`.

  /// The tensor cells with a tensor-product stencil that is smooth across at least one side.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.template knots_of<Degree>() != detail::clamped_knots<Dim, Degree>();
  }
  /// The basis of a cell.
  template <int Dim> static SplineBasis<Dim, Degree> make(const Cell<Dim>& cell) {
    return SplineBasis<Dim, Degree>(cell.template knots_of<Degree>());
  }
};

using Spline = SplineOf<2>; ///< Quadratic splines, of third order.

} // namespace polyspline
