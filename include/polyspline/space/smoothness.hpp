/// \file
/// The rule that makes splines: the solution is C1 exactly where the geometric map is.
///
/// The coefficient on an entity e is (1 - s) c(a) + s c(b) when the entities a and b, one dimension
/// higher, meet in e, and the map satisfies that relation with one s on all of e's closure. Of
/// several such pairs, the one that expands into the most unknowns wins. Corners, singular edges,
/// graded grids and refinement levels need no cases of their own.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/space/dof_map.hpp>
#include <polyspline/space/labels.hpp>

#include <array>
#include <cmath>
#include <limits>

namespace polyspline::detail {

/// Whether `middle` is `(1 - share) a + share b`, to a millionth of their distance or to rounding.
template <int Dim>
[[gnu::always_inline]] inline bool is_between(const Point<Dim>& a, const Point<Dim>& middle,
                                              const Point<Dim>& b, double share) {
  const Point<Dim> step = b - a;
  return (a + share * step - middle).squaredNorm() <=
         1e-12 * step.squaredNorm() + 1e-30 * middle.squaredNorm();
}

/// The side `entity` of a tensor entity of dimension K + 1, and the next layer of entities inside
/// it.
template <int K> struct Side {
  EntityNet<K> outer;
  EntityNet<K> inner;

  Side(const Index* net, Index entity) {
    constexpr int middle = net_size<K + 1> / 2;
#pragma GCC unroll 6
    for (int side = 0; side < 2 * (K + 1); ++side) {
      const int stride = power(net_order, side / 2);
      const int outward = side % 2 == 0 ? -stride : stride;
      if (net[middle + outward] == entity || side == 2 * K + 1) {
        for (int i = 0; i < net_size<K>; ++i) {
          inner[i] = net[net_lines<K + 1>[side / 2][i] + stride];
          outer[i] = net[net_lines<K + 1>[side / 2][i] + stride + outward];
        }
        return;
      }
    }
  }
};

template <int K, int Dim>
Side<K> side_of(const Skeleton<Dim>& skeleton, Index parent, Index entity) {
  if constexpr (K + 1 == Dim) {
    return {skeleton.cell_entities[parent - skeleton.topology.first[Dim]].data(), entity};
  } else {
    return {skeleton.topology.face_net(parent).data(), entity};
  }
}

/// The share with which the map is C1 across `entity` from `a` to `b`, or 0 if it is not.
template <int K, int Dim>
double smooth_share(const Skeleton<Dim>& skeleton, Index a, Index entity, Index b) {
  const auto& x = skeleton.points;
  double share = 0.5;
  if (!is_between(x[a], x[entity], x[b], share)) {
    share = (x[entity] - x[a]).dot(x[b] - x[a]) / (x[b] - x[a]).squaredNorm();
    if (!(share > 1e-3 && share < 1 - 1e-3) || !is_between(x[a], x[entity], x[b], share)) {
      return 0;
    }
  }
  if constexpr (K > 0) {
    const Side<K> from = side_of<K>(skeleton, a, entity);
    const Side<K> to = side_of<K>(skeleton, b, entity);
    // On a multilinear map the corners decide for the rest.
    const bool straight = skeleton.mesh.arrays().nets.empty();
    for (int n = 0; n < (straight ? corner_count<K> : net_size<K>); ++n) {
      const int i = straight ? corner_in_net(n) : n;
      Index beyond = no_index;
      for (int j = 0; j < net_size<K>; ++j) {
        beyond = to.outer[j] == from.outer[i] ? to.inner[j] : beyond;
      }
      if (!is_between(x[from.inner[i]], x[from.outer[i]], x[beyond], share)) {
        return 0;
      }
    }
  }
  return share;
}

/// Constraints, and for each entity the number of unknowns that it expands into.
struct Smoothness {
  Buffer<Constraint> constraints;
  Buffer<std::uint8_t> widths;

  explicit Smoothness(Index entities)
      : constraints(no_constraints(entities)), widths(entities, 1) {}

  /// Constrains `entity` to the widest pair of `around` with its labels and a positive `share(a,
  /// b)`.
  template <class Share>
  void constrain_widest(Index entity, std::span<const Index> around, const Buffer<Labels>& labels,
                        const Share& share) {
    int widest = 0;
    for (Index i = 0; i < count(around); ++i) {
      for (Index j = i + 1; j < count(around) && labels[around[i]] == labels[entity]; ++j) {
        const int width = widths[around[i]] + widths[around[j]];
        if (width > widest && labels[around[j]] == labels[entity]) {
          if (const double found = share(around[i], around[j]); found > 0) {
            widest = width;
            constraints[entity] = {around[i], around[j], found};
          }
        }
      }
    }
    widths[entity] = static_cast<std::uint8_t>(std::max(widest, 1));
  }
};

/// Where the map of a skeleton is C1.
template <int Dim>
Smoothness find_smoothness(const Skeleton<Dim>& skeleton, const Buffer<Labels>& labels) {
  Smoothness result(skeleton.topology.entity_count());
  sweep_down<Dim - 1>(skeleton, [&]<int K>(Index entity, std::span<const Index> around) {
    // A vertex on a straight line, with nothing smooth around it, as in hexes split from tets: a
    // mean would save one unknown there, and stiffen all its cells.
    const auto is_mean = [&](Index other) { return result.constraints[other].is_mean(); };
    if (K > 0 || count(around) == 2 || std::any_of(around.begin(), around.end(), is_mean)) {
      result.constrain_widest(entity, around, labels, [&](Index a, Index b) {
        // Where a sharp edge runs out into a flat face, the boundary has a re-entrant corner.
        const bool is_corner = K == 0 && labels[entity] > 0 && is_mean(a) != is_mean(b);
        return is_corner ? 0 : smooth_share<K>(skeleton, a, entity, b);
      });
    }
  });
  return result;
}

} // namespace polyspline::detail
