/// \file
/// A sparse matrix whose pattern is built once, and into which threads add element matrices.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/sparse.hpp>

#include <algorithm>
#include <bit>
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

/// Component a of unknown i has the row and the column `i * components + a`.
class MatrixBuilder {
public:
  /// `elements` lists the unknowns of each element that will be added, or of one that holds it.
  MatrixBuilder(const Jagged<Index>& elements, Index unknowns, int components)
      : components_(components) {
    Jagged<Index> scalar = adjacency(elements, unknowns);
    const double entries = 1.0 * components * components * static_cast<double>(scalar.items.size());
    if (entries * (sizeof(double) + sizeof(Index)) > memory_limit()) {
      throw ComputationError(
          text("a matrix of ", entries, " entries does not fit in memory. Refine less."));
    }
    matrix_.columns = unknowns * components;
    if (components == 1) {
      matrix_.pattern = std::move(scalar);
    } else {
      matrix_.pattern = Jagged<Index>::with_lengths(
          matrix_.columns, [&](Index row) { return scalar[row / components].size() * components; });
      parallel_for(matrix_.columns, [&](Index row) {
        Index* to = matrix_.pattern[row].data();
        for (const Index column : scalar[row / components]) {
          for (int b = 0; b < components; ++b) {
            *to++ = column * components + b;
          }
        }
      });
    }
    matrix_.values.resize(matrix_.pattern.items.size());
    parallel_ranges(matrix_.columns, default_grain, [&](Index begin, Index end, int /*thread*/) {
      std::fill(matrix_.values.data() + matrix_.pattern.offsets[begin],
                matrix_.values.data() + matrix_.pattern.offsets[end], 0.0);
    });
  }

  /// Adds the matrix of an element whose function i multiplies `unknowns[i]`. It is stored by rows,
  /// with function i of component a at `a * size + i`.
  void add(std::span<const Index> unknowns, const double* matrix, int thread) {
    std::vector<Index>& position = scratch_[thread].position;
    position.resize(matrix_.columns);
    switch (components_) {
    case 1:
      return scatter<1>(unknowns, matrix, position.data());
    case 2:
      return scatter<2>(unknowns, matrix, position.data());
    default:
      return scatter<3>(unknowns, matrix, position.data());
    }
  }

  /// The same where function i multiplies a combination: `expand(slots[i], visit)` calls
  /// `visit(unknown, weight)` on its terms.
  template <class Expand>
  void add(std::span<const Index> slots, const Expand& expand, const double* matrix, int thread) {
    std::vector<Term>& terms = scratch_[thread].terms;
    terms.clear();
    for (Index i = 0; i < count(slots); ++i) {
      expand(slots[i], [&](Index unknown, double weight) {
        terms.push_back({i, unknown, weight});
      });
    }
    condense(count(slots), matrix, thread);
  }

  Sparse take() { return std::move(matrix_); }

private:
  struct Term {
    Index function;
    Index unknown;
    double weight;
  };
  struct Scratch {
    std::vector<Index> position;
    std::vector<Term> terms;
    std::vector<Index> unknowns;
    Eigen::MatrixXd half, turned, whole;
  };

  /// Each row notes where its columns are, which costs less than any search.
  template <int N>
  void scatter(std::span<const Index> unknowns, const double* matrix, Index* position) {
    const std::size_t size = unknowns.size();
    for (std::size_t i = 0; i < size; ++i) {
      const auto row = matrix_.pattern[unknowns[i] * N];
      double* values = matrix_.values.data() + matrix_.pattern.offsets[unknowns[i] * N];
      for (Index k = 0; k < count(row); k += N) {
        position[row[k]] = k;
      }
      for (std::size_t j = 0; j < size; ++j) {
        double* to = values + position[unknowns[j] * N];
        const double* from = matrix + i * size * N + j;
#pragma GCC unroll 9
        for (int pair = 0; pair < N * N; ++pair) {
          to[pair / N * row.size() + pair % N] += from[(pair / N * size * N + pair % N) * size];
        }
      }
    }
  }

  /// Adds E^T K E, where E holds the thread's terms.
  void condense(Index size, const double* matrix, int thread) {
    Scratch& scratch = scratch_[thread];
    auto& [unused, terms, unknowns, half, turned, whole] = scratch;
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
          to.col(a * distinct + term.unknown) +=
              term.weight * Eigen::Map<const Eigen::VectorXd>(from + column * rows, rows);
        }
      }
    };
    combine(matrix, size * components_, half);
    turned = half.transpose();
    combine(turned.data(), count(unknowns) * components_, whole);
    turned = whole.transpose();
    add(unknowns, turned.data(), thread);
  }

  int components_;
  Sparse matrix_;
  PerThread<Scratch> scratch_;
};

} // namespace polyspline::detail
