/// \file
/// A hierarchy of boxes over the facets of a surface.
#pragma once

#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/mesher/surface.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// Finds the facets near a point or a segment. The surface must outlive it.
template <int Dim> class FacetTree {
public:
  explicit FacetTree(const Surface<Dim>& surface)
      : surface_(surface), tree_(count(surface.facets), [&](Index facet) {
          Box<Dim> box;
          for (const Point<Dim>& corner : corners_of(surface, facet)) {
            box.extend(corner);
          }
          return box;
        }) {}

  /// Calls `visit(facet)` on at least the facets within `margin` of the box that two points span.
  template <class Visit>
  void for_each_near(const Point<Dim>& a, const Point<Dim>& b, double margin,
                     const Visit& visit) const {
    Box<Dim> box{a, a};
    box.extend(b);
    tree_.for_each_in(widened(box, margin), [&](Index facet, float /*depth*/) { visit(facet); });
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
    tree_.for_each_where(is_hit, [&](Index facet) {
      const Corners<Dim> corners = corners_of(surface_, facet);
      const Point<Dim> area = corners.area();
      const double t = area.dot(corners[0] - origin) / area.dot(reach);
      if (t > from && t < 1 && corners.overshoot(origin + t * reach) <= 0) {
        visit(facet, t);
      }
    });
  }

private:
  const Surface<Dim>& surface_;
  BoxTree<Dim> tree_;
};

} // namespace polyspline::detail
