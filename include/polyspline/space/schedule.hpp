/// \file
/// An order in which threads can add the cells' contributions to shared unknowns without locks.
///
/// Cells go in chunks of neighbours, and chunks that share an unknown get different colours. The
/// colours run one after another, so every sum has one order whatever the number of threads.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/space/dof_map.hpp>

#include <bit>
#include <utility>
#include <vector>

namespace polyspline::detail {

struct Schedule {
  std::vector<Index> cells;
  Index grain = 1;       ///< The cells in a chunk.
  Jagged<Index> colours; ///< The chunks of each colour.

  /// Calls `body(begin, end, thread)` on the positions in `cells` of each chunk.
  template <class Body> void run(const Body& body) const {
    for (Index colour = 0; colour < colours.size(); ++colour) {
      const auto chunks = colours[colour];
      parallel_ranges(count(chunks), 1, [&](Index i, Index /*end*/, int thread) {
        body(chunks[i] * grain, std::min(count(cells), (chunks[i] + 1) * grain), thread);
      });
    }
  }
};

/// Colours greedily, 64 colours at a time.
inline void colour_chunks(Schedule& schedule, const DofMap& dofs, const Jagged<Index>& slots) {
  const Index chunks = (count(schedule.cells) + schedule.grain - 1) / schedule.grain;
  PerThread<std::vector<Index>> last_chunk;
  const auto touched = Jagged<Index>::generate(
      chunks,
      [&](Index chunk, auto& found, int thread) {
        std::vector<Index>& seen = last_chunk[thread];
        seen.resize(dofs.size(), no_index);
        const Index end = std::min(count(schedule.cells), (chunk + 1) * schedule.grain);
        for (Index i = chunk * schedule.grain; i < end; ++i) {
          for (const Index slot : slots[schedule.cells[i]]) {
            dofs.expand(slot, [&](Index dof, double /*weight*/) {
              if (std::exchange(seen[dof], chunk) != chunk) {
                found.push_back(dof);
              }
            });
          }
        }
      },
      16);
  constexpr int palette = 64;
  std::vector<Index> colour(chunks, no_index);
  Index colours = 0;
  for (Index base = 0, left = chunks; left > 0; base += palette) {
    std::vector<std::uint64_t> taken(dofs.size());
    for (Index chunk = 0; chunk < chunks; ++chunk) {
      if (colour[chunk] != no_index) {
        continue;
      }
      std::uint64_t forbidden = 0;
      for (const Index dof : touched[chunk]) {
        forbidden |= taken[dof];
      }
      if (const int first = std::countr_one(forbidden); first < palette) {
        for (const Index dof : touched[chunk]) {
          taken[dof] |= std::uint64_t{1} << static_cast<unsigned>(first);
        }
        colour[chunk] = base + first;
        colours = std::max(colours, colour[chunk] + 1);
        --left;
      }
    }
  }
  schedule.colours = bucket_sort<Index>(colours, [&](const auto& put) {
    for (Index chunk = 0; chunk < chunks; ++chunk) {
      put(colour[chunk], chunk);
    }
  });
}

/// Sorts cells along Morton's space-filling curve.
template <int Dim> void sort_by_place(const Mesh<Dim>& mesh, std::vector<Index>& cells) {
  constexpr unsigned bits = 20;
  const Box<Dim> box = bounding_box(mesh);
  const double scale = ((1U << bits) - 1) / (box.max - box.min).maxCoeff();
  std::vector<std::pair<std::uint64_t, Index>> keys(cells.size());
  parallel_for(count(cells), [&](Index i) {
    const Point<Dim> place = scale * (centre(mesh, mesh.cell(cells[i])) - box.min);
    keys[i] = {0, cells[i]};
    for (unsigned bit = 0; bit < bits * Dim; ++bit) {
      keys[i].first |=
          ((static_cast<std::uint64_t>(std::max(place[bit % Dim], 0.0)) >> (bit / Dim)) & 1U)
          << bit;
    }
  });
  std::sort(keys.begin(), keys.end());
  std::transform(keys.begin(), keys.end(), cells.begin(),
                 [](const auto& key) { return key.second; });
}

/// Chunks are multiples of `least` cells. The mesh's own order is kept, since runs of consecutive
/// unknowns load fastest, unless it scatters neighbours so that many colours are needed.
template <int Dim>
Schedule make_schedule(const Mesh<Dim>& mesh, const DofMap& dofs, const Jagged<Index>& slots,
                       std::vector<Index> cells, Index least) {
  constexpr Index many_colours = 24;
  const Index grain = least * std::clamp(count(cells) / (256 * least), 1, 32);
  Schedule schedule{std::move(cells), grain, {}};
  colour_chunks(schedule, dofs, slots);
  if (schedule.colours.size() > many_colours) {
    sort_by_place(mesh, schedule.cells);
    colour_chunks(schedule, dofs, slots);
  }
  return schedule;
}

} // namespace polyspline::detail
