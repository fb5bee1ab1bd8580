/// \file
/// A basis on any polygon or polyhedron.
///
/// Each function phi is the combination of harmonic kernels and monomials of degree k that is
/// closest to its trace on the boundary, subject to
///
///     integral over the cell of d_i (p phi) = integral over the boundary of p n_i trace
///
/// for each axis i and each p of degree k - 1. With these identities, integration by parts against
/// a polynomial of degree k is exact although phi jumps a little across faces. That gives the patch
/// test, and so order k + 1, for every second-order PDE at once.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/basis/kernels.hpp>
#include <polyspline/core/dense.hpp>

#include <span>

namespace polyspline {
namespace detail {

/// The boundary integrals of products of some functions f with each other and with the traces t,
/// weighted by one over the cell's width along the normal. The weighted integral of the squared gap
/// (f c - t x)^2 is c^T gram c - 2 c^T mixed x + x^T traces x.
template <int Dim> struct Gap {
  Matrix gram;
  Matrix mixed;
  std::vector<double> weights;

  void integrate(const Boundary<Dim>& boundary, const Frame<Dim>& frame, const MatrixView& values,
                 Index traces) {
    weights = boundary.weights;
    for (Index q = 0; q < count(weights); ++q) {
      weights[q] *= boundary.weights[q] > 0 ? frame.inverse_width(boundary.normals[q]) : 0;
    }
    weigh_rows(values, weights.data(), weighted_);
    multiply_transposed(values, weighted_, gram);
    transpose(weighted_, by_point_);
    mixed.setZero(values.cols(), traces);
    for (Index q = 0; q < count(weights); ++q) {
      for (const auto& [function, value] : boundary.traces[q]) {
        add_multiple(&mixed(0, function), value, &by_point_(0, q), mixed.rows());
      }
    }
  }

private:
  Matrix weighted_;
  Matrix by_point_;
};

/// What the work on one cell needs, kept between cells so that it is not allocated again.
template <int Dim> struct CellScratch {
  Quadrature<Dim> volume;
  Boundary<Dim> boundary;
  Table<Dim> table;
  Gap<Dim> gap;
};

/// The identities `of_kernels^T c = of_traces x`, one for each axis and each polynomial.
template <int Dim>
void consistency_conditions(const HarmonicKernels<Dim>& kernels, int polynomials, Index traces,
                            CellScratch<Dim>& scratch, Matrix& of_kernels, Matrix& of_traces) {
  const auto& [volume, boundary, unused_table, unused_gap] = scratch;
  const Frame<Dim>& frame = kernels.frame;
  std::array<double, most_monomials<Dim>> values;
  // In the frame's own directions, the conditions of a flat cell are as independent as any.
  const Tensor<Dim> to_frame = transposed(inverse<Dim>(frame.scale));
  const Index points = count(volume.points);
  Matrix weighted(points, polynomials);
  for (Index q = 0; q < points; ++q) {
    evaluate_monomials<Dim>(frame(volume.points[q]), polynomials, values.data());
    for (int p = 0; p < polynomials; ++p) {
      weighted(q, p) = volume.weights[q] * values[p];
    }
  }
  kernels.tabulate(volume.points, scratch.table);
  of_kernels.resize(kernels.size(), Dim * polynomials);
  for (Index k = 0; k < kernels.size(); ++k) {
    const auto moment = [&](int order, int p) {
      return dot(&scratch.table.part(order)(0, k), &weighted(0, p), points);
    };
    for (int p = 0; p < polynomials; ++p) { // `values` gets the moments of the kernel itself.
      Point<Dim> slopes;
      for (int axis = 0; axis < Dim; ++axis) {
        slopes[axis] = moment(axis + 1, p);
      }
      slopes = to_frame * slopes;
      for (int axis = 0; axis < Dim; ++axis) {
        const Monomial& monomial = monomials<Dim>[p];
        of_kernels(k, p * Dim + axis) =
            slopes[axis] + monomial.exponents[axis] * values[monomial.lower[axis]];
      }
      values[p] = p < monomial_count(Dim, kernels.degree - 2) ? moment(0, p) : 0;
    }
  }
  of_traces.setZero(Dim * polynomials, traces);
  std::array<double, std::size_t{Dim} * most_monomials<Dim>> moments;
  for (Index q = 0; q < count(boundary.points); ++q) {
    const Point<Dim> area = to_frame * (boundary.weights[q] * boundary.normals[q]);
    evaluate_monomials<Dim>(frame(boundary.points[q]), polynomials, values.data());
    for (int k = 0; k < Dim * polynomials; ++k) {
      moments[k] = area[k % Dim] * values[k / Dim];
    }
    for (const auto& [function, value] : boundary.traces[q]) {
      add_multiple(&of_traces(0, function), value, moments.data(), Dim * polynomials);
    }
  }
}

/// Lets the fit also follow a cell's inner coefficients, which are the values at their points.
template <int Dim>
void fit_inner_values(const Cell<Dim>& cell, const HarmonicKernels<Dim>& kernels, Table<Dim>& table,
                      Gap<Dim>& gap) {
  const double weight = gap.gram(0, 0); // Each counts as much as the whole boundary.
  for (Index i = cell.size() - monomial_count(Dim, cell.degree() - Dim - 1); i < cell.size(); ++i) {
    if (cell.shape() == Shape::simplex) {
      throw InputError(text("cell ", cell.index(),
                            " is a simplex, whose inner coefficients have no ",
                            "trace for a harmonic basis to fit. Leave such cells to SimplexOf."));
    }
    kernels.tabulate({&cell.control_point(i), 1}, table, false);
    const double* values = table.values().data();
    add_multiple(&gap.mixed(0, i), weight, values, kernels.size());
    for (Index k = 0; k < kernels.size(); ++k) {
      add_multiple(&gap.gram(0, k), weight * values[k], values, kernels.size());
    }
  }
}

/// The kernels of a cell, and the coefficients that fit them to its traces.
template <int Dim> std::pair<HarmonicKernels<Dim>, Matrix> fit_harmonic(const Cell<Dim>& cell) {
  if (cell.shape() == Shape::tensor) {
    throw InputError(text("cell ", cell.index(), " is a quad or hex, whose middle coefficient has ",
                          "no trace for a harmonic basis to fit. Leave such cells to Q2."));
  }
  static thread_local CellScratch<Dim> scratch;
  cell.quadrature(scratch.volume);
  cell.boundary(scratch.boundary);
  const HarmonicKernels<Dim> kernels{Frame<Dim>(scratch.volume, scratch.boundary.points),
                                     cell.degree()};
  kernels.tabulate(scratch.boundary.points, scratch.table, false);
  Gap<Dim>& gap = scratch.gap;
  gap.integrate(scratch.boundary, kernels.frame, scratch.table.values(), cell.size());
  fit_inner_values(cell, kernels, scratch.table, gap);
  // Damping the kernels alone bounds their coefficients and leaves polynomials exact.
  constexpr double damping = 1e-11;
  for (Index k = kernels.polynomials(); k < kernels.size(); ++k) {
    gap.gram(k, k) += damping * gap.gram(0, 0);
  }

  // In orthonormal functions the fit is a product, and the conditions are a projection.
  const Matrix orthonormal = whitening(gap.gram);
  Matrix fit;
  Matrix product;
  multiply_transposed(orthonormal, gap.mixed, fit);
  if (cell.consistency() != Consistency::none) {
    Matrix of_kernels;
    Matrix of_traces;
    Matrix conditions;
    Matrix defect;
    const int degree = cell.consistency() == Consistency::linear ? 0 : cell.degree() - 1;
    consistency_conditions(kernels, monomial_count(Dim, degree), cell.size(), scratch, of_kernels,
                           of_traces);
    multiply_transposed(orthonormal, of_kernels, conditions);
    multiply_transposed(conditions, conditions, product);
    const Matrix independent = whitening(product);
    multiply_transposed(conditions, fit, defect);
    add_multiple(defect.data(), -1.0, of_traces.data(), defect.size());
    multiply_transposed(independent, defect, product);
    multiply(independent, product, defect);
    multiply(conditions, defect, product);
    add_multiple(fit.data(), -1.0, product.data(), fit.size());
  }
  multiply(orthonormal, fit, product);
  return {kernels, std::move(product)};
}

} // namespace detail

/// One function for each Bernstein coefficient of a polygon or a polyhedron.
template <int Dim, int Degree = 2> class HarmonicBasis {
public:
  static constexpr int dimension = Dim;              ///< 2 or 3.
  static constexpr int degree = Degree;              ///< Of the polynomials that it holds.
  static constexpr Domain domain = Domain::physical; ///< That of the mesh.

  /// Fits the basis of a cell.
  explicit HarmonicBasis(const Cell<Dim>& cell) : fit_(detail::fit_harmonic(cell)) {}

  /// The number of functions.
  [[nodiscard]] Index size() const { return static_cast<Index>(coefficients().cols()); }

  /// See `Basis`.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    static thread_local Table<Dim> kernels;
    static thread_local detail::Matrix product;
    generators().tabulate(points, kernels);
    table.resize(detail::count(points), size());
    for (int order = 0; order <= Dim; ++order) {
      detail::multiply(kernels.part(order), coefficients(), product);
      table.part(order) = product;
    }
  }

