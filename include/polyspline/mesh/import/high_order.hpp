/// \file
/// Lagrange cells of order three or more become quadratic ones, with the same middle of each edge.
/// All formats list the nodes inside the edges right after the corners, edge by edge.
#pragma once

#include <polyspline/mesh/import/raw_mesh.hpp>

#include <optional>
#include <vector>

namespace polyspline::detail {

/// Whether a complete or a serendipity element of some order has this many nodes.
constexpr bool has_order(const QuadraticType& type, int order, int nodes) {
  const int n = order + 1;
  const int triangle = n * (n + 1) / 2;
  const std::array complete{
      n,        triangle, n * n, triangle * (n + 2) / 3, triangle * (2 * n + 1) / 3, triangle * n,
      n * n * n};
  return nodes == complete[quadratic_row(type.type)] ||
         nodes == type.corners + (order - 1) * (type.serendipity_nodes - type.corners);
}

/// The middle of the curve through evenly spaced nodes, unless `inner` lie along another edge.
inline std::optional<Point<3>> edge_middle(const RawMesh& raw, Index first, Index last,
                                           std::span<const Index> inner) {
  const int order = count(inner) + 1;
  const Point<3> chord = raw.points[last] - raw.points[first];
  const auto offset = [&](int i) -> Point<3> {
    return raw.points[inner[i - 1]] - raw.points[first];
  };
  const bool is_forward = (offset(order - 1) - offset(1)).dot(chord) > 0;
  Point<3> middle = raw.points[first] + chord / 2;
  for (int i = 1; i < order; ++i) {
    const Point<3> bulge = offset(is_forward ? i : order - i) - chord * i / order;
    if (!(bulge.norm() < chord.norm() / 2 &&
          std::abs(bulge.dot(chord)) < chord.squaredNorm() / 6)) {
      return std::nullopt;
    }
    double weight = 1;
    for (int k = 0; k <= order; ++k) {
      weight *= k == i ? 1 : (order / 2.0 - k) / (i - k);
    }
    middle += weight * bulge;
  }
  return middle;
}

/// Adds an element that has more nodes than a quadratic one. `listed(type, node)` is the place that
/// a node of the quadratic type has in the format. If the nodes fit no order, only the corners
/// stay.
template <class Listed>
Index add_high_order(RawMesh& raw, const ElementKind& kind, std::span<const Index> nodes,
                     const Listed& listed) {
  constexpr int highest = 10;
  const auto* type = std::ranges::find_if(quadratic_types, [&](const QuadraticType& known) {
    return known.linear == kind.type && known.corners == kind.kept;
  });
  for (int order = 3; order <= highest && type != quadratic_types.end(); ++order) {
    std::vector<Point<3>> middles;
    for (int node = type->corners;
         node < type->serendipity_nodes && has_order(*type, order, count(nodes)); ++node) {
      const auto ends = corners_of_node(type->type, node);
      const int first = type->corners + (listed(type->type, node) - type->corners) * (order - 1);
      if (const auto middle =
              edge_middle(raw, nodes[ends[0]], nodes[ends[1]], nodes.subspan(first, order - 1))) {
        middles.push_back(*middle);
      }
    }
    if (type->corners + count(middles) == type->serendipity_nodes) {
      std::vector<Index> row(nodes.begin(), nodes.begin() + type->corners);
      for (const Point<3>& middle : middles) {
        row.push_back(count(raw.points));
        raw.points.push_back(middle);
      }
      ++raw.lowered[dimension_of(kind.type)];
      return raw.add_cell(type->type, row);
    }
  }
  return raw.add_element(kind, nodes);
}

} // namespace polyspline::detail
