/// \file
/// A sparse matrix whose pattern is built once, and into which threads add element matrices.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/error.hpp>
#include <polyspline/core/sparse.hpp>

#include <algorithm>
#include <bit>
#include <functional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// For each unknown, the unknowns that share an element with it, in increasing order.
inline Jagged<Index> adjacency(const Jagged<Index>& elements, Index unknowns) {
  const Jagged<Index> around = transpose(elements, unknowns);
  // A bit for each unknown removes repeats, and leaves only its few words to be sorted.
  PerThread<std::pair<std::vector<std::uint64_t>, std::vector<Index>>> scratch;
  return Jagged<Index>::generate(
      unknowns,
      [&](Index row, std::vector<Index>& columns, int thread) {
        auto& [bits, words] = scratch[thread];
        bits.resize(unknowns / 64 + 1);
        words.clear();
        for (const Index element : around[row]) {
          for (const Index column : elements[element]) {
            const auto position = static_cast<std::uint32_t>(column);
            std::uint64_t& word = bits[position / 64];
            if (word == 0) {
              words.push_back(static_cast<Index>(position / 64));
            }
            word |= std::uint64_t{1} << (position % 64);
          }
        }
        std::sort(words.begin(), words.end());
        for (const Index index : words) {
          for (std::uint64_t word = std::exchange(bits[index], 0); word != 0; word &= word - 1) {
            columns.push_back(64 * index + std::countr_zero(word));
          }
        }
      },
      512);
}

/// Component a of unknown i has the row and the column `i * components + a`. Until the end, only
/// the pattern of the unknowns is kept, and each of its entries stands for a block.
class MatrixBuilder {
public:
  /// Returns room for a number of values, which outlives the builder.
  using Storage = std::function<double*(std::size_t)>;

  /// `elements` lists the unknowns of each element that will be added, or of one that holds it.
  MatrixBuilder(const Jagged<Index>& elements, Index unknowns, int components,
                const Storage& storage = {})
      : components_(components), pattern_(adjacency(elements, unknowns)) {
    const std::size_t entries = start(rows());
    if (static_cast<double>(entries * (sizeof(double) + sizeof(Index))) > memory_limit()) {
      throw ComputationError(
          text("a matrix of ", entries, " entries does not fit in memory. Refine less."));
    }
    own_values_.resize(storage ? 0 : entries);
    values_ = storage ? storage(entries) : own_values_.data();
    parallel_ranges(rows(), default_grain, [&](Index begin, Index end, int /*thread*/) {
      std::fill(values_ + start(begin), values_ + start(end), 0.0);
    });
  }

  [[nodiscard]] Index rows() const { return pattern_.size() * components_; }
  /// The position of a row among the values.
  [[nodiscard]] std::size_t start(Index row) const {
    const int a = row % components_;
    return components_ * (components_ * pattern_.offsets[row / components_] +
                          (a == 0 ? 0 : a * pattern_[row / components_].size()));
  }

  /// Calls `visit(column, value)` on the entries of a row, in order. It may change the values.
  template <class Visit> void for_each(Index row, const Visit& visit) const {
    double* value = values_ + start(row);
    for (const Index unknown : pattern_[row / components_]) {
      for (int b = 0; b < components_; ++b) {
        visit(unknown * components_ + b, *value++);
      }
    }
  }

  /// The pattern is symmetric, so the values can change places.
  void transpose() {
    parallel_for(rows(), [&](Index row) {
      for_each(row, [&](Index column, double& value) {
        if (column < row) {
          const auto other = pattern_[column / components_];
          const auto k = std::lower_bound(other.begin(), other.end(), row / components_);
          std::swap(value,
                    values_[start(column) + (k - other.begin()) * components_ + row % components_]);
        }
      });
    });
  }

  /// Adds the matrix of an element whose function i multiplies `unknowns[i]`. It is stored by rows,
  /// with function i of component a at `a * size + i`.
  void add(std::span<const Index> unknowns, const double* matrix, int thread) {
    Scratch& scratch = scratch_[thread];
    scratch.position.resize(pattern_.size());
    scratch.places.resize(unknowns.size() * unknowns.size());
    switch (components_) {
    case 1:
      return scatter<1>(unknowns, matrix, scratch);
    case 2:
      return scatter<2>(unknowns, matrix, scratch);
    default:
      return scatter<3>(unknowns, matrix, scratch);
    }
  }

