/// \file
/// Looks at a user's function more closely than quadrature does.
#pragma once

#include <polyspline/core/function.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

namespace polyspline::detail {

/// Evaluates a function that need only be defined at the points of quadrature. It is `otherwise` at
/// other points where it is not, such as a singularity.
template <int Dim>
void evaluate_where_defined(const Function& function, std::span<const Point<Dim>> points,
                            double* values, double otherwise = 0) {
  try {
    function.evaluate<Dim>(points, values);
  } catch (const InputError&) {
    if (count(points) == 1) {
      std::fill_n(values, function.components(), otherwise);
      return;
    }
    const Index half = count(points) / 2;
    evaluate_where_defined<Dim>(function, points.first(half), values, otherwise);
    evaluate_where_defined<Dim>(function, points.subspan(half),
                                values + half * function.components(), otherwise);
  }
}

/// One number that follows all components of a value, by weights that are unlikely to cancel.
inline double blend(const double* value, int components) {
  constexpr std::array weights{1.0, 0.731, 0.419};
  double sum = 0;
  for (int a = 0; a < components; ++a) {
    sum += weights[a] * value[a];
  }
  return sum;
}

/// What counts as a jump.
struct JumpSizes {
  double least; ///< Smaller changes are ignored.
  double steep; ///< A change this large within 1/27 of the interval counts, even if it is smooth.
};

/// Where `f` jumps in [0, 1], given its values at 0, 1/3, 2/3 and 1. A NaN ends the search.
///
/// Of the changes over the three thirds, a jump makes one stand out from their median. That third
/// is divided again. The excess stays if there is a jump, and falls ninefold if f is smooth. Thirds
/// never ask for the value at 1/2, which is where a jump is expected.
template <class F>
std::optional<double> find_jump(std::array<double, 4> values, JumpSizes sizes, const F& f) {
  constexpr int levels = 8;
  constexpr int steep_level = 2;
  std::array<double, levels> excess{};
  double start = 0;
  double length = 1;
  for (int level = 0; level < levels; ++level) {
    if (std::isnan(values[0] + values[1] + values[2] + values[3])) {
      break;
    }
    const std::array changes{values[1] - values[0], values[2] - values[1], values[3] - values[2]};
    const double median =
        std::clamp(changes[2], std::min(changes[0], changes[1]), std::max(changes[0], changes[1]));
    int third = 1;
    for (const int other : {0, 2}) {
      third = std::abs(changes[other] - median) > std::abs(changes[third] - median) ? other : third;
    }
    if (std::abs(changes[third] - median) <= sizes.least) {
      break;
    }
    excess[level] = std::abs(changes[third] - median);
    length /= 3;
    start += third * length;
    if (level + 1 < levels) {
      values = {values[third], f(start + length / 3), f(start + 2 * length / 3), values[third + 1]};
    }
  }
  // At the tip of a root, the excess falls more slowly, but it falls.
  const bool stays = excess[levels - 1] > excess[levels - 3] / 2;
  return stays || excess[steep_level] > sizes.steep ? std::optional(start + length / 2)
                                                    : std::nullopt;
}

} // namespace polyspline::detail
