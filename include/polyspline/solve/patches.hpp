/// \file
/// Exact solves on the unknowns of each awkward cell, added to the smoother.
///
/// A thin or skewed hex, or a polytope, has local functions of little energy whose unknowns each
/// have much. The diagonal cannot see them and coarse levels do not hold them, so without these
/// solves the worst cell of a mesh decides the number of iterations.
#pragma once

#include <polyspline/solve/operator.hpp>

#include <vector>

namespace polyspline::detail {

template <class T> class Patches {
public:
  template <int Dim> Patches(const Problem<Dim>& problem, const Operator<Dim>& matrix);

  /// Adds the patches' corrections for `residual` to `result`.
  void add(const T* residual, T* result) {
    using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
    parallel_for(
        rows_.size(),
        [&](Index patch) {
          const auto rows = rows_[patch];
          Eigen::Map<Vector> correction(&corrections_[rows_.offsets[patch]], count(rows));
          correction.setZero();
          for (Index j = 0; j < count(rows); ++j) {
            correction += residual[rows[j]] *
                          Eigen::Map<const Vector>(&inverses_[patch][j * rows.size()], count(rows));
          }
        },
        64);
    for (std::size_t k = 0; k < corrections_.size(); ++k) {
      result[rows_.items[k]] += corrections_[k];
    }
  }

private:
  /// Of the cells without a matrix, which have a good shape, the diagonal is enough.
  void invert(const Sparse& stored, const Eigen::VectorXd& diagonal);

  Jagged<Index> rows_;
  Jagged<T> inverses_;
  Buffer<T> corrections_;
};

template <class T>
template <int Dim>
Patches<T>::Patches(const Problem<Dim>& problem, const Operator<Dim>& matrix) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  const std::vector<Index>& cells = matrix.awkward;
  rows_ = Jagged<Index>::generate(
      count(cells), [&](Index patch, std::vector<Index>& rows, int /*thread*/) {
        const auto before = std::ssize(rows);
        for (const Index slot : space.slots[cells[patch]]) {
          space.dofs.expand(slot, [&](Index dof, double /*weight*/) {
            for (Index row = dof * components; row < (dof + 1) * components; ++row) {
              if (problem.fixed[row] == 0) {
                rows.push_back(row);
              }
            }
          });
        }
        std::sort(rows.begin() + before, rows.end());
        rows.erase(std::unique(rows.begin() + before, rows.end()), rows.end());
      });
  corrections_.resize(rows_.items.size());
  invert(matrix.stored, matrix.diagonal);
}

template <class T> void Patches<T>::invert(const Sparse& stored, const Eigen::VectorXd& diagonal) {
  // Patches overlap, and in full they would raise the largest eigenvalue by their number.
  std::vector<int> overlaps(diagonal.size());
  for (const Index row : rows_.items) {
    ++overlaps[row];
  }
  constexpr double shift = std::is_same_v<T, float> ? 1e-6 : 1e-12;
  inverses_ = Jagged<T>::with_lengths(
      rows_.size(), [&](Index patch) { return rows_[patch].size() * rows_[patch].size(); });
  PerThread<std::vector<Index>> scratch;
  parallel_ranges(rows_.size(), 16, [&](Index begin, Index end, int thread) {
    std::vector<Index>& position = scratch[thread];
    position.resize(diagonal.size());
    Matrix block;
    for (Index patch = begin; patch < end; ++patch) {
      const auto rows = rows_[patch];
      const Index size = count(rows);
      int crowd = 0;
      block.setZero(size + 1, size); // The first row takes the entries outside the patch.
      for (Index i = 0; i < size; ++i) {
        position[rows[i]] = i + 1;
      }
      for (Index i = 0; i < size; ++i) {
        stored.for_each(rows[i],
                        [&](Index column, double value) { block(position[column], i) = value; });
        crowd = std::max(crowd, overlaps[rows[i]]);
        block(i + 1, i) = diagonal[rows[i]] * (1 + shift);
      }
      std::for_each(rows.begin(), rows.end(), [&](Index row) { position[row] = 0; });
      const double share = 4.0 / std::max(crowd, 10);
      const Matrix root = whitening(block.bottomRows(size)).transpose();
      multiply_transposed(root, root, block);
      std::transform(block.data(), block.data() + block.size(), inverses_[patch].begin(),
                     [&](double entry) { return static_cast<T>(share * entry); });
    }
  });
}

} // namespace polyspline::detail
