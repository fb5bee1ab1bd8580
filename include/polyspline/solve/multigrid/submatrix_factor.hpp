/// \file
/// The small exact solves inside multigrid, by Eigen's L D L^T factorisation.
#pragma once

#include <polyspline/core/sparse.hpp>
#include <polyspline/solve/linear_solver.hpp>

#include <Eigen/SparseCholesky>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// Functions may be dependent, and this share of the diagonal keeps rounding from growing on them.
template <class T> inline constexpr double diagonal_shift = std::is_same_v<T, float> ? 1e-7 : 1e-13;

/// The factor of some rows and the same columns of a symmetric matrix, for vectors of T.
template <class T> class SubmatrixFactor {
public:
  /// Finds only the factor's pattern. `diagonal` replaces the matrix's own.
  SubmatrixFactor(const Sparse& matrix, const std::vector<double>& diagonal,
                  std::vector<Index> rows, double shift);

  [[nodiscard]] std::size_t entries() const { return solver_.entries(); }

  void factorise() {
    solver_.factorize(lower_);
    Eigen::SparseMatrix<double>().swap(lower_);
    if (solver_.info() != Eigen::Success) {
      throw NotConverged("a level of multigrid is singular");
    }
  }

  /// Adds `weight` times the solution for `residual` to `result`. Both have all rows.
  void add(const T* residual, double weight, T* result) const {
    Eigen::VectorXd own(rows_.size());
    std::transform(rows_.begin(), rows_.end(), own.data(),
                   [&](Index row) { return residual[row]; });
    const Eigen::VectorXd solution = solver_.solve(own);
    for (Index i = 0; i < count(rows_); ++i) {
      result[rows_[i]] += static_cast<T>(weight * solution[i]);
    }
  }

private:
  struct Solver : Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> {
    [[nodiscard]] std::size_t entries() const { return m_matrix.nonZeros(); }
  };

  std::vector<Index> rows_;
  Eigen::SparseMatrix<double> lower_;
  Solver solver_;
};

template <class T>
SubmatrixFactor<T>::SubmatrixFactor(const Sparse& matrix, const std::vector<double>& diagonal,
                                    std::vector<Index> rows, double shift)
    : rows_(std::move(rows)), lower_(count(rows_), count(rows_)) {
  std::vector<Index> position(matrix.rows(), no_index);
  for (Index i = 0; i < count(rows_); ++i) {
    position[rows_[i]] = i;
  }
  // Each column takes its rows in increasing order, and so needs no sorting.
  const auto for_each_entry = [&](const auto& visit) {
    for (Index i = 0; i < count(rows_); ++i) {
      const double own = diagonal[rows_[i]];
      visit(i, i, own != 0 ? own * (1 + shift) : 1);
      matrix.for_each(rows_[i], [&](Index column, double value) {
        if (const Index j = position[column]; j != no_index && j < i && value != 0) {
          visit(i, j, value);
        }
      });
    }
  };
  int* starts = lower_.outerIndexPtr();
  for_each_entry([&](Index /*i*/, Index j, double /*value*/) { ++starts[j + 1]; });
  std::partial_sum(starts, starts + count(rows_) + 1, starts);
  lower_.resizeNonZeros(starts[count(rows_)]);
  std::vector<Index> next(starts, starts + count(rows_));
  for_each_entry([&](Index i, Index j, double value) {
    lower_.innerIndexPtr()[next[j]] = i;
    lower_.valuePtr()[next[j]++] = value;
  });
  solver_.analyzePattern(lower_);
}

} // namespace polyspline::detail
