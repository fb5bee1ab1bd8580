/// \file
/// Where two surfaces touch, whose meshes need not match. Each two facets that face each other are
/// clipped in the tangent plane of one, so that a quadrature rule has no kink inside it.
#pragma once

#include <polyspline/assembly/facet_view.hpp>
#include <polyspline/mesh/box_tree.hpp>

#include <array>
#include <functional>
#include <iterator>
#include <numeric>
#include <vector>

namespace polyspline::detail {

/// The common part of two facets, each given by its position on its side.
template <int Dim> struct Overlap {
  struct Sample {
    double weight;
    std::array<Point<Dim - 1>, 2> at; ///< The parameters on each facet.
  };
  std::array<Index, 2> facets;
  double measure = 0;
  std::vector<Sample> samples = {};
};

/// The part of a convex polygon, or of a segment, where `height` is not negative.
template <int Dim, class Height>
std::vector<Point<Dim>> clipped(const std::vector<Point<Dim>>& polygon, const Height& height) {
  std::vector<Point<Dim>> result;
  for (Index i = 0; i < count(polygon); ++i) {
    const Point<Dim>& from = polygon[i];
    const Point<Dim>& to = polygon[(i + 1) % count(polygon)];
    const double here = height(from);
    const double there = height(to);
    if (here >= 0) {
      result.push_back(from);
    }
    if ((here >= 0) != (there >= 0) && (Dim == 3 || i == 0)) {
      result.push_back(from + here / (here - there) * (to - from));
    }
  }
  return result;
}

/// A rule on a segment or on a convex polygon, exact to degree 6.
template <int Dim>
Quadrature<Dim> polygon_rule(const std::vector<Point<Dim>>& polygon, int degree) {
  Quadrature<Dim> result;
  for (Index last = Dim - 1; last < count(polygon); ++last) {
    const Point<Dim> along = polygon[last] - polygon[0];
    const Point<Dim> across = polygon[last - 1] - polygon[0];
    const auto& rule = [&]() -> const Quadrature<Dim - 1>& {
      if constexpr (Dim == 2) {
        return cube_rule<1>(degree + 2);
      } else {
        return triangle_rule(2 * degree);
      }
    }();
    for (Index q = 0; q < count(rule.points); ++q) {
      const Point<Dim - 1>& t = rule.points[q];
      result.points.push_back(polygon[0] + t[0] * along + t[Dim - 2] * across);
      result.weights.push_back(rule.weights[q] * area_vector(along, across).norm());
    }
  }
  return result;
}

/// One side of a contact.
template <int Dim> struct ContactSide {
  std::vector<FacetView<Dim>> facets;
  /// How far each facet may be from the surface that it stands for. A chord of a curve is off by
  /// about an eighth of its length times the angle to its neighbours.
  std::vector<double> slack;

  ContactSide(const Discretisation<Dim>& space, std::span<const Index> entities)
      : facets(view_facets(space, entities)), slack(facets.size()) {
    constexpr double rounding = 1e-3;
    constexpr double smooth_cosine = 0.7;
    for_each_neighbour(space.topology, facets, [&](Index a, int /*i*/, Index b, int /*j*/) {
      if (const Point<Dim> normal = facets[a].normal();
          normal.dot(facets[b].normal()) > smooth_cosine) {
        const double angle = (normal - facets[b].normal()).norm();
        slack[a] = std::max(slack[a], angle);
        slack[b] = std::max(slack[b], angle);
      }
    });
    for (Index i = 0; i < count(facets); ++i) {
      slack[i] = (rounding + slack[i] / 6) * facets[i].size();
    }
  }
};

/// The overlap of a facet and of another that is moved back by `shift`. It has no measure unless
/// they face each other within `reach`.
template <int Dim>
Overlap<Dim> overlap_of(const Discretisation<Dim>& space, const FacetView<Dim>& first,
                        const FacetView<Dim>& second, const Point<Dim>& shift, double reach) {
  constexpr double facing_cosine = -0.7;
  constexpr double sliver = 1e-10;
  const Point<Dim> normal = first.normal();
  Overlap<Dim> overlap{};
  if (!(normal.dot(second.normal()) < facing_cosine)) {
    return overlap;
  }
  const Point<Dim> middle = first.middle();
  const auto flattened = [&](const FacetView<Dim>& facet, const Point<Dim>& offset) {
    std::vector<Point<Dim>> corners;
    for (const Index vertex : space.topology.vertices_of(facet.entity)) {
      const Point<Dim> x = space.points[vertex] - offset;
      corners.push_back(x - normal.dot(x - middle) * normal);
    }
    return corners;
  };
  const std::vector<Point<Dim>> window = flattened(first, Point<Dim>::Zero());
  std::vector<Point<Dim>> common = flattened(second, shift);
  for (Index i = 0; i < count(window); ++i) {
    Point<Dim> inward = window[(i + 1) % count(window)] - window[i];
    if constexpr (Dim == 3) {
      inward = cross(normal, inward);
    }
    common = clipped(common, [&](const Point<Dim>& x) { return inward.dot(x - window[i]); });
  }
  const Quadrature<Dim> rule = polygon_rule(common, space.degree);
  const double measure = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  if (!(measure > sliver * std::pow(first.size(), Dim - 1))) {
    return overlap;
  }
  double distance = 0;
  for (Index q = 0; q < count(rule.points); ++q) {
    const Point<Dim - 1> here = nearest_parameters<Dim>(first.patch, rule.points[q]);
    const Point<Dim> x = first.position(here) + shift;
    const Point<Dim - 1> there = nearest_parameters<Dim>(second.patch, x);
    overlap.samples.push_back({rule.weights[q], {here, there}});
    distance += rule.weights[q] * (second.position(there) - x).norm() / measure;
  }
  overlap.measure = distance <= reach ? measure : 0;
  return overlap;
}

/// The overlaps of the facets that `may_touch(a, b)`, where the second side is moved back by
/// `shift`, and may be `gap` away.
template <int Dim>
std::vector<Overlap<Dim>>
find_overlaps(const Discretisation<Dim>& space, const ContactSide<Dim>& first,
              const ContactSide<Dim>& second, const Point<Dim>& shift, double gap,
              const std::function<bool(Index, Index)>& may_touch) {
  const BoxTree<Dim> tree(count(second.facets), [&](Index b) {
    return widened(second.facets[b].box, second.slack[b] + gap);
  });
  std::vector<std::vector<Overlap<Dim>>> found(first.facets.size());
  const auto search = [&](Index a) {
    const FacetView<Dim>& facet = first.facets[a];
    const Box<Dim> box =
        widened<Dim>({facet.box.min + shift, facet.box.max + shift}, first.slack[a]);
    tree.for_each_in(box, [&](Index b, float /*depth*/) {
      if (may_touch(a, b)) {
        Overlap<Dim> overlap = overlap_of(space, facet, second.facets[b], shift,
                                          gap + std::max(first.slack[a], second.slack[b]));
        overlap.facets = {a, b};
        if (overlap.measure > 0) {
          found[a].push_back(std::move(overlap));
        }
      }
    });
  };
  parallel_for(count(found), search, 16);
  std::vector<Overlap<Dim>> all;
  for (auto& some : found) {
    std::move(some.begin(), some.end(), std::back_inserter(all));
  }
  return all;
}

} // namespace polyspline::detail
