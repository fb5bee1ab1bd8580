/// \file
/// The classical spaces: Qp on quads and hexes, and Pp on triangles and tetrahedra.
///
/// They use Bernstein polynomials rather than nodal ones. Those span the same space, and make
/// a spline nothing but a rule between coefficients.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/basis/spline.hpp>
#include <polyspline/core/monomials.hpp>

#include <array>
#include <memory>
#include <span>

namespace polyspline {

/// The tensor-product Bernstein polynomials of a degree.
template <int Dim, int Degree> struct TensorBasis {
  static_assert(Degree >= 1 && Degree <= detail::most_degree, "a tensor basis has degree 1 to 4");
  static constexpr int dimension = Dim;               ///< 2 or 3.
  static constexpr int degree = Degree;               ///< Along each axis.
  static constexpr Domain domain = Domain::reference; ///< The unit square or cube.

  /// (Degree + 1)^Dim.
  [[nodiscard]] Index size() const { return detail::power(degree + 1, Dim); }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    detail::tabulate_splines<Dim>(degree, nullptr, points, table);
  }
};

/// The Bernstein polynomials of a simplex: products of barycentric coordinates. On a curved cell
/// those are the reference simplex's, so the element is isoparametric.
template <int Dim, int Degree = 2> class SimplexBasis {
public:
  static constexpr int dimension = Dim;              ///< 2 or 3.
  static constexpr int degree = Degree;              ///< In total.
  static constexpr Domain domain = Domain::physical; ///< That of the mesh.

  /// The basis of a triangle or a tetrahedron.
  explicit SimplexBasis(const Cell<Dim>& cell) : origin_(cell.vertex(0)) {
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

  /// 6 or 10 quadratics, and 10 or 20 cubics.
  [[nodiscard]] Index size() const { return detail::monomial_count(Dim, degree); }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    using detail::operator-, detail::operator*;
    using Strip = detail::Batch<double>;
    static const std::vector<detail::Lattice> lattice = detail::simplex_lattice(Dim, degree);
    table.resize(detail::count(points), size());
    for (Index first = 0; first < detail::count(points); first += detail::lanes<double>) {
      const int width = std::min(detail::lanes<double>, detail::count(points) - first);
      std::array<Strip, 3> t{};
      std::array<Strip, std::size_t{Dim} * Dim> back{};
      for (int q = 0; q < width; ++q) {
        const Point<Dim>& x = points[first + q];
        const Point<Dim> own = curved_ ? curved_->inverse_of(x) : back_ * (x - origin_);
        const Tensor<Dim> inverse =
            curved_ ? detail::inverse<Dim>((*curved_)(own).derivative) : back_;
        for (int k = 0; k < Dim * Dim; ++k) {
          t[k % Dim][q] = own[k % Dim];
          back[k][q] = inverse.data()[k];
        }
      }
      for (Index i = 0; i < size(); ++i) {
        const auto jet = detail::simplex_bernstein<Dim>(degree, lattice[i], t);
        detail::store_first(&table.values()(first, i), jet[0], width);
        for (int axis = 0; axis < Dim; ++axis) {
          Strip slope{};
          for (int k = 0; k < Dim; ++k) {
            slope += jet[k + 1] * back[axis * Dim + k];
          }
          detail::store_first(&table.derivatives(axis)(first, i), slope, width);
        }
      }
    }
  }

private:
  Point<Dim> origin_;
  Tensor<Dim> back_; ///< The inverse Jacobian of a straight cell.
  std::shared_ptr<const detail::SimplexMap<Dim>> curved_;
};

/// The tensor-product element of a degree on every quad or hex.
template <int Degree> struct Q {
  static constexpr std::string_view name = "lagrange"; ///< See `Element`.
  /// See `Element`.
  static constexpr Unknowns unknowns = Degree == 1 ? Unknowns::vertices : Unknowns::coefficients;
  static constexpr bool conforming = true;                 ///< See `Element`.
  static constexpr int trace_degree = std::max(Degree, 2); ///< See `Element`.

  /// The tensor cells.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.shape() == Shape::tensor;
  }
  /// The basis of a cell.
  template <int Dim> static TensorBasis<Dim, Degree> make(const Cell<Dim>& /*cell*/) { return {}; }
};

using Q1 = Q<1>; ///< Multilinear elements, of second order.
using Q2 = Q<2>; ///< Multiquadratic elements, of third order.

/// The polynomials of a degree on every triangle or tetrahedron.
template <int Degree> struct SimplexOf {
  static constexpr std::string_view name = "lagrange";         ///< See `Element`.
  static constexpr Unknowns unknowns = Unknowns::coefficients; ///< See `Element`.
  static constexpr bool conforming = true;                     ///< See `Element`.
  static constexpr int trace_degree = Degree;                  ///< See `Element`.

  /// The simplices.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.shape() == Shape::simplex;
  }
  /// The basis of a cell.
  template <int Dim> static SimplexBasis<Dim, Degree> make(const Cell<Dim>& cell) {
    return SimplexBasis<Dim, Degree>(cell);
  }
};

using P2 = SimplexOf<2>; ///< Quadratics, of third order.

} // namespace polyspline
