/// \file
/// Sparse factorisations behind one interface.
#pragma once

#include <polyspline/solve/direct/cholmod.hpp>
#include <polyspline/solve/direct/sparse_lu.hpp>
#include <polyspline/solve/linear_solver.hpp>

#include <Eigen/SparseCore>

#include <cmath>
#include <memory>
#include <vector>

namespace polyspline {

/// Whether the library was built with CHOLMOD.
#ifdef POLYSPLINE_HAS_CHOLMOD
inline constexpr bool has_cholmod = true;
#else
inline constexpr bool has_cholmod = false;
#endif

namespace detail {

/// Factorises the rows and columns that are not `fixed`. The automatic choice is CHOLMOD where that
/// is there and the matrix, which must then be symmetric, is positive definite.
template <class = void>
LinearSolver direct_solver(Sparse matrix, const std::vector<char>& fixed, Solver choice) {
  const auto kept = std::make_shared<const Sparse>(std::move(matrix));
  const FreeMatrix free{*kept, fixed};
  LinearSolver solver;
  Inverse inverse;
  if (choice == Solver::cholmod || (has_cholmod && choice != Solver::sparselu)) {
    try {
      inverse = cholmod_inverse(free);
    } catch (const NotPositive&) {
      if (choice == Solver::cholmod) {
        throw;
      }
    }
  }
  solver.name = inverse ? "cholmod" : "sparselu";
  solver.correct = [inverse = inverse ? inverse : lu_inverse(free)](const Correction& correction) {
    inverse(correction.residual, correction.x);
    return 0;
  };
  solver.subtract = [kept](const double* x, double* y) { subtract_product(*kept, x, y); };
  solver.diagonal = diagonal_of(*kept);
  return solver;
}

/// Compares A x with A^T x for a vector x without a pattern.
inline bool is_symmetric(const Sparse& matrix) {
  constexpr double rounding = 1e-9;
  const auto x = [](Index i) { return 1 + static_cast<double>(mix(i) >> 40U) / (1U << 24U); };
  std::vector<double> difference(matrix.rows());
  std::vector<double> scale(matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    matrix.for_each(row, [&](Index column, double value) {
      difference[row] += value * x(column);
      difference[column] -= value * x(row);
      scale[row] += std::abs(value);
    });
  }
  return std::equal(difference.begin(), difference.end(), scale.begin(),
                    [](double gap, double size) { return !(std::abs(gap) > rounding * size); });
}

template <class Matrix> Sparse by_rows(const Matrix& matrix) {
  Sparse columns{{}, {}, static_cast<Index>(matrix.rows())};
  columns.pattern.items.reserve(matrix.nonZeros());
  columns.values.reserve(matrix.nonZeros());
  for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
    for (typename Matrix::InnerIterator entry(matrix, column); entry; ++entry) {
      columns.pattern.items.push_back(entry.index());
      columns.values.push_back(entry.value());
    }
    columns.pattern.close_row();
  }
  return transpose(columns);
}

} // namespace detail

/// A factorised matrix, for many right-hand sides. It keeps a copy of the matrix, to check each
/// solution. Use it from one thread at a time.
class Factorization {
public:
  /// With `Solver::cholmod` or `Solver::sparselu`. Otherwise it takes CHOLMOD where that is there
  /// and the matrix is symmetric and positive definite, and else SparseLU. Throws `InputError` if
  /// CHOLMOD is chosen for a matrix that is not symmetric, and `ComputationError` on a zero pivot.
  template <class = void>
  explicit Factorization(const Eigen::SparseMatrix<double>& matrix,
                         Solver solver = Solver::automatic)
      : none_fixed_(matrix.rows()) {
    if (matrix.rows() != matrix.cols() || matrix.rows() == 0) {
      throw InputError(detail::text("cannot factorise a ", matrix.rows(), " by ", matrix.cols(),
                                    " matrix. Give a square one."));
    }
    detail::Sparse rows = detail::by_rows(matrix);
    if (solver != Solver::sparselu && !detail::is_symmetric(rows)) {
      if (solver == Solver::cholmod) {
        throw InputError("CHOLMOD cannot take this matrix, which is not symmetric. Use SparseLU, "
                         "or give both triangles of a symmetric one.");
      }
      solver = Solver::sparselu;
    }
    solver_ = detail::direct_solver(std::move(rows), none_fixed_, solver);
  }

  /// The solver that was used.
  [[nodiscard]] Solver solver() const {
    return solver_.name == "cholmod" ? Solver::cholmod : Solver::sparselu;
  }

  /// The solution x of A x = b. Throws `ComputationError` unless its relative residual is below
  /// 1e-9, or is due to rounding that changes x by no more than an estimated 2%. So a singular
  /// matrix gives one of its solutions, or throws.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& b) const {
    constexpr double worst_error = 0.02;
    if (b.size() != std::ssize(none_fixed_)) {
      throw InputError(detail::text("the right-hand side has ", b.size(), " entries. Give ",
                                    none_fixed_.size(), "."));
    }
    const detail::Communicator alone;
    return detail::IterativeRefinement(solver_, none_fixed_, b, alone)
        .solve(Eigen::VectorXd::Zero(b.size()), SolveOptions().tolerance, worst_error)
        .values;
  }

private:
  std::vector<char> none_fixed_;
  detail::LinearSolver solver_;
};

} // namespace polyspline
