/// \file
/// Where smoothness would cost more accuracy than its savings are worth: on thin walls, and on
/// meshes too irregular for the smooth map to save much.
#pragma once

#include <polyspline/space/smooth_map.hpp>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// A thin wall bends without shear only if its rotation is the slope of its deflection. C1
/// quadratics cannot do that, and lock: with cells of width h on a wall of thickness t, their error
/// is about 1 + (h/t)^2 / 25 times Q2's. Beyond this h/t, cells are left to Q2.
inline constexpr double thin_wall_slenderness = 2.7;

/// The only facet of a cell that has no vertex in common with `facet`, or `no_index`.
template <int Dim> Index opposite_facet(const Topology<Dim>& topology, Index cell, Index facet) {
  const auto own = topology.facet_vertices[facet];
  Index opposite = no_index;
  for (const Index other : topology.cell_facets[cell]) {
    const auto vertices = topology.facet_vertices[other];
    if (std::find_first_of(vertices.begin(), vertices.end(), own.begin(), own.end()) ==
        vertices.end()) {
      if (opposite != no_index) {
        return no_index;
      }
      opposite = other;
    }
  }
  return opposite;
}

template <int Dim> double longest_edge(const Mesh<Dim>& mesh, std::span<const Index> loop) {
  double squared = 0;
  for (Index i = 0; i < count(loop); ++i) {
    const Point<Dim> edge = mesh.vertex(loop[(i + 1) % count(loop)]) - mesh.vertex(loop[i]);
    squared = std::max(squared, edge.squaredNorm());
  }
  return std::sqrt(squared);
}

/// For each cell of a thin wall, its width over the wall's thickness; else 0. A wall is made of
/// columns of hexes, quads or prisms that lead from one C0 interface to another.
template <int Dim>
std::vector<double> wall_slenderness(const Skeleton<Dim>& skeleton, const Buffer<Labels>& labels) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Topology<Dim>& topology = skeleton.topology;
  const auto is_interface = [&](Index facet) {
    return labels[topology.facet_entity(facet)] > 0 || topology.is_boundary(facet);
  };
  std::vector<double> slenderness(mesh.cell_count());
  std::vector<Index> column;
  const auto follow = [&](Index facet, Index cell) {
    const double width = longest_edge(mesh, topology.facet_vertices[facet]);
    double thickness = 0;
    column.clear();
    do {
      const Index next = opposite_facet(topology, cell, facet);
      if (next == no_index) {
        return;
      }
      thickness += (centre(mesh, topology.facet_vertices[next]) -
                    centre(mesh, topology.facet_vertices[facet]))
                       .norm();
      if (!(thin_wall_slenderness * thickness < width)) {
        return;
      }
      column.push_back(cell);
      cell = topology.neighbour(cell, next);
      facet = next;
    } while (!is_interface(facet));
    for (const Index member : column) {
      slenderness[member] = std::max(slenderness[member], width / thickness);
    }
  };
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    for (const Index cell : topology.facet_cells[facet]) {
      if (cell != no_index && is_interface(facet)) {
        follow(facet, cell);
      }
    }
  }
  return slenderness;
}

/// The cells whose children are still too wide for their wall after some levels of refinement.
inline std::vector<Index> thin_cells(const std::vector<double>& slenderness, int levels) {
  const double limit = std::ldexp(thin_wall_slenderness, levels);
  std::vector<Index> cells;
  for (Index cell = 0; cell < count(slenderness); ++cell) {
    if (slenderness[cell] > limit) {
      cells.push_back(cell);
    }
  }
  return cells;
}

/// Each cell's share of the squared L2 error, taken as its volume times the sixth power of its
/// size.
template <int Dim> std::vector<double> error_shares(const Mesh<Dim>& mesh) {
  constexpr double other_cells = 4; // How much larger than Q2's it is on other cells.
  std::vector<double> shares(mesh.cell_count());
  parallel_for(count(shares), [&](Index cell) { shares[cell] = cell_measure(mesh, cell); });
  const double largest = *std::max_element(shares.begin(), shares.end());
  for (Index cell = 0; cell < count(shares); ++cell) {
    shares[cell] = std::pow(std::abs(shares[cell]) / largest, 1 + 6.0 / Dim) *
                   (mesh.shape(cell) == Shape::tensor ? 1 : other_cells);
  }
  return shares;
}

/// Whether a smooth map with these constraints makes error times unknowns less than Q2's.
template <int Dim>
bool smooth_map_pays(const Skeleton<Dim>& skeleton, const Buffer<Labels>& labels,
                     const Buffer<Constraint>& constraints, const std::vector<double>& shares) {
  // What the squared error of a hex grows by, typical of polycube and octree meshes.
  constexpr double growth = 2.5;
  const Mesh<Dim>& mesh = skeleton.mesh;
  std::vector<char> seen(constraints.size());
  double coefficients = 0;
  double unknowns = 0;
  for (const Index entity : skeleton.cell_entities.items) {
    if (std::exchange(seen[entity], 1) == 0) {
      ++coefficients;
      unknowns += constraints[entity].is_mean() ? 0 : 1;
    }
  }
  double before = 0;
  double after = 0;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const bool is_bent = mesh.shape(cell) == Shape::tensor &&
                         !is_isolated(labels, skeleton.topology.cell_entity(cell));
    before += shares[cell];
    after += is_bent ? growth * shares[cell] : shares[cell];
  }
  return unknowns * std::sqrt(after) < coefficients * std::sqrt(before);
}

inline auto count_means(const Buffer<Constraint>& constraints) {
  return std::count_if(constraints.begin(), constraints.end(),
                       [](const Constraint& constraint) { return constraint.is_mean(); });
}

/// Gives a skeleton the smooth map, and updates its `constraints`, if that pays. If it does
/// not, it may on the small cells alone, which hold many unknowns and little of the error. Returns
/// how far the boundary moved.
template <int Dim>
double try_smooth_map(Skeleton<Dim>& skeleton, Buffer<Labels> labels,
                      Buffer<Constraint>& constraints) {
  const Mesh<Dim> own_mesh = skeleton.mesh;
  const Buffer<Point<Dim>> own_points = skeleton.points;
  const std::vector<double> shares = error_shares(own_mesh);
  for (const bool small_only : {false, true}) {
    if (small_only) {
      constexpr double of_small_cells = 0.03; // Their part of the squared error.
      std::vector<double> sums = shares;
      std::sort(sums.begin(), sums.end());
      const std::vector<double> sorted = sums;
      std::partial_sum(sums.begin(), sums.end(), sums.begin());
      const auto last = std::lower_bound(sums.begin(), sums.end(), of_small_cells * sums.back());
      for (Index cell = 0; cell < count(shares); ++cell) {
        // The margin keeps equal cells together, whatever their order.
        if (shares[cell] > (1 - 1e-6) * sorted[last - sums.begin()]) {
          isolate_cell(skeleton, cell, labels);
        }
      }
    }
    const double shift = smooth_map(skeleton, labels);
    Buffer<Constraint> smooth = find_smoothness(skeleton, labels).constraints;
    if (smooth_map_pays(skeleton, labels, smooth, shares) &&
        count_means(smooth) > count_means(constraints)) {
      constraints = std::move(smooth);
      return shift;
    }
    skeleton.mesh = own_mesh;
    skeleton.points = own_points;
  }
  return 0;
}

} // namespace polyspline::detail
