/// \file
/// The sides `xmin` to `zmax`: the flat faces with which a body would stand on a wall of its
/// bounding box.
#pragma once

#include <polyspline/mesh/where.hpp>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace polyspline::detail {

/// The facets of a side.
struct BoxSide {
  Group group;
  std::string warning; ///< If other facets only just miss it.
};

/// A boundary facet that faces a side.
struct FacingFacet {
  Index facet;
  double nearest; ///< The distances of its vertices from the side.
  double farthest;
  double width;
  double cell_depth; ///< The extent of its cell along the axis.

  [[nodiscard]] double slope() const { return (farthest - nearest) / width; }
};

/// Those of the boundary `facets` that face the plane at `level` along an axis, and lie within
/// `reach` of it. `sign` is that of the outward direction.
template <int Dim>
std::vector<FacingFacet> facing_facets(const Mesh<Dim>& mesh, const Topology<Dim>& topology,
                                       std::span<const Index> facets, int axis, double sign,
                                       double level, double reach) {
  const auto distances = [&](std::span<const Index> vertices) {
    std::pair range{HUGE_VAL, -HUGE_VAL};
    for (const Index vertex : vertices) {
      const double distance = sign * (level - mesh.vertex(vertex)[axis]);
      range = {std::min(range.first, distance), std::max(range.second, distance)};
    }
    return range;
  };
  std::vector<FacingFacet> found;
  for (const Index facet : facets) {
    const auto loop = topology.facet_vertices[facet];
    const auto [nearest, farthest] = distances(loop);
    if (farthest > reach) {
      continue;
    }
    Point<Dim> area = Point<Dim>::Zero();
    double width = 0;
    for (Index i = 1; i < count(loop); ++i) {
      const Point<Dim> spoke = mesh.vertex(loop[i]) - mesh.vertex(loop[0]);
      area +=
          area_vector<Dim>(spoke, mesh.vertex(loop[(i + 1) % count(loop)]) - mesh.vertex(loop[0]));
      width = std::max(width, spoke.norm());
    }
    if (sign * area[axis] > area.norm() / 2) {
      const auto [front, back] = distances(mesh.cell(topology.facet_cells[facet][0]));
      found.push_back({facet, nearest, farthest, width, back - front});
    }
  }
  return found;
}

template <int Dim>
BoxSide box_side(const Mesh<Dim>& mesh, const Topology<Dim>& topology,
                 std::span<const Index> facets, const Box<Dim>& box, int side) {
  // As shares of the box's diagonal: the rounding of single precision, and of five digits.
  constexpr double rounding = 1e-6;
  constexpr double noise = 1e-4;
  constexpr double noisy_slope = 5e-3; // Steeper facets belong to a curved surface.
  constexpr double near_miss = 10;     // Times the noise and its slope.
  const int axis = side / 2;
  const Point<Dim> extent = box.max - box.min;
  const double most = 1e-3 * extent[axis];
  const double tight = std::min(rounding * extent.norm(), most);
  const double loose = std::min(noise * extent.norm(), most);
  const std::vector<FacingFacet> facing =
      facing_facets(mesh, topology, facets, axis, side % 2 == 0 ? -1 : 1,
                    (side % 2 == 0 ? box.min : box.max)[axis], near_miss * most);

  // If a stray vertex or a small tip sticks out, the side is the first flat face behind it.
  double level = HUGE_VAL;
  for (const FacingFacet& facet : facing) {
    if (facet.farthest - facet.nearest <= tight ||
        (facet.farthest <= loose && facet.slope() <= noisy_slope)) {
      level = std::min(level, facet.nearest);
    }
  }
  // What lies a layer of cells further in is a step, however thin the layer.
  double step = HUGE_VAL;
  for (const FacingFacet& facet : facing) {
    step = facet.nearest <= level + tight ? std::min(step, facet.cell_depth / 2) : step;
  }
  BoxSide result{{side_names[side], {}, Dim - 1, {}}, {}};
  Index missed = 0;
  double gap = 0;
  for (const FacingFacet& facet : facing) {
    const double depth = facet.farthest - level;
    if (std::abs(depth) <= std::min(step, facet.slope() <= noisy_slope ? loose : tight)) {
      result.group.members.push_back(topology.facet_vertices[facet.facet]);
    } else if (depth <= std::min(step, near_miss * loose) && facet.slope() <= 2 * noisy_slope) {
      ++missed;
      gap = std::max(gap, std::abs(depth));
    }
  }
  if (missed > 0) {
    result.warning = text("\"", side_names[side], "\" leaves out ", missed,
                          missed == 1 ? " face that lies" : " faces that lie", " within ", gap,
                          " of it. If the side is meant to be flat, select it by a condition on "
                          "the position, with a margin.");
  }
  return result;
}

} // namespace polyspline::detail
