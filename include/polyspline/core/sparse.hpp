/// \file
/// Compressed sparse rows, with threaded products. Eigen's sparse products run on one thread.
#pragma once

#include <polyspline/core/jagged.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace polyspline::detail {

/// The entry in row i and column `pattern.items[k]` is `values[k]`, for k in row i of the pattern.
template <class T> struct Csr {
  Jagged<Index> pattern;
  Buffer<T> values;
  Index columns = 0;

  [[nodiscard]] Index rows() const { return pattern.size(); }

  /// Calls `visit(column, value)` on each entry of a row.
  template <class Visit> void for_each(Index row, const Visit& visit) const {
    for (std::size_t k = pattern.offsets[row]; k < pattern.offsets[row + 1]; ++k) {
      visit(pattern.items[k], values[k]);
    }
  }

  /// A row times a vector. Independent sums hide the latency of each addition.
  template <class U> U dot(Index row, const U* x) const {
    const Index* index = pattern.items.data();
    const std::size_t end = pattern.offsets[row + 1];
    std::size_t k = pattern.offsets[row];
    std::array<U, 4> sums{};
    for (; k + 4 <= end; k += 4) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) {
        sums[i] += static_cast<U>(values[k + i]) * x[index[k + i]];
      }
    }
    for (; k < end; ++k) {
      sums[0] += static_cast<U>(values[k]) * x[index[k]];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  /// How many rows make a task worth a thread.
  [[nodiscard]] Index grain() const {
    return static_cast<Index>(
        std::clamp<std::size_t>(std::size_t{32768} * rows() / (values.size() + 1), 32, 8192));
  }

  /// Calls `use(row, row times x)` on each row, in parallel.
  template <class U, class Use> void apply(const U* x, const Use& use) const {
    parallel_for(
        rows(), [&](Index row) { use(row, dot(row, x)); }, grain());
  }

  [[nodiscard]] T diagonal(Index row) const {
    T result = 0;
    for_each(row, [&](Index column, T value) { result += column == row ? value : 0; });
    return result;
  }
};

using Sparse = Csr<double>;

struct Entry {
  Index column;
  double value;
};

inline Sparse to_sparse(const Jagged<Entry>& entries, Index columns) {
  Sparse result;
  result.columns = columns;
  result.pattern.offsets = entries.offsets;
  result.pattern.items.resize(entries.items.size());
  result.values.resize(entries.items.size());
  parallel_for(entries.size(), [&](Index row) {
    for (std::size_t k = entries.offsets[row]; k < entries.offsets[row + 1]; ++k) {
      result.pattern.items[k] = entries.items[k].column;
      result.values[k] = entries.items[k].value;
    }
  });
  return result;
}

/// Builds a matrix by rows, in parallel. `fill(row, add)` calls `add(column, value)` in any order;
/// values in one column are summed. The columns of a row are not sorted.
template <class Fill> Sparse make_sparse(Index rows, Index columns, const Fill& fill) {
  PerThread<std::vector<Index>> positions;
  const auto append = [&](Index row, std::vector<Entry>& entries, int thread) {
    positions[thread].resize(columns, no_index);
    Index* position = positions[thread].data();
    const Index first = count(entries);
    fill(row, [&](Index column, double value) {
      if (position[column] == no_index) {
        position[column] = count(entries);
        entries.push_back({column, value});
      } else {
        entries[position[column]].value += value;
      }
    });
    for (Index k = first; k < count(entries); ++k) {
      position[entries[k].column] = no_index;
    }
  };
  return to_sparse(Jagged<Entry>::generate(rows, append, std::clamp(rows / 64, 16, 2048)), columns);
}

inline Sparse transpose(const Sparse& matrix) {
  const auto visit = [&](const auto& put) {
    for (Index row = 0; row < matrix.rows(); ++row) {
      matrix.for_each(row, [&](Index column, double value) { put(column, Entry{row, value}); });
    }
  };
  return to_sparse(bucket_sort<Entry>(matrix.columns, visit), matrix.rows());
}

inline Sparse product(const Sparse& a, const Sparse& b) {
  return make_sparse(a.rows(), b.columns, [&](Index row, const auto& add) {
    a.for_each(row, [&](Index middle, double left) {
      b.for_each(middle, [&](Index column, double right) { add(column, left * right); });
    });
  });
}

/// The same matrix in the precision T, without the entries that are zero to rounding.
template <class T> Csr<T> without_zeros(const Sparse& matrix) {
  const auto for_each_kept = [&](Index row, const auto& visit) {
    const double negligible = 1e-14 * std::abs(matrix.diagonal(row));
    matrix.for_each(row, [&](Index column, double value) {
      if (std::abs(value) > negligible) {
        visit(column, value);
      }
    });
  };
  Csr<T> result{{}, {}, matrix.columns};
  result.pattern = Jagged<Index>::with_lengths(matrix.rows(), [&](Index row) {
    std::size_t length = 0;
    for_each_kept(row, [&](Index /*column*/, double /*value*/) { ++length; });
    return length;
  });
  result.values.resize(result.pattern.items.size());
  parallel_for(matrix.rows(), [&](Index row) {
    std::size_t k = result.pattern.offsets[row];
    for_each_kept(row, [&](Index column, double value) {
      result.pattern.items[k] = column;
      result.values[k++] = static_cast<T>(value);
    });
  });
  return result;
}

/// The same matrix in another precision.
template <class T> Csr<T> cast(Sparse matrix) {
  if constexpr (std::is_same_v<T, double>) {
    return matrix;
  } else {
    Csr<T> result{std::move(matrix.pattern), Buffer<T>(matrix.values.size()), matrix.columns};
    parallel_for(result.rows(), [&](Index row) {
      for (std::size_t k = result.pattern.offsets[row]; k < result.pattern.offsets[row + 1]; ++k) {
        result.values[k] = static_cast<T>(matrix.values[k]);
      }
    });
    return result;
  }
}

} // namespace polyspline::detail
