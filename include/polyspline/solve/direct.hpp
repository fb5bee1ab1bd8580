/// \file
/// Sparse factorisations behind one interface.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/solve/options.hpp>

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <new>
#include <vector>

#ifdef POLYSPLINE_HAS_CHOLMOD
#include <cholmod.h>
#endif

namespace polyspline {

/// Whether the library was built with CHOLMOD.
#ifdef POLYSPLINE_HAS_CHOLMOD
inline constexpr bool has_cholmod = true;
#else
inline constexpr bool has_cholmod = false;
#endif

namespace detail {

using Inverse = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

/// A Cholesky factorisation or conjugate gradients met a direction without positive energy.
class NotPositive : public ComputationError {
public:
  using ComputationError::ComputationError;
};

template <class Matrix = Eigen::SparseMatrix<double>>
Inverse lu_inverse(const Eigen::SparseMatrix<double>& matrix) {
  // The pattern is symmetric, so a symmetric ordering with diagonal pivots fills far less.
  auto lu = std::make_shared<Eigen::SparseLU<Matrix, Eigen::NaturalOrdering<int>>>();
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(matrix, order);
  Matrix permuted;
  permuted = matrix.twistedBy(order.inverse());
  lu->isSymmetric(true);
  lu->setPivotThreshold(0.01);
  lu->compute(permuted);
  if (lu->info() != Eigen::Success) {
    throw ComputationError(
        "SparseLU found the matrix singular. Check that every piece of the mesh is held, "
        "and that no part hangs by a single vertex or edge.");
  }
  return [lu, order](const Eigen::VectorXd& b) {
    const Eigen::VectorXd x = lu->solve(Eigen::VectorXd(order.inverse() * b));
    return Eigen::VectorXd(order * x);
  };
}

#ifdef POLYSPLINE_HAS_CHOLMOD

/// Through the 64-bit interface: the 32-bit one overflows near a million unknowns in 3D.
class Cholmod {
public:
  Cholmod() {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.final_ll = 1; // L D L^T would accept an indefinite matrix, without pivoting.
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;
  ~Cholmod() {
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_finish(&common_);
  }

  void factorise(const Eigen::SparseMatrix<double>& matrix) {
    std::vector<SuiteSparse_long> outer{0};
    std::vector<SuiteSparse_long> inner;
    std::vector<double> values;
    inner.reserve(matrix.nonZeros() / 2 + matrix.cols());
    values.reserve(inner.capacity());
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      for (Eigen::SparseMatrix<double>::InnerIterator it(matrix, column); it && it.row() <= column;
           ++it) {
        inner.push_back(it.row());
        values.push_back(it.value());
      }
      outer.push_back(std::ssize(inner));
    }
    const auto size = static_cast<std::size_t>(matrix.cols());
    cholmod_sparse upper{
        size,    size, values.size(), outer.data(), inner.data(),   nullptr, values.data(),
        nullptr, 1,    CHOLMOD_LONG,  CHOLMOD_REAL, CHOLMOD_DOUBLE, 1,       1};
    factor_ = cholmod_l_analyze(&upper, &common_);
    check();
    if (const double bytes = 10 * common_.lnz; bytes > memory_limit()) {
      throw ComputationError(
          text("CHOLMOD's factor needs about ", std::ceil(bytes / gibibyte),
               " GiB of memory, more than there is. Use conjugate gradients, or refine less."));
    }
    cholmod_l_factorize(&upper, factor_, &common_);
    check();
  }