  /// The same where function i multiplies a combination: `expand(local_indices[i], visit)` calls
  /// `visit(unknown, weight)` on its terms.
  template <class Expand>
  void add(std::span<const Index> local_indices, const Expand& expand, const double* matrix,
           int thread) {
    std::vector<Term>& terms = scratch_[thread].terms;
    terms.clear();
    for (Index i = 0; i < count(local_indices); ++i) {
      expand(local_indices[i], [&](Index unknown, double weight) {
        terms.push_back({i, unknown, weight});
      });
    }
    condense(count(local_indices), matrix, thread);
  }

  /// The matrix, if the builder had no `storage`.
  Sparse take() {
    if (components_ == 1) {
      const Index columns = rows();
      return {std::move(pattern_), std::move(own_values_), columns};
    }
    auto pattern =
        Jagged<Index>::with_lengths(rows(), [&](Index row) { return start(row + 1) - start(row); });
    parallel_for(rows(), [&](Index row) {
      Index* to = pattern[row].data();
      for_each(row, [&](Index column, double /*value*/) { *to++ = column; });
    });
    return {std::move(pattern), std::move(own_values_), rows()};
  }

private:
  struct Term {
    Index function;
    Index unknown;
    double weight;
  };
  struct Scratch {
    std::vector<Index> position;
    std::vector<Index> places; ///< Of the last element's entries in their rows.
    std::vector<Term> terms;
    std::vector<Index> unknowns;
    Eigen::MatrixXd half, turned, whole;
  };

  /// On a regular mesh the entries lie where the last element's did. Otherwise the row notes where
  /// all its columns are, which costs less than any search.
  template <int N>
  void scatter(std::span<const Index> unknowns, const double* matrix, Scratch& scratch) {
    const std::size_t size = unknowns.size();
    for (std::size_t i = 0; i < size; ++i) {
      const auto row = pattern_[unknowns[i]];
      const std::size_t length = N * row.size();
      double* values = values_ + N * N * pattern_.offsets[unknowns[i]];
      Index* places = &scratch.places[i * size];
      for (std::size_t j = 0; j < size; ++j) {
        if (places[j] >= count(row) || row[places[j]] != unknowns[j]) [[unlikely]] {
          for (Index k = 0; k < count(row); ++k) {
            scratch.position[row[k]] = k;
          }
          std::transform(unknowns.begin(), unknowns.end(), places,
                         [&](Index unknown) { return scratch.position[unknown]; });
        }
        double* to = values + N * places[j];
        const double* from = matrix + i * size * N + j;
#pragma GCC unroll 9
        for (int pair = 0; pair < N * N; ++pair) {
          to[pair / N * length + pair % N] += from[(pair / N * size * N + pair % N) * size];
        }
      }
    }
  }

  /// Adds E^T K E, where E holds the thread's terms.
  void condense(Index size, const double* matrix, int thread) {
    Scratch& scratch = scratch_[thread];
    auto& [position, places, terms, unknowns, half, turned, whole] = scratch;
    unknowns.clear();
    if (count(terms) == size) {
      std::transform(terms.begin(), terms.end(), std::back_inserter(unknowns),
                     [](const Term& t) { return t.unknown; });
      return add(unknowns, matrix, thread);
    }
    std::sort(terms.begin(), terms.end(),
              [](const Term& a, const Term& b) { return a.unknown < b.unknown; });
    for (Term& term : terms) {
      if (unknowns.empty() || unknowns.back() != term.unknown) {
        unknowns.push_back(term.unknown);
      }
      term.unknown = count(unknowns) - 1;
    }
    const auto combine = [&, distinct = count(unknowns)](const double* from, Index rows,
                                                         Eigen::MatrixXd& to) {
      to.setZero(rows, distinct * components_);
      for (int a = 0; a < components_; ++a) {
        for (const Term& term : scratch.terms) {
          const std::size_t column = a * size + term.function;
          add_multiple(&to(0, a * distinct + term.unknown), term.weight, from + column * rows,
                       rows);
        }
      }
    };
    combine(matrix, size * components_, half);
    detail::transpose(half, turned);
    combine(turned.data(), count(unknowns) * components_, whole);
    detail::transpose(whole, turned);
    add(unknowns, turned.data(), thread);
  }

  int components_;
  Jagged<Index> pattern_;
  Buffer<double> own_values_;
  double* values_;
  PerThread<Scratch> scratch_;
};

} // namespace polyspline::detail
