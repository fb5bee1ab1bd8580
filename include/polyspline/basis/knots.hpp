/// \file
/// B-splines on one cell, from their knots. Knot insertion turns their control points into
/// Bernstein coefficients, by means of two neighbours at a time.
#pragma once

#include <polyspline/core/bernstein.hpp>

#include <array>

namespace polyspline {

/// How a spline continues past each side of its cell. `knots[2 Dim k + 2a + s]` is h / (h + d),
/// where h is the cell's width along axis a, and d the distance from side s to knot k + 1 beyond
/// it. For uniform knots that is 1/2, 1/3, ..., and for repeated ones, as on the boundary, 1.
template <int Dim, int Degree = 2>
using Knots = std::array<double, 2 * std::size_t{Dim} * (Degree - 1)>;

namespace detail {

template <int Dim> inline constexpr int most_knots = 2 * Dim * (most_degree - 1);

template <int Dim, int Degree = most_degree> constexpr Knots<Dim, Degree> clamped_knots() {
  Knots<Dim, Degree> knots{};
  knots.fill(1);
  return knots;
}

/// For each degree, the level and the position of each mean that clamps one side.
inline constexpr auto insertions = [] {
  std::array<std::array<std::array<int, 2>, most_degree * most_degree>, most_order> table{};
  for (int degree = 2; degree <= most_degree; ++degree) {
    for (int level = 1, n = 0; level < degree; ++level) {
      for (int j = 0; j < degree - level; ++j) {
        table[degree][n++] = {level, j};
      }
    }
  }
  return table;
}();

/// Calls `mean(i, j, w)` on each step c[i] = w c[i] + (1 - w) c[j] along one axis, or if `Back` on
/// the same steps in reverse. `knots` points at the first share of that axis.
template <int Dim, bool Back, class V, class Mean>
[[gnu::always_inline]] inline void for_each_insertion(int degree, const V* knots,
                                                      const Mean& mean) {
  const int half = degree * (degree - 1) / 2;
#pragma GCC unroll 12
  for (int n = 0; n < 2 * half; ++n) {
    const int step = Back ? 2 * half - 1 - n : n;
    const auto [level, j] = insertions[degree][step % half];
    const V share = knots[2 * Dim * (degree - level - j - 1) + step / half];
    if (step >= half) {
      mean(degree - j, degree - j - 1, share);
    } else if (j == 0) {
      mean(0, 1, share);
    } else {
      const V beyond = knots[2 * Dim * (j - 1) + 1];
      mean(j, j + 1, share / (share + beyond - share * beyond));
    }
  }
}

/// Turns the Bernstein polynomials along an axis, or their slopes, into the splines or theirs.
template <int Dim> void to_splines(int degree, const double* knots, AxisJets& jets) {
  for_each_insertion<Dim, true>(degree, knots, [&](int i, int j, double weight) {
    for (auto& functions : jets) {
      functions[j] += (1 - weight) * functions[i];
      functions[i] *= weight;
    }
  });
}

} // namespace detail
} // namespace polyspline
