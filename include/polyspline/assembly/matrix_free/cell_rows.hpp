/// \file
/// Where the matrix-free product reads and writes.
///
/// A *row* is the unknowns of one function in all lanes of a batch. Moving rows between memory and
/// registers costs more than the arithmetic on them, so a bundle of batches moves each distinct row
/// once. The children of refined hexes share all but 64 of their 216 in degree 2.
#pragma once

#include <polyspline/core/scratch.hpp>
#include <polyspline/core/simd.hpp>
#include <polyspline/space/discretisation.hpp>

#include <array>
#include <cstdint>
#include <vector>

namespace polyspline::detail {

template <int Dim, int Components> class CellRows {
public:
  static constexpr int width = lanes<float>;

  /// A bundle's rows, for as many lanes as T has. Runs of consecutive unknowns fill it from the
  /// front, and the other rows from the back.
  template <class T> using Local = std::array<Batch<T>, Components>*;

  CellRows(const Schedule& schedule, const Discretisation<Dim>& space);

  /// Calls `visit(batch, first_lane, in, out)` on each batch, or on each half of it in double
  /// precision. `in` has the rows of `x`, and what it adds to those of `out` is taken from `y`.
  template <class T, class Visit> void subtract(const T* x, T* y, const Visit& visit) const {
    const Index step = schedule_->bundle();
    schedule_->run([&](Index begin, Index end, int /*thread*/) {
      const Scratch<std::vector<std::array<Batch<T>, Components>>> rows;
      rows->resize(std::size_t{2} * most_rows_);
      const Local<T> in = rows->data();
      const Local<T> out = in + most_rows_;
      for (Index first = begin; first < end; first += step) {
        for (int lane = 0; lane < width; lane += lanes<T>) {
          read(first / step, lane, x, in, out);
          for (Index position = first; position < std::min(first + step, end); position += width) {
            visit(position / width, lane, in, out);
          }
          write(first / step, lane, out, y);
        }
      }
    });
  }

  /// For each function of a batch, its row in `Local`.
  [[nodiscard]] const std::uint16_t* rows_of(Index batch) const {
    return &row_of_[std::size_t{1} * size_ * batch];
  }

private:
  using Row = std::array<Index, width>;

  /// Reads `x` into `in`, and clears the same rows of `out`.
  template <class T>
  void read(Index bundle, int first_lane, const T* x, Local<T> in, Local<T> out) const {
    const auto [runs, others] = parts(bundle);
    for (Index row = 0; row < count(runs); ++row) {
      in[row][0] = load<T>(x + runs[row] + first_lane);
      out[row] = {};
    }
    for (Index k = 0, row = most_rows_ - 1; k < count(others); k += width, --row) {
      for (int a = 0; a < Components; ++a) {
        in[row][a] = gather<Components>(x + a, &others[k + first_lane]);
      }
      out[row] = {};
    }
  }

  template <class T> void write(Index bundle, int first_lane, Local<T> out, T* y) const {
    const auto [runs, others] = parts(bundle);
    // Neighbours along axis 0 overlap in memory, so they are kept apart in time.
    for (int phase = 0; phase < order_; ++phase) {
      for (Index row = phase; row < count(runs); row += order_) {
        T* to = y + runs[row] + first_lane;
        store<T>(to, load<T>(to) - out[row][0]);
      }
    }
    for (Index k = 0, row = most_rows_ - 1; k < count(others); k += width, --row) {
      for (int a = 0; a < Components; ++a) {
        scatter_subtract<Components>(y + a, &others[k + first_lane], out[row][a]);
      }
    }
  }

  [[nodiscard]] std::array<std::span<const Index>, 2> parts(Index bundle) const {
    const auto all = unknowns_[bundle];
    return {all.subspan(1, all[0]), all.subspan(1 + all[0])};
  }

  const Schedule* schedule_;
  int order_;
  int size_;
  int most_rows_;
  /// For each bundle: the number of runs, the first unknown of each, and the other rows in full.
  Jagged<Index> unknowns_;
  Buffer<std::uint16_t> row_of_;
};

template <int Dim, int Components>
CellRows<Dim, Components>::CellRows(const Schedule& schedule, const Discretisation<Dim>& space)
    : schedule_(&schedule), order_(space.sweeps->order), size_(space.sweeps->size),
      most_rows_(size_ * largest_bundle / width),
      row_of_(size_ * ((schedule.cells.size() + width - 1) / width)) {
  const Index cells = count(schedule.cells);
  const auto append = [&](Index bundle, std::vector<Index>& result, int /*thread*/) {
    Buffer<Row> rows(most_rows_);
    std::array<std::uint16_t, 2039> recent{}; // By first unknown. A collision only repeats a row.
    int runs = 0;
    int others = most_rows_;
    const Index end = std::min(cells, (bundle + 1) * schedule.bundle());
    for (Index first = bundle * schedule.bundle(); first < end; first += width) {
      std::array<Row, most_net_size<Dim>> batch;
      for (int lane = 0; lane < width; ++lane) { // Spare lanes repeat the last cell.
        const Index* unknowns =
            space.local_indices[schedule.cells[std::min(first + lane, cells - 1)]].data();
        for (int i = 0; i < size_; ++i) {
          batch[i][lane] = unknowns[i];
        }
      }
      for (int i = 0; i < size_; ++i) {
        std::uint16_t& row = recent[batch[i][0] % recent.size()];
        if ((row >= runs && row < others) || rows[row] != batch[i]) {
          Index gaps = Components - 1;
          for (int lane = 0; lane < width; ++lane) {
            gaps += batch[i][lane] == batch[i][0] + lane ? 0 : 1;
          }
          row = static_cast<std::uint16_t>(gaps == 0 ? runs++ : --others);
          rows[row] = batch[i];
        }
        row_of_[std::size_t{1} * size_ * (first / width) + i] = row;
      }
    }
    result.push_back(runs);
    for (int row = 0; row < runs; ++row) {
      result.push_back(rows[row][0]);
    }
    for (int row = most_rows_ - 1; row >= others; --row) {
      result.insert(result.end(), rows[row].begin(), rows[row].end());
    }
  };
  unknowns_ =
      Jagged<Index>::generate((cells + schedule.bundle() - 1) / schedule.bundle(), append, 32);
}

} // namespace polyspline::detail
