/// \file
/// The classical spaces: Q1 and Q2 on quads and hexes, and P2 on triangles and tetrahedra.
///
/// The quadratic ones use Bernstein polynomials rather than nodal ones. They span the same space,
/// and make a spline nothing but a rule between coefficients.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/basis/spline.hpp>

#include <array>
#include <memory>
#include <span>

namespace polyspline {

/// The tensor-product Bernstein polynomials of degree 1 or 2.
template <int Dim, int Degree> struct TensorBasis {
  static_assert(Degree == 1 || Degree == 2, "a tensor basis has degree 1 or 2");
  static constexpr int dimension = Dim;               ///< 2 or 3.
  static constexpr int degree = Degree;               ///< Along each axis.
  static constexpr Domain domain = Domain::reference; ///< The unit square or cube.

  /// (Degree + 1)^Dim.
  [[nodiscard]] Index size() const { return detail::power(degree + 1, Dim); }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    detail::tabulate_products<degree + 1>(points, table, [](int /*axis*/, double t) {
      if constexpr (degree == 1) {
        return std::array{std::array{1 - t, t}, std::array{-1.0, 1.0}};
      } else {
        return std::array{detail::bernstein(t), detail::bernstein_slope(t)};
      }
    });
  }
};

/// The quadratic Bernstein polynomials of a simplex: products of two barycentric coordinates. On a
/// curved cell those are the reference simplex's, so the element is isoparametric.
template <int Dim> class SimplexBasis {
public:
  static constexpr int dimension = Dim;              ///< 2 or 3.
  static constexpr int degree = 2;                   ///< In total.
  static constexpr Domain domain = Domain::physical; ///< That of the mesh.

  /// The basis of a triangle or a tetrahedron.
  explicit SimplexBasis(const Cell<Dim>& cell) : origin_(cell.control_point(0)) {
    if (cell.shape() != Shape::simplex) {
      throw InputError(detail::text("cell ", cell.index(), " is no triangle or tetrahedron, so it ",
                                    "has no simplex basis. Accept only `Shape::simplex`."));
    }
    const detail::SimplexMap<Dim> map(cell.mesh(), cell.index());
    back_ = detail::inverse<Dim>(map(Point<Dim>::Zero()).derivative);
    if (cell.is_curved()) {
      curved_ = std::make_shared<const detail::SimplexMap<Dim>>(map);
    }
  }

  /// 6 or 10.
  [[nodiscard]] Index size() const { return (Dim + 1) * (Dim + 2) / 2; }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    table.resize(detail::count(points), size());
    for (Index q = 0; q < detail::count(points); ++q) {
      using detail::operator+, detail::operator-, detail::operator*;
      const Point<Dim> t = curved_ ? curved_->inverse_of(points[q]) : back_ * (points[q] - origin_);
      const Tensor<Dim> rows =
          detail::transposed(curved_ ? detail::inverse<Dim>((*curved_)(t).derivative) : back_);
      std::array<double, Dim + 1> b{1};
      std::array<Point<Dim>, Dim + 1> gradients{Point<Dim>::Zero()};
      for (int axis = 0; axis < Dim; ++axis) {
        b[axis + 1] = t[axis];
        b[0] -= t[axis];
        gradients[axis + 1] = Point<Dim>(&rows(0, axis));
        gradients[0] = gradients[0] - gradients[axis + 1];
      }
      for (int j = 0, edge = Dim + 1; j <= Dim; ++j) {
        table.set(q, j, b[j] * b[j], 2 * b[j] * gradients[j]);
        for (int i = 0; i < j; ++i) {
          table.set(q, edge++, 2 * b[i] * b[j], 2 * (b[i] * gradients[j] + b[j] * gradients[i]));
        }
      }
    }
  }

private:
  Point<Dim> origin_;
  Tensor<Dim> back_; ///< The inverse Jacobian of a straight cell.
  std::shared_ptr<const detail::SimplexMap<Dim>> curved_;
};

/// The tensor-product element of degree 1 or 2 on every quad or hex.
template <int Degree> struct Q {
  static constexpr std::string_view name = "lagrange"; ///< See `Element`.
  /// See `Element`.
  static constexpr Unknowns unknowns = Degree == 1 ? Unknowns::vertices : Unknowns::coefficients;
  static constexpr bool conforming = true; ///< See `Element`.

  /// The tensor cells.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.shape() == Shape::tensor;
  }
  /// The basis of a cell.
  template <int Dim> static TensorBasis<Dim, Degree> make(const Cell<Dim>& /*cell*/) { return {}; }
};

using Q1 = Q<1>; ///< Multilinear elements, of second order.
using Q2 = Q<2>; ///< Multiquadratic elements, of third order.

/// Quadratics on every triangle or tetrahedron.
struct P2 {
  static constexpr std::string_view name = "lagrange";         ///< See `Element`.
  static constexpr Unknowns unknowns = Unknowns::coefficients; ///< See `Element`.
  static constexpr bool conforming = true;                     ///< See `Element`.

  /// The simplices.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.shape() == Shape::simplex;
  }
  /// The basis of a cell.
  template <int Dim> static SimplexBasis<Dim> make(const Cell<Dim>& cell) {
    return SimplexBasis<Dim>(cell);
  }
};

} // namespace polyspline
