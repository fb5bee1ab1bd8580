/// \file
/// A binary tree of boxes, to find the elements near a point.
#pragma once

#include "element.hpp"

namespace cli {

class ElementTree {
public:
  using Box = Eigen::AlignedBox3d;

  /// There must be at least one box.
  explicit ElementTree(const std::vector<Box>& boxes) {
    std::vector<Index> items(boxes.size());
    std::iota(items.begin(), items.end(), 0);
    add(boxes, items);
  }

  /// Calls `visit(item)` on those whose boxes hold a point, until that returns true.
  template <class Visit> void search(const Vector& x, const Visit& visit) const {
    for (Index k = 0; k < count(nodes_);) {
      const Node& node = nodes_[k];
      const bool is_inside = node.box.contains(x);
      if (is_inside && node.size == 1 && visit(node.item)) {
        return;
      }
      k += is_inside ? 1 : node.size;
    }
  }

private:
  /// Each is followed by those below it, and its size counts them and itself.
  struct Node {
    Box box;
    Index size;
    Index item; ///< Of a leaf.
  };

  void add(const std::vector<Box>& boxes, std::span<Index> items) {
    Box whole;
    for (const Index item : items) {
      whole.extend(boxes[item]);
    }
    nodes_.push_back({whole, 2 * count(items) - 1, items[0]});
    if (const Index half = count(items) / 2; half > 0) {
      int longest = 0;
      whole.sizes().maxCoeff(&longest);
      std::ranges::nth_element(items, items.begin() + half, {},
                               [&](Index item) { return boxes[item].center()[longest]; });
      add(boxes, items.first(half));
      add(boxes, items.subspan(half));
    }
  }

  std::vector<Node> nodes_;
};

} // namespace cli
