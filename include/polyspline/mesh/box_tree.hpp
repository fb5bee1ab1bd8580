/// \file
/// A packed R-tree. Its nodes are in single precision and test their children at once, so that a
/// search reads few cache lines.
#pragma once

#include <polyspline/core/simd.hpp>
#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Searches may also find boxes that miss by a millionth of the whole tree's size.
template <int Dim> class BoxTree {
public:
  /// Of `size` items, each in the box `box_of(item)`.
  template <class BoxOf> BoxTree(Index size, const BoxOf& box_of) {
    std::vector<Box<Dim>> boxes(size);
    parallel_for(size, [&](Index item) { boxes[item] = box_of(item); });
    build(boxes);
  }

  /// Calls `visit(item, depth)` on the boxes that meet `box`. The deeper, the more they overlap.
  template <class Visit> void for_each_in(const Box<Dim>& box, const Visit& visit) const {
    const Place low = place(box.min);
    const Place high = place(box.max);
    search(
        [&](const Node& node, Lanes& depths) {
          for (int axis = 0; axis < Dim; ++axis) {
            const Lanes below = high[axis] - node.min[axis];
            const Lanes above = node.max[axis] - low[axis];
            const Lanes depth = below < above ? below : above;
            depths = axis == 0 || depth < depths ? depth : depths;
          }
        },
        visit);
  }

  /// Calls `visit(item)` on the boxes that `enters(box)`, which must hold for any box around them.
  template <class Enters, class Visit>
  void for_each_where(const Enters& enters, const Visit& visit) const {
    search(
        [&](const Node& node, Lanes& depths) {
          for (int child = 0; child < fanout; ++child) {
            Box<Dim> box;
            for (int axis = 0; axis < Dim; ++axis) {
              box.min[axis] = origin_[axis] + size_ * node.min[axis][child];
              box.max[axis] = origin_[axis] + size_ * node.max[axis][child];
            }
            depths[child] = enters(box) ? 0 : -1;
          }
        },
        [&](Index item, float /*depth*/) { visit(item); });
  }

private:
  static constexpr int fanout = 8;
  using Lanes = Batch<float, fanout>;
  using Place = std::array<float, Dim>;

  struct Node {
    std::array<Lanes, Dim> min;
    std::array<Lanes, Dim> max;
    std::array<Index, fanout> children; ///< An item, or `~node`.
    int size;
  };
  struct Entry {
    Place centre;
    Index item;
  };

  /// Coordinates from 0 to 1 inside the tree.
  [[nodiscard]] Place place(const Point<Dim>& point) const {
    Place result{};
    for (int axis = 0; axis < Dim; ++axis) {
      result[axis] =
          static_cast<float>(std::clamp((point[axis] - origin_[axis]) * (1 / size_), -1., 2.));
    }
    return result;
  }

  void build(const std::vector<Box<Dim>>& boxes);
  static void split(std::span<Entry> entries);

  template <class Test, class Visit> void search(const Test& test, const Visit& visit) const {
    std::array<Index, std::size_t{fanout} * 12> waiting; // Eleven levels hold every index.
    waiting[0] = count(nodes_) - 1;
    for (int size = nodes_.empty() ? 0 : 1; size > 0;) {
      const Node& node = nodes_[waiting[--size]];
      Lanes depths{};
      test(node, depths);
      unsigned hits = 0;
#pragma GCC unroll 8
      for (unsigned child = 0; child < fanout; ++child) {
        hits |= (depths[child] >= 0 ? 1U : 0U) << child;
      }
      for (hits &= (1U << static_cast<unsigned>(node.size)) - 1; hits != 0; hits &= hits - 1) {
        const int child = std::countr_zero(hits);
        if (const Index next = node.children[child]; next < 0) {
          waiting[size++] = ~next;
        } else {
          visit(next, depths[child]);
        }
      }
    }
  }

  Point<Dim> origin_;
  double size_ = 1;
  Buffer<Node> nodes_; ///< Level by level, so that the root is the last.
};

/// Divides along the longest side at a power of two, so that each node's items are neighbours.
template <int Dim> void BoxTree<Dim>::split(std::span<Entry> entries) {
  if (entries.size() <= fanout) {
    return;
  }
  int longest = 0;
  float length = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    float low = 1;
    float high = 0;
    for (const Entry& entry : entries) {
      low = std::min(low, entry.centre[axis]);
      high = std::max(high, entry.centre[axis]);
    }
    longest = high - low > length ? axis : longest;
    length = std::max(length, high - low);
  }
  const std::size_t half = std::bit_floor(entries.size() - 1);
  std::nth_element(
      entries.begin(), entries.begin() + half, entries.end(),
      [=](const Entry& a, const Entry& b) { return a.centre[longest] < b.centre[longest]; });
  split(entries.first(half));
  split(entries.subspan(half));
}

template <int Dim> void BoxTree<Dim>::build(const std::vector<Box<Dim>>& boxes) {
  Box<Dim> whole;
  for (const Box<Dim>& box : boxes) {
    whole.extend(box.min);
    whole.extend(box.max);
  }
  origin_ = whole.min;
  if (const double size = (whole.max - whole.min).maxCoeff(); size > 0) {
    size_ = size;
  }
  std::vector<Entry> entries(boxes.size());
  for (Index item = 0; item < count(boxes); ++item) {
    entries[item] = {place((boxes[item].min + boxes[item].max) / 2), item};
  }
  split(entries);
  const auto add = [&](Index position, Index child, const Place& low, const Place& high) {
    Node& node = position % fanout == 0 ? nodes_.emplace_back(Node{}) : nodes_.back();
    for (int axis = 0; axis < Dim; ++axis) {
      node.min[axis][node.size] = low[axis];
      node.max[axis][node.size] = high[axis];
    }
    node.children[node.size++] = child;
  };
  nodes_.reserve(boxes.size() / (fanout - 1) + 12);
  const Point<Dim> rounding = Point<Dim>::Constant(2e-7 * size_);
  for (Index i = 0; i < count(entries); ++i) {
    const Box<Dim>& box = boxes[entries[i].item];
    add(i, entries[i].item, place(box.min - rounding), place(box.max + rounding));
  }
  for (Index begin = 0, end = count(nodes_); end - begin > 1;
       begin = std::exchange(end, count(nodes_))) {
    for (Index child = begin; child < end; ++child) {
      Place low = place(whole.max);
      Place high = place(whole.min);
      for (int k = 0; k < Dim * nodes_[child].size; ++k) {
        low[k % Dim] = std::min<float>(low[k % Dim], nodes_[child].min[k % Dim][k / Dim]);
        high[k % Dim] = std::max<float>(high[k % Dim], nodes_[child].max[k % Dim][k / Dim]);
      }
      add(child - begin, ~child, low, high);
    }
  }
}

} // namespace polyspline::detail