  /// \cond INTERNAL
  [[nodiscard]] const detail::HarmonicKernels<Dim>& generators() const { return fit_.first; }
  [[nodiscard]] const detail::Matrix& coefficients() const { return fit_.second; }
  /// \endcond

private:
  std::pair<detail::HarmonicKernels<Dim>, detail::Matrix> fit_;
};

/// Harmonic bases on every cell that is not a valid quad or hex.
template <int Degree> struct HarmonicOf {
  static constexpr std::string_view name = "polyhedral";       ///< See `Element`.
  static constexpr Unknowns unknowns = Unknowns::coefficients; ///< See `Element`.
  static constexpr bool conforming = false;                    ///< See `Element`.
  static constexpr int trace_degree = Degree;                  ///< See `Element`.

  /// Polytopes and simplices. A tensor cell has a coefficient in its middle, which has no trace.
  template <int Dim> static bool accepts(const Cell<Dim>& cell) {
    return cell.shape() != Shape::tensor;
  }
  /// The basis of a cell.
  template <int Dim> static HarmonicBasis<Dim, Degree> make(const Cell<Dim>& cell) {
    return HarmonicBasis<Dim, Degree>(cell);
  }
};

using Harmonic = HarmonicOf<2>; ///< Those that hold the quadratics.

} // namespace polyspline
