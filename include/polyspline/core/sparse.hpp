/// \file
/// Compressed sparse rows, with threaded products. Eigen's sparse products run on one thread.
#pragma once

#include <polyspline/core/jagged.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace polyspline::detail {

/// The entry in row i and column `pattern.items[k]` is `values[k]`, for k in row i of the pattern.
struct Sparse {
  Jagged<Index> pattern;
  Buffer<double> values;
  Index columns = 0;

  [[nodiscard]] Index rows() const { return pattern.size(); }

  /// Calls `visit(column, value)` on each entry of a row.
  template <class Visit> void for_each(Index row, const Visit& visit) const {
    for (std::size_t k = pattern.offsets[row]; k < pattern.offsets[row + 1]; ++k) {
      visit(pattern.items[k], values[k]);
    }
  }

  /// A row times a vector. Independent sums hide the latency of each addition.
  template <class T> double dot(Index row, const T* x) const {
    const Index* index = pattern.items.data();
    const std::size_t end = pattern.offsets[row + 1];
    std::size_t k = pattern.offsets[row];
    std::array<double, 4> sums{};
    for (; k + 4 <= end; k += 4) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) {
        sums[i] += values[k + i] * x[index[k + i]];
      }
    }
    for (; k < end; ++k) {
      sums[0] += values[k] * x[index[k]];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  /// How many rows make a task worth a thread.
  [[nodiscard]] Index grain() const {
    return static_cast<Index>(
        std::clamp<std::size_t>(std::size_t{32768} * rows() / (values.size() + 1), 32, 8192));
  }

  /// Calls `use(row, row times x)` on each row, in parallel.
  template <class T, class Use> void apply(const T* x, const Use& use) const {
    parallel_for(
        rows(), [&](Index row) { use(row, static_cast<T>(dot(row, x))); }, grain());
  }

  [[nodiscard]] double diagonal(Index row) const {
    double result = 0;
    for_each(row, [&](Index column, double value) { result += column == row ? value : 0; });
    return result;
  }
};

struct Entry {
  Index column;
  double value;
};

/// Builds a matrix by rows, in parallel. `visit_row(row, put)` calls `put(column, value)` once for
/// each entry. It is called twice, first to count.
template <class VisitRow>
Sparse sparse_from_rows(Index rows, Index columns, const VisitRow& visit_row) {
  Sparse result{{}, {}, columns};
  result.pattern = Jagged<Index>::with_lengths(rows, [&](Index row) {
    std::size_t length = 0;
    visit_row(row, [&](Index /*column*/, double /*value*/) { ++length; });
    return length;
  });
  result.values.resize(result.pattern.items.size());
  parallel_for(rows, [&](Index row) {
    std::size_t k = result.pattern.offsets[row];
    visit_row(row, [&](Index column, double value) {
      result.pattern.items[k] = column;
      result.values[k++] = value;
    });
  });
  return result;
}

/// Sums the entries of one row after the other, without a branch that depends on them.
class RowSum {
public:
  [[gnu::noinline]] void start(Index columns) {
    values_.resize(columns);
    used_.resize(columns);
    order_.resize(columns + 1);
  }
  void add(Index column, double value) {
    order_[size_] = column;
    size_ += 1 - std::exchange(used_[column], 1);
    values_[column] += value;
  }
  /// Calls `visit(column, sum)` on each column that was added to, and clears the row.
  template <class Visit> void finish(const Visit& visit) {
    for (const Index column : std::span(order_).first(std::exchange(size_, 0))) {
      used_[column] = 0;
      visit(column, std::exchange(values_[column], 0));
    }
  }

private:
  std::vector<double> values_;
  std::vector<std::int16_t> used_;
  Buffer<Index> order_;
  std::size_t size_ = 0;
};

using FillRow = FunctionRef<void(Index row, RowSum& sum, int thread)>;

[[gnu::noinline]] inline Sparse sum_rows(Index rows, Index columns, FillRow fill) {
  const Index grain = std::clamp(rows / 64, 16, 2048);
  PerThread<std::pair<RowSum, Sparse>> scratch;
  std::vector<Sparse> pieces(rows / grain + 1);
  parallel_ranges(rows, grain, [&](Index begin, Index end, int thread) {
    RowSum& sum = scratch[thread].first;
    Sparse& piece = scratch[thread].second;
    sum.start(columns);
    piece.pattern.clear();
    piece.values.clear();
    for (Index row = begin; row < end; ++row) {
      fill(row, sum, thread);
      sum.finish([&](Index column, double value) {
        piece.pattern.items.push_back(column);
        piece.values.push_back(value);
      });
      piece.pattern.close_row();
    }
    pieces[begin / grain] = piece;
  });
  return sparse_from_rows(rows, columns, [&](Index row, const auto& put) {
    pieces[row / grain].for_each(row % grain, put);
  });
}

/// `sparse_from_rows` in one pass, where `fill(row, add, thread)` calls `add(column, value)` in any
/// order, and values in one column are summed. The columns of a row are not sorted.
template <class Fill> Sparse make_sparse(Index rows, Index columns, const Fill& fill) {
  return sum_rows(rows, columns, FillRow([&](Index row, RowSum& sum, int thread) {
                    fill(
                        row, [&](Index column, double value) { sum.add(column, value); }, thread);
                  }));
}

inline Sparse transpose(const Sparse& matrix) {
  Sparse result{transpose(matrix.pattern, matrix.columns), Buffer<double>(matrix.values.size()),
                matrix.rows()};
  Buffer<std::size_t> next = result.pattern.offsets;
  for (std::size_t k = 0; k < matrix.values.size(); ++k) {
    result.values[next[matrix.pattern.items[k]]++] = matrix.values[k];
  }
  return result;
}

/// The matrix a b c + d, a row at a time, so that a b is never stored. d may have no rows.
inline Sparse product(const Sparse& a, const Sparse& b, const Sparse& c, const Sparse& d = {}) {
  PerThread<RowSum> scratch;
  return make_sparse(a.rows(), c.columns, [&](Index row, const auto& add, int thread) {
    RowSum& sum = scratch[thread];
    if (d.rows() > 0) {
      d.for_each(row, add);
    }
    sum.start(b.columns);
    a.for_each(row, [&](Index middle, double left) {
      b.for_each(middle, [&](Index column, double right) { sum.add(column, left * right); });
    });
    sum.finish([&](Index middle, double left) {
      c.for_each(middle, [&](Index column, double right) { add(column, left * right); });
    });
  });
}

} // namespace polyspline::detail
