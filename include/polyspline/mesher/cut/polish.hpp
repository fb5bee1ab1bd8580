/// \file
/// Edits that keep the number of vertices: better diagonals, and the lost volume given back.
#pragma once

#include <polyspline/mesher/cut/cell_complex.hpp>

#include <vector>

namespace polyspline::detail {

/// Replaces the diagonal between a facet and its twin at ridge i, if that makes them wider.
inline bool flip_diagonal(CellComplex<3>& complex, Index facet, int i) {
  const Index other = complex.twin(facet, i);
  if (other == no_index) {
    return false;
  }
  const std::array old{complex.facets[facet], complex.facets[other]};
  const auto [a, b, c, d] = complex.quad(facet, i, other);
  const std::array<Simplex<3>, 2> fresh{{{a, b, d}, {b, c, d}}};
  const Corners<3> first(complex.points, fresh[0]);
  const Corners<3> second(complex.points, fresh[1]);
  const Point<3> area = first.area() + second.area();
  const double gained = -complex.corners(facet).cone(complex.points[b]);
  const auto is_at_d = [&, end = d](Index f) { return holds(complex.facets[f].vertices, end); };
  if (old[0].tag.region != old[1].tag.region || holds(old[0].cells, core_cell) ||
      std::min(first.width(), second.width()) <=
          1.2 * std::min(complex.corners(facet).width(), complex.corners(other).width()) ||
      first.area().normalized().dot(second.area().normalized()) <
          (old[0].is_boundary() ? 0.8 : 0) ||
      (old[0].is_boundary() && std::abs(gained) > 0.1 * old[0].tag.tolerance * area.norm()) ||
      std::any_of(complex.stars[b].begin(), complex.stars[b].end(), is_at_d)) {
    return false;
  }
  const std::array both{facet, other};
  const auto replace = [&](int k, const CellComplex<3>::Facet& with) {
    complex.remove_facet(both[k]);
    complex.facets[both[k]] = with;
    complex.link(both[k]);
  };
  for (const int k : {0, 1}) {
    const double share = (k == 0 ? first : second).area().dot(area) / area.squaredNorm();
    replace(k, {fresh[k], old[0].cells, old[0].tag, share * (old[0].owed + old[1].owed - gained)});
  }
  if (complex.accept_move(both)) {
    return true;
  }
  replace(0, old[0]);
  replace(1, old[1]);
  return false;
}

/// Flips diagonals at narrow facets. An outline has none.
template <int Dim> void flip_diagonals([[maybe_unused]] CellComplex<Dim>& complex) {
  if constexpr (Dim == 3) {
    constexpr double narrow = 0.15;
    for (Index facet = 0; facet < count(complex.facets); ++facet) {
      if (complex.facets[facet].is_alive &&
          complex.corners(facet).width() < narrow * complex.size_at(facet)) {
        for (int i = 0; i < 3 && !flip_diagonal(complex, facet, i); ++i) {
        }
      }
    }
  }
}

/// Vertices that are left lie on the surface, so the facets between them cut off what is convex
/// and fill what is concave. This moves each vertex by the mean height of that layer, and only
/// within the flat regions that it belongs to.
template <int Dim>
void restore_volume(CellComplex<Dim>& complex, const std::vector<Region<Dim>>& regions) {
  std::vector<Point<Dim>> walls;
  for (Index vertex = 0; vertex < count(complex.points); ++vertex) {
    Tensor<Dim> stiffness = Tensor<Dim>::Zero();
    Point<Dim> move = Point<Dim>::Zero();
    Point<Dim> gradient = Point<Dim>::Zero();
    double owed = 0;
    double tolerance = 1;
    walls.clear();
    const auto along_walls = [&](Point<Dim> direction) {
      for (const Point<Dim>& wall : walls) {
        direction -= wall.dot(direction) * wall;
      }
      return direction;
    };
    const std::vector<Index>& star = complex.stars[vertex];
    for (const Index index : star) {
      const auto& facet = complex.facets[index];
      if (facet.is_boundary() && regions[facet.tag.region].is_flat) {
        if (const Point<Dim> wall = along_walls(regions[facet.tag.region].normal);
            wall.norm() > 1e-6) {
          walls.push_back(wall.normalized());
        }
      }
    }
    // Where a curve runs into a flat face, sliding gains little volume, and moves their border.
    const auto is_tangent = [&](Index index) {
      const auto& facet = complex.facets[index];
      return facet.is_boundary() && !regions[facet.tag.region].is_flat &&
             std::any_of(star.begin(), star.end(), [&](Index other) {
               const auto& flat = complex.facets[other];
               return flat.is_boundary() &&
                      regions[flat.tag.region].normal.dot(
                          complex.corners(index).area().normalized()) > sharp_cosine;
             });
    };
    if (!walls.empty() && std::any_of(star.begin(), star.end(), is_tangent)) {
      continue;
    }
    for (const Index index : star) {
      const auto& facet = complex.facets[index];
      if (facet.is_boundary() && !regions[facet.tag.region].is_flat) {
        const Point<Dim> area = complex.corners(index).area();
        const Point<Dim> free = along_walls(area.normalized());
        stiffness += area.norm() * (free * free.transpose() + 0.05 * Tensor<Dim>::Identity());
        move += facet.owed * free;
        gradient += area;
        owed += facet.owed;
        tolerance = std::min<double>(tolerance, facet.tag.tolerance);
      }
    }
    if (!solve_definite<Dim>(stiffness, move) || !(move.norm() > 1e-9)) {
      continue;
    }
    // The damping above takes a little off; this puts it back.
    const double gain = gradient.dot(move);
    move *= gain * owed > 0 ? std::clamp(owed / gain, 0.5, 1.5) : 1;
    move *= std::min(1.0, tolerance / move.norm());
    const Point<Dim> origin = complex.points[vertex];
    complex.points[vertex] += move;
    const auto is_kept_upright = [&](Index index) {
      Corners<Dim> x = complex.corners(index);
      const Point<Dim> after = x.area();
      std::replace(x.begin(), x.end(), complex.points[vertex], origin);
      return after.dot(x.area()) >= 0;
    };
    if (!std::all_of(star.begin(), star.end(), is_kept_upright) || !complex.accept_move(star)) {
      complex.points[vertex] = origin;
    }
  }
}

} // namespace polyspline::detail
