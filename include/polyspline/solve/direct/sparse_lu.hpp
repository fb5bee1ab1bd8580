/// \file
/// Eigen's supernodal LU factorisation, for any matrix.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>
#include <polyspline/solve/direct/free_matrix.hpp>

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include <limits>
#include <memory>
#include <vector>

namespace polyspline::detail {

/// A factor may have more than 2^31 entries. This type is also distinct from `int` and
/// `Eigen::Index`, so the specialisation below leaves the usual `SparseLU`s of a program alone.
using LuIndex = long long;

} // namespace polyspline::detail

/// \cond INTERNAL
/// Grows an array of the factors. When memory runs out, Eigen's own function frees the array twice,
/// and one of its callers goes on writing. This one throws `std::bad_alloc` and leaves it whole.
template <>
template <class Vector>
Eigen::Index Eigen::internal::SparseLUImpl<double, polyspline::detail::LuIndex>::expand(
    Vector& vec, Index& length, Index /*nbElts*/, Index keep_prev, Index& num_expansions) {
  const Index wanted = num_expansions == 0 || keep_prev != 0 ? length : length + length / 2 + 1;
  vec.conservativeResize(wanted);
  length = wanted;
  num_expansions += num_expansions > 0 ? 1 : 0;
  return 0;
}
/// \endcond

namespace polyspline::detail {

/// The rows in the order of approximate minimum degree, which suits a symmetric pattern.
template <class Matrix = Eigen::SparseMatrix<double>>
std::vector<Index> minimum_degree_order(const FreeMatrix& matrix) {
  const std::size_t entries = matrix.whole.values.size() + matrix.size();
  if (entries > std::size_t{std::numeric_limits<int>::max() / 3}) {
    throw ComputationError(
        text("the matrix has ", entries,
             " entries, more than SparseLU can order. Use conjugate gradients."));
  }
  Matrix pattern(matrix.size(), matrix.size());
  pattern.resizeNonZeros(static_cast<Eigen::Index>(entries));
  int end = 0;
  for (Index row = 0; row < matrix.size(); ++row) {
    const auto put = [&](Index column) {
      pattern.innerIndexPtr()[end] = column;
      pattern.valuePtr()[end++] = 1;
    };
    // The ordering takes a row without a diagonal entry for a dense one.
    bool has_diagonal = false;
    matrix.for_each(row, [&](Index column, double /*value*/) {
      if (column >= row && !std::exchange(has_diagonal, true) && column > row) {
        put(row);
      }
      put(column);
    });
    if (!has_diagonal) {
      put(row);
    }
    pattern.outerIndexPtr()[row + 1] = end;
  }
  pattern.resizeNonZeros(end);
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(pattern, order);
  return {order.indices().data(), order.indices().data() + matrix.size()};
}

template <class Matrix> class SparseLu : Eigen::SparseLU<Matrix, Eigen::NaturalOrdering<LuIndex>> {
public:
  explicit SparseLu(const FreeMatrix& matrix) : order_(minimum_degree_order(matrix)) {
    const Matrix ordered = permuted(matrix);
    // Eigen starts with room for this many times the matrix's entries, and grows from there.
    constexpr double bytes_per_entry = 26;
    const double room = memory_limit() / 4 / (bytes_per_entry * (ordered.nonZeros() + 1.0));
    this->m_perfv.fillfactor = static_cast<int>(std::clamp(room, 2.0, 20.0));
    // A symmetric ordering with pivots from the diagonal fills far less.
    constexpr double least_pivot = 0.01; // Of the largest in its column.
    this->isSymmetric(true);
    this->setPivotThreshold(least_pivot);
    const bool has_entries = ordered.nonZeros() >= ordered.rows();
    if (has_entries) {
      this->compute(ordered);
    }
    if (!has_entries || this->info() != Eigen::Success) {
      throw ComputationError(
          "SparseLU found the matrix singular. Check that every piece of the mesh is held, "
          "and that no part hangs by a single vertex or edge.");
    }
  }

  void apply_inverse(const double* b, double* x) const {
    Eigen::VectorXd ordered(order_.size());
    for (Index i = 0; i < count(order_); ++i) {
      ordered[i] = b[order_[i]];
    }
    const Eigen::VectorXd solution = this->solve(ordered);
    for (Index i = 0; i < count(order_); ++i) {
      x[order_[i]] = solution[i];
    }
  }

private:
  /// The matrix by columns, with its rows and columns in `order_`.
  [[nodiscard]] Matrix permuted(const FreeMatrix& matrix) const {
    const Index size = matrix.size();
    std::vector<Index> position(size);
    for (Index i = 0; i < size; ++i) {
      position[order_[i]] = i;
    }
    Matrix result(size, size);
    LuIndex* starts = result.outerIndexPtr();
    for (Index row = 0; row < size; ++row) {
      matrix.for_each(row, [&](Index column, double /*value*/) { ++starts[position[column] + 1]; });
    }
    std::partial_sum(starts, starts + size + 1, starts);
    result.resizeNonZeros(starts[size]);
    std::vector<std::size_t> next(starts, starts + size);
    for (Index i = 0; i < size; ++i) {
      matrix.for_each(order_[i], [&](Index column, double value) {
        const std::size_t k = next[position[column]]++;
        result.innerIndexPtr()[k] = i;
        result.valuePtr()[k] = value;
      });
    }
    return result;
  }

  std::vector<Index> order_;
};

/// A template, so that it is compiled only on use.
template <class Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, LuIndex>>
Inverse lu_inverse(const FreeMatrix& matrix) {
  return [lu = std::make_shared<const SparseLu<Matrix>>(matrix)](const double* b, double* x) {
    lu->apply_inverse(b, x);
  };
}

} // namespace polyspline::detail
