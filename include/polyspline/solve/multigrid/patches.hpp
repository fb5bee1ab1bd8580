/// \file
/// Additive Schwarz: exact solves on the unknowns of each awkward cell, added to the smoother.
///
/// A thin or skewed hex, or a polytope, has local functions of little energy whose unknowns each
/// have much. The diagonal cannot see them and coarse levels do not hold them, so without these
/// solves the worst cell of a mesh decides the number of iterations. A sliver's children
/// share such functions, so the worst cells are solved together.
#pragma once

#include <polyspline/solve/multigrid/submatrix_factor.hpp>
#include <polyspline/solve/operator.hpp>

#include <memory>
#include <vector>

namespace polyspline::detail {

template <class T> class SchwarzPatches {
public:
  /// `overlaps`, unless it is null, has for each row the number of other blocks that hold it, and
  /// gets these patches added. A patch then weighs one over the root of that on both sides.
  template <int Dim>
  SchwarzPatches(const Problem<Dim>& problem, const OperatorParts& matrix, T* overlaps = nullptr);

  /// Spends more memory on the factor of the joined patches. Returns whether that joins more.
  bool enlarge(const OperatorParts& matrix) {
    constexpr double share = 0.75;
    return join_worst(matrix, share);
  }

  /// Adds the patches' corrections for `residual` to `result`.
  void add(const T* residual, T* result) {
    parallel_for(
        rows_.size(),
        [&](Index patch) {
          const auto rows = rows_[patch];
          T* correction = corrections_.data() + rows_.offsets[patch];
          std::fill_n(correction, rows.size(), 0);
          for (Index j = 0; j < count(rows) && is_joined_[patch] == 0; ++j) {
            add_multiple(correction, residual[rows[j]], &inverses_[patch][j * rows.size()],
                         count(rows));
          }
        },
        64);
    for (std::size_t k = 0; k < corrections_.size(); ++k) {
      result[rows_.items[k]] += corrections_[k];
    }
    if (worst_) {
      worst_->add(residual, joined_weight, result);
    }
  }

private:
  /// The joined patches overlap only the diagonal, so they may weigh more than single ones.
  static constexpr double joined_weight = 2;
  static constexpr double shift = 10 * diagonal_shift<T>;

  /// Solves as many of the softest patches together as give a factor with `share` of the stored
  /// matrix's entries. Returns whether those are more than before.
  bool join_worst(const OperatorParts& matrix, double share);

  /// Of the cells without a matrix, which have a good shape, the diagonal is enough. Returns for
  /// each patch how many times softer an unknown can be than its diagonal entry says.
  std::vector<double> invert(const Sparse& stored, const std::vector<double>& diagonal,
                             T* all_overlaps);

  Jagged<Index> rows_;
  Jagged<T> inverses_;
  Buffer<T> corrections_;
  std::vector<std::pair<double, Index>> ranking_; ///< The soft patches, the softest first.
  std::size_t joined_ = 0;                        ///< How many of them `worst_` holds.
  std::vector<char> is_joined_;                   ///< For each patch.
  std::unique_ptr<SubmatrixFactor<T>> worst_;
};

template <class T>
template <int Dim>
SchwarzPatches<T>::SchwarzPatches(const Problem<Dim>& problem, const OperatorParts& matrix,
                                  T* overlaps) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  const std::vector<Index>& cells = matrix.awkward;
  rows_ = Jagged<Index>::generate(
      count(cells), [&](Index patch, std::vector<Index>& rows, int /*thread*/) {
        const auto before = std::ssize(rows);
        for (const Index local : space.local_indices[cells[patch]]) {
          space.dofs.expand(local, [&](Index dof, double /*weight*/) {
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
  std::vector<double> softness = invert(matrix.stored, matrix.diagonal, overlaps);
  // What is soft in a very flat cell reaches into its neighbours, which a patch holds fixed.
  constexpr double condition_per_softness = 10;
  parallel_for(count(cells), [&](Index patch) {
    if (space.mesh.shape(cells[patch]) != Shape::polytope) {
      softness[patch] = std::max(softness[patch], worst_condition(space.mesh, cells[patch], 1) /
                                                      condition_per_softness);
    }
  });
  constexpr double tolerated = 4;
  for (Index patch = 0; patch < count(softness); ++patch) {
    if (softness[patch] > tolerated) {
      ranking_.emplace_back(-softness[patch], patch);
    }
  }
  std::sort(ranking_.begin(), ranking_.end());
  is_joined_.resize(softness.size());
  constexpr double first_share = 1.0 / 16;
  join_worst(matrix, first_share);
}

template <class T>
std::vector<double> SchwarzPatches<T>::invert(const Sparse& stored,
                                              const std::vector<double>& diagonal,
                                              T* all_overlaps) {
  // Patches overlap, and in full they would raise the largest eigenvalue by their number.
  constexpr double total_weight = 3;
  constexpr int least_crowd = 10;
  std::vector<int> overlaps(diagonal.size());
  for (const Index row : rows_.items) {
    ++overlaps[row];
    if (all_overlaps != nullptr) {
      ++all_overlaps[row];
    }
  }
  std::vector<double> softness(rows_.size());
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
      block.setZero(size, size);
      double outside = 0;
      for (Index i = 0; i < size; ++i) {
        position[rows[i]] = i + 1;
      }
      for (Index i = 0; i < size; ++i) {
        stored.for_each(rows[i], [&](Index column, double value) {
          (position[column] == 0 ? outside : block(position[column] - 1, i)) = value;
        });
        crowd = std::max(crowd, overlaps[rows[i]]);
        block(i, i) = diagonal[rows[i]] * (1 + shift);
      }
      std::for_each(rows.begin(), rows.end(), [&](Index row) { position[row] = 0; });
      const double share = total_weight / std::max(crowd, least_crowd);
      block = semidefinite_inverse(std::move(block));
      for (Index i = 0; i < size; ++i) {
        softness[patch] = std::max(softness[patch], block(i, i) * diagonal[rows[i]]);
      }
      for (Index j = 0; j < size; ++j) {
        for (Index i = 0; i < size; ++i) {
          const double weight = all_overlaps == nullptr
                                    ? share
                                    : 1 / std::sqrt(all_overlaps[rows[i]] * all_overlaps[rows[j]]);
          inverses_[patch][j * size + i] = static_cast<T>(weight * block(i, j));
        }
      }
    }
  });
  return softness;
}

template <class T> bool SchwarzPatches<T>::join_worst(const OperatorParts& matrix, double share) {
  std::vector<Index> rows;
  std::vector<std::size_t> rows_of_first{0}; // For each number of patches.
  std::vector<char> is_taken(matrix.diagonal.size());
  for (const auto& [unused, patch] : ranking_) {
    for (const Index row : rows_[patch]) {
      if (std::exchange(is_taken[row], 1) == 0) {
        rows.push_back(row);
      }
    }
    rows_of_first.push_back(rows.size());
  }
  // Beyond these sizes, one thread would take too long over the analysis or the factorisation.
  constexpr std::size_t most_rows = 50'000;
  constexpr double most_entries = 2e7;
  constexpr double cheap_entries = 1e6; // So many count as stored even if the matrix has none.
  const auto budget = static_cast<std::size_t>(
      std::min(share * (cheap_entries + matrix.stored.values.size()), most_entries));
  constexpr std::size_t usual_row = 64; // Of a factor. It spares the analysis of hopeless ones.
  for (std::size_t size = ranking_.size(); size > std::max<std::size_t>(joined_, 1);
       size = size * 3 / 4) {
    rows.resize(rows_of_first[size]);
    if (rows.size() > std::min(budget / usual_row, most_rows)) {
      continue;
    }
    auto factor = std::make_unique<SubmatrixFactor<T>>(matrix.stored, matrix.diagonal, rows, shift);
    if (factor->entries() <= budget) {
      factor->factorise();
      worst_ = std::move(factor);
      for (; joined_ < size; ++joined_) {
        is_joined_[ranking_[joined_].second] = 1;
      }
      return true;
    }
  }
  return false;
}

} // namespace polyspline::detail
