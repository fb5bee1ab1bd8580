/// \file
/// An order in which threads can add the cells' contributions to shared unknowns without locks.
///
/// Cells go in chunks of neighbours, and chunks that share an unknown get different colours. The
/// colours run one after another, so every sum has one order whatever the number of threads.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/mesh/morton.hpp>
#include <polyspline/space/dof_map.hpp>

#include <bit>
#include <utility>
#include <vector>

namespace polyspline::detail {

inline constexpr Index largest_bundle = 128;

struct Schedule {
  std::vector<Index> cells;
  Index grain = 1;       ///< The cells in a chunk.
  Jagged<Index> colours; ///< The chunks of each colour.

  /// The cells in each of the equal parts of a chunk that the matrix-free product takes at once.
  [[nodiscard]] Index bundle() const { return std::min(grain, largest_bundle); }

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
inline void colour_chunks(Schedule& schedule, const DofMap& dofs,
                          const Jagged<Index>& local_indices) {
  const Index chunks = (count(schedule.cells) + schedule.grain - 1) / schedule.grain;
  PerThread<std::vector<Index>> last_chunk;
  const auto touched = Jagged<Index>::generate(
      chunks,
      [&](Index chunk, auto& found, int thread) {
        std::vector<Index>& seen = last_chunk[thread];
        seen.resize(dofs.size(), no_index);
        const Index end = std::min(count(schedule.cells), (chunk + 1) * schedule.grain);
        for (Index i = chunk * schedule.grain; i < end; ++i) {
          for (const Index local : local_indices[schedule.cells[i]]) {
            dofs.expand(local, [&](Index dof, double /*weight*/) {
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

/// Sorts cells along Morton's space-filling curve. Each `family` of cells stays together.
template <int Dim>
void sort_by_place(const Mesh<Dim>& mesh, std::span<Index> cells, Index family = 1) {
  std::vector<Index> order = morton_order(bounding_box(mesh), count(cells), [&](Index i) {
    return centre(mesh, mesh.cell(cells[i - i % family]));
  });
  std::transform(order.begin(), order.end(), order.begin(), [&](Index i) { return cells[i]; });
  std::copy(order.begin(), order.end(), cells.begin());
}

/// Moves the complete families of a refinement to the front, and returns their number of cells.
/// Each child of a quad or hex has its parent's middle at the corner opposite to its own number.
template <int Dim> Index gather_families(const Mesh<Dim>& mesh, std::vector<Index>& cells) {
  constexpr int family = corner_count<Dim>;
  const auto middle = [&](Index first, int child) {
    const Index cell = cells[first + child];
    return mesh.shape(cell) == Shape::tensor ? mesh.cell(cell)[family - 1 - child] : ~child;
  };
  std::vector<Index> others;
  Index size = 0;
  for (Index first = 0; first < count(cells);) {
    int found = 1;
    while (found < family && first + found < count(cells) &&
           middle(first, found) == middle(first, 0)) {
      ++found;
    }
    if (found < family) {
      others.push_back(cells[first++]);
    }
    for (int child = 0; child < family && found == family; ++child) {
      cells[size++] = cells[first++];
    }
  }
  std::copy(others.begin(), others.end(), cells.begin() + size);
  return size;
}

/// Chunks are multiples of `least` cells. The mesh's own order is kept, since runs of consecutive
/// unknowns load fastest, unless it scatters neighbours so that many colours are needed. In a
/// bundle of families the first children come first, so that each SIMD lane works on one family.
template <int Dim>
Schedule make_schedule(const Mesh<Dim>& mesh, const DofMap& dofs,
                       const Jagged<Index>& local_indices, std::vector<Index> cells, Index least) {
  constexpr Index many_colours = 24;
  constexpr Index family = corner_count<Dim>;
  Index grain = least * std::clamp(count(cells) / (256 * least), 1, 32);
  grain -= grain > largest_bundle ? grain % largest_bundle : 0;
  const Index related = grain < largest_bundle ? 0 : gather_families(mesh, cells);
  Schedule schedule{std::move(cells), grain, {}};
  const std::span order(schedule.cells);
  colour_chunks(schedule, dofs, local_indices);
  if (schedule.colours.size() > many_colours) {
    sort_by_place(mesh, order.first(related), family);
    sort_by_place(mesh, order.subspan(related));
    colour_chunks(schedule, dofs, local_indices);
  }
  for (Index first = 0; first + largest_bundle <= related; first += largest_bundle) {
    std::array<Index, largest_bundle> bundle{};
    for (Index i = 0; i < largest_bundle; ++i) {
      bundle[i % family * (largest_bundle / family) + i / family] = order[first + i];
    }
    std::copy(bundle.begin(), bundle.end(), &order[first]);
  }
  return schedule;
}

} // namespace polyspline::detail
