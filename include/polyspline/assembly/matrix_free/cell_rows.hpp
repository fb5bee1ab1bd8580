/// \file
/// Where the matrix-free product reads and writes.
///
/// A *row* is the unknowns of one function in all lanes of a batch. Moving rows between memory and
/// registers costs more than the arithmetic on them, so a bundle of batches moves each distinct row
/// once. The children of refined hexes share all but 64 of their 216.
#pragma once

#include <polyspline/core/simd.hpp>
#include <polyspline/space/schedule.hpp>

#include <array>
#include <cstdint>
#include <vector>

namespace polyspline::detail {

template <int Dim, int Components> class CellRows {
public:
  static constexpr int width = lanes<float>;
  static constexpr int size = net_size<Dim>;
  static constexpr int most_rows = size * largest_bundle / width;

  /// A bundle's rows, for as many lanes as T has. Runs of consecutive unknowns fill it from the
  /// front, and the other rows from the back.
  template <class T> using Local = std::array<std::array<Batch<T>, Components>, most_rows>;

  CellRows(const Schedule& schedule, const Jagged<Index>& local_indices);

  /// For each function of a batch, its row in `Local`.
  [[nodiscard]] const std::uint16_t* rows_of(Index batch) const {
    return &row_of_[std::size_t{size} * batch];
  }

  /// Reads `x` into `in`, and clears the same rows of `out`.
  template <class T>
  void read(Index bundle, int first_lane, const T* x, Local<T>& in, Local<T>& out) const {
    const auto [runs, others] = parts(bundle);
    for (Index row = 0; row < count(runs); ++row) {
      in[row][0] = load<T>(x + runs[row] + first_lane);
      out[row] = {};
    }
    for (Index k = 0, row = most_rows - 1; k < count(others); k += width, --row) {
      for (int a = 0; a < Components; ++a) {
        in[row][a] = gather<Components>(x + a, &others[k + first_lane]);
      }
      out[row] = {};
    }
  }

  template <class T> void subtract(Index bundle, int first_lane, const Local<T>& out, T* y) const {
    const auto [runs, others] = parts(bundle);
    // Neighbours along axis 0 overlap in memory, so they are kept apart in time.
    for (int phase = 0; phase < net_order; ++phase) {
      for (Index row = phase; row < count(runs); row += net_order) {
        T* to = y + runs[row] + first_lane;
        store<T>(to, load<T>(to) - out[row][0]);
      }
    }
    for (Index k = 0, row = most_rows - 1; k < count(others); k += width, --row) {
      for (int a = 0; a < Components; ++a) {
        scatter_subtract<Components>(y + a, &others[k + first_lane], out[row][a]);
      }
    }
  }

private:
  using Row = std::array<Index, width>;

  [[nodiscard]] std::array<std::span<const Index>, 2> parts(Index bundle) const {
    const auto all = unknowns_[bundle];
    return {all.subspan(1, all[0]), all.subspan(1 + all[0])};
  }

  /// For each bundle: the number of runs, the first unknown of each, and the other rows in full.
  Jagged<Index> unknowns_;
  Buffer<std::uint16_t> row_of_;
};

template <int Dim, int Components>
CellRows<Dim, Components>::CellRows(const Schedule& schedule, const Jagged<Index>& local_indices)
    : row_of_(size * ((schedule.cells.size() + width - 1) / width)) {
  const Index cells = count(schedule.cells);
  const auto append = [&](Index bundle, std::vector<Index>& result, int /*thread*/) {
    std::array<Row, most_rows> rows;
    std::array<std::uint16_t, 1021> recent{}; // By first unknown. A collision only repeats a row.
    int runs = 0;
    int others = most_rows;
    const Index end = std::min(cells, (bundle + 1) * schedule.bundle());
    for (Index first = bundle * schedule.bundle(); first < end; first += width) {
      std::array<Row, size> batch;
      for (int lane = 0; lane < width; ++lane) { // Spare lanes repeat the last cell.
        const Index* unknowns =
            local_indices[schedule.cells[std::min(first + lane, cells - 1)]].data();
        for (int i = 0; i < size; ++i) {
          batch[i][lane] = unknowns[i];
        }
      }
      for (int i = 0; i < size; ++i) {
        std::uint16_t& row = recent[batch[i][0] % recent.size()];
        if ((row >= runs && row < others) || rows[row] != batch[i]) {
          Index gaps = Components - 1;
          for (int lane = 0; lane < width; ++lane) {
            gaps += batch[i][lane] == batch[i][0] + lane ? 0 : 1;
          }
          row = static_cast<std::uint16_t>(gaps == 0 ? runs++ : --others);
          rows[row] = batch[i];
        }
        row_of_[std::size_t{size} * (first / width) + i] = row;
      }
    }
    result.push_back(runs);
    for (int row = 0; row < runs; ++row) {
      result.push_back(rows[row][0]);
    }
    for (int row = most_rows - 1; row >= others; --row) {
      result.insert(result.end(), rows[row].begin(), rows[row].end());
    }
  };
  unknowns_ =
      Jagged<Index>::generate((cells + schedule.bundle() - 1) / schedule.bundle(), append, 32);
}

} // namespace polyspline::detail
