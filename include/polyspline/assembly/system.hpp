/// \file
/// The linear system of a problem, as plain Eigen objects.
#pragma once

#include <polyspline/assembly/problem.hpp>
#include <polyspline/space/space.hpp>

#include <Eigen/SparseCore>

#include <cstring>
#include <limits>
#include <memory>
#include <mutex>

namespace polyspline {
namespace detail {

/// A problem with its fixed unknowns eliminated symmetrically. Each keeps its diagonal entry, and
/// nothing else in its row and column.
struct Eliminated {
  Eigen::SparseMatrix<double> matrix;
  Eigen::VectorXd rhs;
  Sparse fixed_rows; ///< As they were, for the reactions. The other rows are empty.
};

/// Drops the fixed rows and columns of a matrix that was built in `matrix`'s own values, but for
/// their `diagonal`, and gives it its indices.
inline void compress(const MatrixBuilder& built, const std::vector<char>& fixed,
                     const Eigen::VectorXd& diagonal, Eigen::SparseMatrix<double>& matrix) {
  const Index size = built.rows();
  const auto for_each_kept = [&](Index column, const auto& visit) {
    if (fixed[column] != 0) {
      return visit(column, diagonal[column]);
    }
    built.for_each(column, [&](Index row, const double& value) {
      if (fixed[row] == 0) {
        visit(row, value);
      }
    });
  };
  int* outer = matrix.outerIndexPtr();
  double* values = matrix.valuePtr();
  parallel_for(size, [&](Index column) {
    double* const first = values + built.start(column);
    double* to = first;
    for_each_kept(column, [&](Index /*row*/, double value) { *to++ = value; });
    outer[column + 1] = static_cast<int>(to - first);
  });
  std::partial_sum(outer, outer + size + 1, outer);
  // The values move towards the front, in order, while the other threads write the indices.
  parallel_ranges(size + default_grain, default_grain, [&](Index begin, Index end, int /*thread*/) {
    for (Index column = 0; column < size && begin == 0; ++column) {
      std::memmove(values + outer[column], values + built.start(column),
                   sizeof(double) * (outer[column + 1] - outer[column]));
    }
    for (Index column = std::max(begin - default_grain, 0); column < end - default_grain;
         ++column) {
      int* to = matrix.innerIndexPtr() + outer[column];
      for_each_kept(column, [&](Index row, const double& /*value*/) { *to++ = row; });
    }
  });
  matrix.resizeNonZeros(outer[size]);
}

template <int Dim> void eliminate(const Problem<Dim>& problem, Eliminated& result) {
  const Index size = problem.size();
  Eigen::SparseMatrix<double>& matrix = result.matrix;
  MatrixBuilder built = stiffness_matrix(problem, [&](std::size_t entries) {
    if (entries > std::size_t{std::numeric_limits<int>::max()}) {
      throw ComputationError(
          text("the matrix has ", entries,
               " entries, more than Eigen can index. Use conjugate gradients, which store none."));
    }
    matrix.resize(size, size);
    matrix.resizeNonZeros(static_cast<Eigen::Index>(entries));
    prefer_huge_pages(matrix.valuePtr(), sizeof(double) * entries);
    prefer_huge_pages(matrix.innerIndexPtr(), sizeof(int) * entries);
    return matrix.valuePtr();
  });
  const auto& fixed = problem.fixed;
  result.fixed_rows = sparse_from_rows(size, size, [&](Index row, const auto& put) {
    if (fixed[row] != 0) {
      built.for_each(row, put);
    }
  });
  result.rhs.resize(size);
  Eigen::VectorXd diagonal(size);
  parallel_for(size, [&](Index row) {
    if (fixed[row] != 0) {
      const double entry = result.fixed_rows.diagonal(row);
      diagonal[row] = entry > 0 ? entry : 1;
      result.rhs[row] = diagonal[row] * problem.prescribed[row];
    } else {
      double sum = problem.load[row];
      built.for_each(row, [&](Index column, double value) {
        if (fixed[column] != 0) {
          sum -= value * problem.prescribed[column];
        }
      });
      result.rhs[row] = sum;
    }
  });
  if (!problem.form.is_symmetric()) { // Eigen stores by columns.
    built.transpose();
  }
  compress(built, fixed, diagonal, matrix);
}

} // namespace detail

/// A discrete problem, ready for `solve` or for a solver of your own.
///
/// Component a of unknown i has the row `i * Components + a`. Fixed unknowns keep their rows, with
/// only the diagonal left, so that a symmetric form gives a symmetric matrix. The matrix is built
/// when it is first asked for: `solve` does without it on large problems.
template <int Dim, int Components = 1> class System {
public:
  /// The number of unknowns, fixed ones and components included.
  [[nodiscard]] Index size() const { return data_->size(); }
  /// The matrix A of A u = b.
  [[nodiscard]] const Eigen::SparseMatrix<double>& matrix() const { return eliminated().matrix; }
  /// The vector b of A u = b.
  [[nodiscard]] const Eigen::VectorXd& rhs() const { return eliminated().rhs; }
  /// Whether the matrix is symmetric.
  [[nodiscard]] bool is_symmetric() const { return data_->form.is_symmetric(); }
  /// Whether a Dirichlet condition fixes a row's unknown.
  [[nodiscard]] bool is_fixed(Index row) const { return data_->fixed[row] != 0; }

private:
  friend detail::Access;
  struct Lazy {
    std::mutex mutex;
    bool built = false;
    detail::Eliminated value;
  };

  explicit System(std::shared_ptr<const detail::Problem<Dim>> problem)
      : data_(std::move(problem)) {}

  [[nodiscard]] const detail::Eliminated& eliminated() const {
    const std::scoped_lock lock(lazy_->mutex);
    if (!lazy_->built) {
      detail::eliminate(*data_, lazy_->value);
      lazy_->built = true;
    }
    return lazy_->value;
  }

  std::shared_ptr<const detail::Problem<Dim>> data_;
  std::shared_ptr<Lazy> lazy_ = std::make_shared<Lazy>();
};

} // namespace polyspline
