/// \file
/// Morton's space-filling curve, along which neighbours in a list are neighbours in space.
#pragma once

#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// The items below `size` in the order of their `point_of(item)` along the curve through a box.
template <int Dim, class PointOf>
std::vector<Index> morton_order(const Box<Dim>& box, Index size, const PointOf& point_of) {
  constexpr unsigned bits = 20;
  static constexpr auto spread = [] { // Five bits, each followed by room for the other axes.
    std::array<std::uint64_t, 32> result{};
    for (unsigned k = 0; k < 5 * result.size(); ++k) {
      result[k / 5] |= std::uint64_t{k / 5 >> k % 5 & 1U} << (k % 5 * Dim);
    }
    return result;
  }();
  const double longest = (box.max - box.min).maxCoeff();
  std::vector<std::pair<std::uint64_t, Index>> keys(size);
  parallel_for(size, [&](Index item) {
    const Point<Dim> place = (Point<Dim>(point_of(item)) - box.min) / longest;
    keys[item] = {0, item};
    for (unsigned axis = 0; axis < Dim; ++axis) {
      const double share = place[axis] > 0 ? std::min(place[axis], 1.0) : 0;
      const auto step = static_cast<unsigned>(share * ((1U << bits) - 1));
      for (unsigned bit = 0; bit < bits; bit += 5) {
        keys[item].first |= spread[step >> bit & 31U] << (bit * Dim + axis);
      }
    }
  });
  std::sort(keys.begin(), keys.end());
  std::vector<Index> order(size);
  std::transform(keys.begin(), keys.end(), order.begin(), [](auto key) { return key.second; });
  return order;
}

} // namespace polyspline::detail
