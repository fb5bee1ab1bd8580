/// \file
/// A hierarchy of boxes over the facets of a surface.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// Finds the facets near a point or a segment. The surface must outlive it.
template <int Dim> class FacetTree {
public:
  explicit FacetTree(const Surface<Dim>& surface) : surface_(surface) {
    for (Index facet = 0; facet < count(surface.facets); ++facet) {
      items_.push_back({corners_of(surface, facet).centre(), facet});
    }
    build(0, count(items_));
  }

  /// Calls `visit(facet)` on at least the facets within `margin` of the box that two points span.
  template <class Visit>
  void for_each_near(const Point<Dim>& a, const Point<Dim>& b, double margin,
                     const Visit& visit) const {
    const Point<Dim> low = a.cwiseMin(b) - Point<Dim>::Constant(margin);
    const Point<Dim> high = a.cwiseMax(b) + Point<Dim>::Constant(margin);
    search(
        [&](const Box<Dim>& box) {
          return (box.max - low).minCoeff() >= 0 && (high - box.min).minCoeff() >= 0;
        },
        visit);
  }

  /// Calls `visit(facet, t)` where `origin + t reach` meets a facet, for t between `from` and 1.
  template <class Visit>
  void for_each_hit(const Point<Dim>& origin, const Point<Dim>& reach, double from,
                    const Visit& visit) const {
    const Point<Dim> inverse =
        reach.unaryExpr([](double x) { return std::abs(x) > 1e-100 ? 1 / x : 1e100; });
    const auto is_hit = [&](const Box<Dim>& box) {
      const Point<Dim> a = (box.min - origin).cwiseProduct(inverse);
      const Point<Dim> b = (box.max - origin).cwiseProduct(inverse);
      return std::max(a.cwiseMin(b).maxCoeff(), from) <= std::min(a.cwiseMax(b).minCoeff(), 1.0);
    };
    search(is_hit, [&](Index facet) {
      const Corners<Dim> corners = corners_of(surface_, facet);
      const Point<Dim> area = corners.area();
      const double t = area.dot(corners[0] - origin) / area.dot(reach);
      if (t > from && t < 1 && corners.overshoot(origin + t * reach) <= 0) {
        visit(facet, t);
      }
    });
  }

private:
  static constexpr Index leaf_size = 4;

  struct Item {
    Point<Dim> centre;
    Index facet;
  };
  /// Nodes are stored depth first, and `skip` is the first that is not a descendant.
  struct Node {
    Box<Dim> box;
    Index begin, end, skip;
  };

  template <class Test, class Visit> void search(const Test& enters, const Visit& visit) const {
    for (Index at = 0; at < count(nodes_);) {
      const Node& node = nodes_[at];
      const bool entered = enters(node.box);
      if (entered && node.end - node.begin <= leaf_size) {
        for (Index i = node.begin; i < node.end; ++i) {
          visit(items_[i].facet);
        }
      }
      at = entered ? at + 1 : node.skip;
    }
  }

  Box<Dim> build(Index begin, Index end) {
    const Index at = count(nodes_);
    nodes_.emplace_back();
    Box<Dim> box;
    if (end - begin <= leaf_size) {
      for (Index i = begin; i < end; ++i) {
        for (const Point<Dim>& corner : corners_of(surface_, items_[i].facet)) {
          box.extend(corner);
        }
      }
    } else {
      for (Index i = begin; i < end; ++i) {
        box.extend(items_[i].centre);
      }
      int axis = 0;
      (box.max - box.min).maxCoeff(&axis);
      const Index middle = begin + (end - begin) / 2;
      std::nth_element(
          items_.begin() + begin, items_.begin() + middle, items_.begin() + end,
          [&](const Item& a, const Item& b) { return a.centre[axis] < b.centre[axis]; });
      box = build(begin, middle);
      const Box<Dim> second = build(middle, end);
      box.extend(second.min);
      box.extend(second.max);
    }
    nodes_[at] = {box, begin, end, count(nodes_)};
    return box;
  }

  const Surface<Dim>& surface_;
  std::vector<Item> items_;
  std::vector<Node> nodes_;
};

} // namespace polyspline::detail
