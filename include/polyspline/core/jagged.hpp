/// \file
/// Rows of different lengths in one flat array.
#pragma once

#include <polyspline/core/memory.hpp>
#include <polyspline/core/parallel.hpp>
#include <polyspline/core/types.hpp>

#include <initializer_list>
#include <numeric>
#include <span>

namespace polyspline::detail {

[[gnu::noinline]] inline Buffer<std::size_t> no_rows() {
  return {0};
}

/// Row i is `items[offsets[i]]` up to `items[offsets[i + 1]]`.
template <class T> struct Jagged {
  Buffer<std::size_t> offsets = no_rows();
  Buffer<T> items;

  [[nodiscard]] Index size() const { return count(offsets) - 1; }
  [[nodiscard]] bool empty() const { return size() == 0; }
  [[gnu::always_inline]] std::span<const T> operator[](Index row) const {
    return {items.data() + offsets[row], offsets[row + 1] - offsets[row]};
  }
  [[gnu::always_inline]] std::span<T> operator[](Index row) {
    return {items.data() + offsets[row], offsets[row + 1] - offsets[row]};
  }

  /// Makes a row of the items that were appended since the last one.
  void close_row() { offsets.push_back(items.size()); }
  [[gnu::noinline]] void push_back(std::span<const T> row) {
    items.insert(items.end(), row.begin(), row.end());
    close_row();
  }
  void push_back(std::initializer_list<T> row) { push_back(std::span(row.begin(), row.size())); }
  void clear() {
    offsets.resize(1);
    items.clear();
  }

  /// The given rows, in their order.
  [[nodiscard]] Jagged select(std::span<const Index> rows) const {
    Jagged result = with_lengths(count(rows), [&](Index i) { return (*this)[rows[i]].size(); });
    parallel_for(count(rows), [&](Index i) {
      const auto row = (*this)[rows[i]];
      std::copy(row.begin(), row.end(), result[i].begin());
    });
    return result;
  }

  /// Uninitialised rows of the lengths `length(row)`.
  template <class Length> static Jagged with_lengths(Index rows, const Length& length) {
    Jagged result;
    result.offsets.resize(rows + 1);
    parallel_for(rows, [&](Index row) { result.offsets[row + 1] = length(row); });
    result.allocate();
    return result;
  }

  /// Builds the rows in parallel: `append(row, items, thread)` appends one row to `items`.
  template <class Append>
  static Jagged generate(Index rows, const Append& append, Index grain = default_grain) {
    return generate_with(rows, AppendRow(append), grain);
  }

  /// Turns the lengths in `offsets` into positions, and makes room for the items.
  [[gnu::noinline]] void allocate() {
    std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
    items.resize(offsets.back());
  }

private:
  using AppendRow = FunctionRef<void(Index row, std::vector<T>& items, int thread)>;

  [[gnu::noinline]] static Jagged generate_with(Index rows, AppendRow append, Index grain) {
    Jagged result;
    result.offsets.resize(rows + 1);
    std::vector<std::vector<T>> pieces(rows / grain + 1);
    PerThread<std::vector<T>> scratch;
    parallel_ranges(rows, grain, [&](Index begin, Index end, int thread) {
      std::vector<T>& piece = scratch[thread];
      piece.clear();
      for (Index row = begin; row < end; ++row) {
        const std::size_t before = piece.size();
        append(row, piece, thread);
        result.offsets[row + 1] = piece.size() - before;
      }
      pieces[begin / grain] = piece;
    });
    result.allocate();
    parallel_ranges(rows, grain, [&](Index begin, Index /*end*/, int /*thread*/) {
      const std::vector<T> piece = std::move(pieces[begin / grain]);
      std::copy(piece.begin(), piece.end(), result.items.data() + result.offsets[begin]);
    });
    return result;
  }
};

/// Sorts values into `buckets` rows, keeping their order. `visit(put)` calls `put(bucket, value)`
/// for every value. Each thread visits them all and keeps its own buckets, which needs no locks.
template <class T, class Visit> Jagged<T> bucket_sort(Index buckets, const Visit& visit) {
  Jagged<T> result;
  result.offsets.assign(buckets + 2, 0);
  const Index grain = std::max(buckets / std::min(thread_count(), 4) + 1, 4 * default_grain);
  const auto visit_own = [&](const auto& put) {
    parallel_ranges(buckets, grain, [&](Index begin, Index end, int /*thread*/) {
      visit([&](Index bucket, const T& value) {
        if (bucket >= begin && bucket < end) {
          put(bucket, value);
        }
      });
    });
  };
  visit_own([&](Index bucket, const T& /*value*/) { ++result.offsets[bucket + 2]; });
  result.allocate();
  visit_own(
      [&](Index bucket, const T& value) { result.items[result.offsets[bucket + 1]++] = value; });
  result.offsets.pop_back();
  return result;
}

/// For each number below `columns`, the rows that hold it, in increasing order.
[[gnu::noinline]] inline Jagged<Index> transpose(const Jagged<Index>& rows, Index columns) {
  return bucket_sort<Index>(columns, [&](const auto& put) {
    for (Index row = 0; row < rows.size(); ++row) {
      for (const Index column : rows[row]) {
        put(column, row);
      }
    }
  });
}

} // namespace polyspline::detail
