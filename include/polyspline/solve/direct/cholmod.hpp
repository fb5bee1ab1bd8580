/// \file
/// CHOLMOD's Cholesky factorisation, where the library is built with it.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/solve/direct/free_matrix.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>
#include <vector>

#ifdef POLYSPLINE_HAS_CHOLMOD
#include <polyspline/solve/direct/blas_threads.hpp>

#include <cholmod.h>
#endif

namespace polyspline::detail {

/// A Cholesky factorisation met a direction without positive energy.
class NotPositive : public ComputationError {
public:
  using ComputationError::ComputationError;
};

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

  void factorise(const FreeMatrix& matrix) {
    const BlasThreads threads;
    std::vector<SuiteSparse_long> outer{0};
    std::vector<SuiteSparse_long> inner;
    std::vector<double> values;
    inner.reserve(matrix.whole.values.size() / 2 + matrix.size());
    values.reserve(inner.capacity());
    for (Index row = 0; row < matrix.size(); ++row) { // A row of the lower triangle is a column.
      matrix.for_each(row, [&](Index column, double value) {
        if (column <= row) {
          inner.push_back(column);
          values.push_back(value);
        }
      });
      outer.push_back(std::ssize(inner));
    }
    const auto size = static_cast<std::size_t>(matrix.size());
    cholmod_sparse upper{
        size,    size, values.size(), outer.data(), inner.data(),   nullptr, values.data(),
        nullptr, 1,    CHOLMOD_LONG,  CHOLMOD_REAL, CHOLMOD_DOUBLE, 1,       1};
    factor_ = cholmod_l_analyze(&upper, &common_);
    check();
    constexpr double bytes_per_entry = 10; // With the zeros that fill up the supernodes.
    if (const double bytes = bytes_per_entry * common_.lnz; bytes > memory_limit()) {
      throw ComputationError(
          text("CHOLMOD's factor needs about ", std::ceil(bytes / gibibyte),
               " GiB of memory, more than there is. Use conjugate gradients, or refine less."));
    }
    cholmod_l_factorize(&upper, factor_, &common_);
    check();
  }

  void solve(const double* b, double* x) {
    const BlasThreads threads;
    const std::size_t size = factor_->n;
    std::copy_n(b, size, x);
    cholmod_dense view{size, 1, size, size, x, nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
    cholmod_dense* solution = cholmod_l_solve(CHOLMOD_A, factor_, &view, &common_);
    check();
    std::copy_n(static_cast<const double*>(solution->x), size, x);
    cholmod_l_free_dense(&solution, &common_);
  }

private:
  void check() const {
    if (common_.status == CHOLMOD_NOT_POSDEF) {
      throw NotPositive("CHOLMOD found that the matrix is not positive definite. Check the signs "
                        "of the coefficients and that every part is held, or use SparseLU.");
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

inline Inverse cholmod_inverse(const FreeMatrix& matrix) {
  auto cholmod = std::make_shared<Cholmod>();
  cholmod->factorise(matrix);
  return [cholmod](const double* b, double* x) { cholmod->solve(b, x); };
}

#else

inline Inverse cholmod_inverse(const FreeMatrix& /*matrix*/) {
  throw InputError("this build has no CHOLMOD. Install SuiteSparse (libsuitesparse-dev) and build "
                   "again, or use another solver.");
}

#endif

} // namespace polyspline::detail
