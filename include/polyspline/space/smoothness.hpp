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
#include <polyspline/space/seams.hpp>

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

/// The side `node` of a tensor entity of dimension K + 1, and the next layer of nodes inside it.
template <int K> struct Side {
  NodeNet<K> outer;
  NodeNet<K> inner;

  Side(const Index* net, Index node) {
    constexpr int middle = net_size<K + 1> / 2;
#pragma GCC unroll 6
    for (int side = 0; side < 2 * (K + 1); ++side) {
      const int stride = power(net_order, side / 2);
      const int outward = side % 2 == 0 ? -stride : stride;
      if (net[middle + outward] == node || side == 2 * K + 1) {
        for (int i = 0; i < net_size<K>; ++i) {
          inner[i] = net[net_lines<K + 1>[side / 2][i] + stride];
          outer[i] = net[net_lines<K + 1>[side / 2][i] + stride + outward];
        }
        return;
      }
    }
  }
};

template <int K, int Dim> Side<K> side_of(const Skeleton<Dim>& skeleton, Index parent, Index node) {
  if constexpr (K + 1 == Dim) {
    return {skeleton.cell_nodes[parent - skeleton.topology.first[Dim]].data(), node};
  } else {
    return {skeleton.topology.face_net(parent).data(), node};
  }
}

/// The share with which the map is C1 across `node` from `a` to `b`, or 0 if it is not.
template <int K, int Dim>
double smooth_share(const Skeleton<Dim>& skeleton, Index a, Index node, Index b) {
  const auto& x = skeleton.points;
  double share = 0.5;
  if (!is_between(x[a], x[node], x[b], share)) {
    share = (x[node] - x[a]).dot(x[b] - x[a]) / (x[b] - x[a]).squaredNorm();
    if (!(share > 1e-3 && share < 1 - 1e-3) || !is_between(x[a], x[node], x[b], share)) {
      return 0;
    }
  }
  if constexpr (K > 0) {
    const Side<K> from = side_of<K>(skeleton, a, node);
    const Side<K> to = side_of<K>(skeleton, b, node);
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

/// Links, and for each node the number of unknowns that it expands into.
struct Smoothness {
  Buffer<Link> links;
  Buffer<std::uint8_t> widths;

  explicit Smoothness(Index nodes) : links(no_links(nodes)), widths(nodes, 1) {}

  /// Links `node` to the widest pair of `around` with its labels and a positive `share(a, b)`.
  template <class Share>
  void link_widest(Index node, std::span<const Index> around, const Buffer<Labels>& labels,
                   const Share& share) {
    int widest = 0;
    for (Index i = 0; i < count(around); ++i) {
      for (Index j = i + 1; j < count(around) && labels[around[i]] == labels[node]; ++j) {
        const int width = widths[around[i]] + widths[around[j]];
        if (width > widest && labels[around[j]] == labels[node]) {
          if (const double found = share(around[i], around[j]); found > 0) {
            widest = width;
            links[node] = {around[i], around[j], found};
          }
        }
      }
    }
    widths[node] = static_cast<std::uint8_t>(std::max(widest, 1));
  }
};

/// Where the map of a skeleton is C1.
template <int Dim>
Smoothness find_smoothness(const Skeleton<Dim>& skeleton, const Buffer<Labels>& labels) {
  Smoothness result(skeleton.topology.node_count());
  sweep_down<Dim - 1>(skeleton, [&]<int K>(Index node, std::span<const Index> around) {
    result.link_widest(node, around, labels,
                       [&](Index a, Index b) { return smooth_share<K>(skeleton, a, node, b); });
  });
  return result;
}

/// Recognises the cells whose coefficients form the stencil of a tensor-product spline.
///
/// Each unknown gets a tag, and each mean the sum of its two parts' tags. In a tensor-product
/// stencil, differences towards the middle across the smooth sides then leave the tag of a single
/// unknown at each position: the control point. A tag holds its unknown and a checksum of it.
template <int Dim> class StencilFinder {
public:
  StencilFinder(const Skeleton<Dim>& skeleton, const DofMap& dofs)
      : dofs_(&dofs), tags_(dofs.links.size()) {
    const auto& first = skeleton.topology.first;
    for (int k = Dim; k >= 0; --k) {
      parallel_for(first[k + 1] - first[k], [&](Index i) {
        const Link& link = dofs.links[first[k] + i];
        tags_[first[k] + i] = link.is_mean() ? tags_[link.a] + tags_[link.b] : tag(link.a);
      });
    }
  }

  /// Writes the knots and the control points of a cell with the net `nodes`, if it has them.
  bool find(std::span<const Index> nodes, Knots<Dim>& knots, std::span<Index> unknowns) const {
    constexpr int middle = net_size<Dim> / 2;
    std::array<std::uint64_t, net_size<Dim>> tags{};
    for (int i = 0; i < net_size<Dim>; ++i) {
      tags[i] = tags_[nodes[i]];
    }
#pragma GCC unroll 3
    for (int axis = 0; axis < Dim; ++axis) {
      std::array<bool, 2> smooth{};
      for (int side = 0; side < 2; ++side) {
        const Link& link = dofs_->links[nodes[middle + (2 * side - 1) * power(net_order, axis)]];
        smooth[side] = link.is_mean();
        const double beyond = link.a == nodes[middle] ? link.share : 1 - link.share;
        knots[2 * axis + side] = smooth[side] ? beyond : 1;
      }
      for_each_line<Dim>(tags, axis, [&](auto& before, auto own, auto& after) {
        before -= smooth[0] ? own : 0;
        after -= smooth[1] ? own : 0;
      });
    }
    bool found = true;
    for (int i = 0; i < net_size<Dim>; ++i) {
      unknowns[i] = static_cast<Index>(tags[i]);
      found =
          found && tags[i] == tag(unknowns[i]) && unknowns[i] >= 0 && unknowns[i] < dofs_->size();
    }
    return found;
  }

private:
  static std::uint64_t tag(Index unknown) {
    return (mix(unknown) << 32U) + static_cast<std::uint32_t>(unknown);
  }

  const DofMap* dofs_;
  Buffer<std::uint64_t> tags_;
};

} // namespace polyspline::detail