  Eigen::VectorXd solve(Eigen::VectorXd b) {
    const auto size = static_cast<std::size_t>(b.size());
    cholmod_dense view{size, 1, size, size, b.data(), nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
    cholmod_dense* x = cholmod_l_solve(CHOLMOD_A, factor_, &view, &common_);
    check();
    std::copy_n(static_cast<const double*>(x->x), size, b.data());
    cholmod_l_free_dense(&x, &common_);
    return b;
  }

private:
  void check() const {
    if (common_.status == CHOLMOD_NOT_POSDEF) {
      throw NotPositive("CHOLMOD found that the matrix is not positive definite. Check the signs "
                        "of the coefficients "
                        "and that every part is held, or use SparseLU.");
    }
    if (common_.status == CHOLMOD_OUT_OF_MEMORY) {
      throw std::bad_alloc();
    }
    if (common_.status < CHOLMOD_OK) {
      throw ComputationError(
          text("CHOLMOD failed with status ", common_.status, ". Use conjugate gradients."));
    }
  }

  cholmod_common common_{};
  cholmod_factor* factor_ = nullptr;
};

inline Inverse cholmod_inverse(const Eigen::SparseMatrix<double>& matrix) {
  auto cholmod = std::make_shared<Cholmod>();
  cholmod->factorise(matrix);
  return [cholmod](const Eigen::VectorXd& b) { return cholmod->solve(b); };
}

#else

inline Inverse cholmod_inverse(const Eigen::SparseMatrix<double>& /*matrix*/) {
  throw InputError("this build has no CHOLMOD. Install SuiteSparse (libsuitesparse-dev) and build "
                   "again, or use another solver.");
}

#endif

} // namespace detail

/// A factorised matrix, for many right-hand sides. Use it from one thread at a time.
class Factorization {
public:
  /// With `Solver::cholmod` or `Solver::sparselu`. Otherwise it takes CHOLMOD where that is there
  /// and the matrix is symmetric and positive definite, and else SparseLU. Throws
  /// `ComputationError` if the matrix is singular.
  template <class = void>
  explicit Factorization(const Eigen::SparseMatrix<double>& matrix,
                         Solver solver = Solver::automatic)
      : size_(matrix.rows()) {
    if (matrix.rows() != matrix.cols() || matrix.rows() == 0) {
      throw InputError(detail::text("cannot factorise a ", matrix.rows(), " by ", matrix.cols(),
                                    " matrix. Give a square one."));
    }
    if (solver == Solver::cholmod ||
        (has_cholmod && solver != Solver::sparselu && is_symmetric(matrix))) {
      try {
        inverse_ = detail::cholmod_inverse(matrix);
        solver_ = Solver::cholmod;
        return;
      } catch (const detail::NotPositive&) {
        if (solver == Solver::cholmod) {
          throw;
        }
      }
    }
    inverse_ = detail::lu_inverse(matrix);
  }

  /// The solver that was used.
  [[nodiscard]] Solver solver() const { return solver_; }

  /// The solution x of A x = b. Throws `ComputationError` rather than return a NaN.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& b) const {
    if (b.size() != size_) {
      throw InputError(
          detail::text("the right-hand side has ", b.size(), " entries. Give ", size_, "."));
    }
    Eigen::VectorXd x = inverse_(b);
    if (!std::all_of(x.data(), x.data() + size_,
                     [](double entry) { return std::isfinite(entry); })) {
      throw ComputationError(
          "the solution is not finite: the matrix is singular, or the data overflow. "
          "Check the boundary conditions and the units.");
    }
    return x;
  }

private:
  /// Compares A x with A^T x for a vector x without a pattern.
  static bool is_symmetric(const Eigen::SparseMatrix<double>& matrix) {
    const auto x = [](Eigen::Index i) {
      return 1 + static_cast<double>(detail::mix(i) >> 40U) / (1U << 24U);
    };
    std::vector<double> difference(matrix.rows());
    std::vector<double> scale(matrix.rows());
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      for (Eigen::SparseMatrix<double>::InnerIterator it(matrix, column); it; ++it) {
        difference[it.row()] += it.value() * x(column);
        difference[column] -= it.value() * x(it.row());
        scale[column] += std::abs(it.value());
      }
    }
    return std::equal(difference.begin(), difference.end(), scale.begin(),
                      [](double gap, double size) { return std::abs(gap) <= 1e-9 * size; });
  }

  Eigen::Index size_;
  Solver solver_ = Solver::sparselu;
  detail::Inverse inverse_;
};

} // namespace polyspline
