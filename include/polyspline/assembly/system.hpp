/// \file
/// The linear system of a problem, as plain Eigen objects.
#pragma once

#include <polyspline/assembly/problem.hpp>
#include <polyspline/space/space.hpp>

#include <Eigen/SparseCore>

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

template <int Dim> void eliminate(const Problem<Dim>& problem, Eliminated& result) {
  Sparse full = stiffness_matrix(problem);
  const Index size = problem.size();
  if (full.values.size() > std::size_t{std::numeric_limits<int>::max()}) {
    throw ComputationError(
        text("the matrix has ", full.values.size(),
             " entries, more than Eigen can index. Use conjugate gradients, which store none."));
  }
  const auto& fixed = problem.fixed;
  result.rhs.resize(size);
  Eigen::VectorXd diagonal(size);
  result.fixed_rows = make_sparse(size, size, [&](Index row, const auto& add, int /*thread*/) {
    if (fixed[row] != 0) {
      full.for_each(row, add);
      diagonal[row] = full.diagonal(row) > 0 ? full.diagonal(row) : 1;
    }
    result.rhs[row] = fixed[row] != 0
                          ? diagonal[row] * problem.prescribed[row]
                          : problem.load[row] - full.dot(row, problem.prescribed.data());
  });
  if (!problem.form.is_symmetric()) { // Eigen stores by columns.
    full = transpose(full);
  }
  result.matrix.resize(size, size);
  int* outer = result.matrix.outerIndexPtr();
  parallel_for(size, [&](Index column) {
    const auto rows = full.pattern[column];
    outer[column + 1] =
        fixed[column] != 0
            ? 1
            : static_cast<int>(std::count_if(rows.begin(), rows.end(),
                                             [&](Index row) { return fixed[row] == 0; }));
  });
  std::partial_sum(outer, outer + size + 1, outer);
  result.matrix.resizeNonZeros(outer[size]);
  prefer_huge_pages(result.matrix.valuePtr(), sizeof(double) * outer[size]);
  prefer_huge_pages(result.matrix.innerIndexPtr(), sizeof(int) * outer[size]);
  parallel_for(size, [&](Index column) {
    int k = outer[column];
    full.for_each(column, [&](Index row, double value) {
      if (fixed[column] != 0 ? row == column : fixed[row] == 0) {
        result.matrix.innerIndexPtr()[k] = row;
        result.matrix.valuePtr()[k++] = fixed[column] != 0 ? diagonal[row] : value;
      }
    });
  });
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
