/// \file
/// The `AxisModes` of batches of cells, which the smoother of multigrid needs above degree 2. Knots
/// are rounded, so that few are distinct, and equal batches share a table.
#pragma once

#include <polyspline/basis/axis_modes.hpp>
#include <polyspline/space/discretisation.hpp>

#include <map>
#include <vector>

namespace polyspline::detail {

/// The rounded knot shares of a cell along one axis, and then what is beyond its two sides.
using ModesKey = std::array<std::uint8_t, most_knots<1> + 2>;
inline constexpr int knot_steps = 60;

/// `is_fixed` is called with an unknown.
template <int Dim>
ModesKey modes_key(const Discretisation<Dim>& space, Index cell, int axis,
                   FunctionRef<bool(Index)> is_fixed) {
  const auto knots = space.knots_of(cell);
  const int order = space.degree + 1;
  ModesKey key{};
  for (int k = 0; k < 2 * (space.degree - 1); ++k) {
    key[k] = static_cast<std::uint8_t>(
        std::max(knots[k / 2 * 2 * Dim + 2 * axis + k % 2] * knot_steps + 0.5, 1.0));
  }
  for (int side = 0; side < 2; ++side) {
    if (knots[knots.size() - 2 * Dim + 2 * axis + side] < 1) {
      continue;
    }
    Lattice at{1, 1, Dim - 2};
    at[axis] = side * space.degree;
    const bool is_outer =
        space.topology.is_boundary(space.topology.cell_facets[cell][2 * axis + side]);
    const Beyond beyond =
        is_fixed(space.local_indices[cell][at[0] + order * (at[1] + order * at[2])]) ? Beyond::fixed
        : is_outer ? Beyond::nothing
                   : Beyond::cell;
    key[most_knots<1> + side] = static_cast<std::uint8_t>(beyond);
  }
  return key;
}

/// Writes one lane of a table of `BlockModes`.
inline void put_modes(const AxisModes& modes, int order, float* table) {
  constexpr double least = 0.05; // A free cell's constant has no energy. Its next mode has 10.
  for (int k = 0; k < order * (order + 3); ++k) {
    const int row = k / order;
    const int i = k % order;
    table[lanes<float> * k] =
        static_cast<float>(row < order        ? modes.vectors[row][i]
                           : row == order     ? std::max(modes.eigenvalues[i], least)
                           : row == order + 1 ? modes.stiffnesses[i] / modes.masses[i]
                                              : modes.masses[i]);
  }
}

/// The cells must be plain.
template <int Dim>
BlockModes block_modes(const Discretisation<Dim>& space, std::span<const Index> cells,
                       FunctionRef<bool(Index)> is_fixed) {
  constexpr int width = lanes<float>;
  const int order = space.degree + 1;
  std::vector<std::array<ModesKey, width>> keys(Dim * ((cells.size() + width - 1) / width));
  parallel_for(count(keys), [&](Index k) {
    for (int lane = 0; lane < width; ++lane) { // Spare lanes repeat the last cell.
      keys[k][lane] = modes_key(space, cells[std::min(k / Dim * width + lane, count(cells) - 1)],
                                k % Dim, is_fixed);
    }
  });
  BlockModes result;
  std::map<ModesKey, AxisModes> modes;
  std::map<std::array<ModesKey, width>, std::size_t> starts;
  for (const auto& batch : keys) {
    const auto [start, is_new] = starts.try_emplace(batch, result.tables.size());
    result.starts.push_back(start->second);
    result.tables.resize(starts.size() * width * order * (order + 3));
    for (int lane = 0; lane < width && is_new; ++lane) {
      const ModesKey& key = batch[lane];
      const auto [own, is_unknown] = modes.try_emplace(key);
      if (is_unknown) {
        std::array<double, most_knots<1>> shares{};
        std::transform(key.begin(), key.end() - 2, shares.begin(),
                       [](int k) { return 1.0 * k / knot_steps; });
        own->second = axis_modes(space.degree, shares.data(),
                                 {Beyond{key[most_knots<1>]}, Beyond{key.back()}});
      }
      put_modes(own->second, order, &result.tables[start->second + lane]);
    }
  }
  return result;
}

} // namespace polyspline::detail
