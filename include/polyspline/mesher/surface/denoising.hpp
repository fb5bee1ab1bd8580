/// \file
/// Smooths the noise of a scan. Facets that are tiny and face every way cannot be simplified, and
/// each would cut the cells along a plane of its own.
///
/// The *height* of a vertex is its distance from the mean of its neighbours, along the normal. On a
/// curve or a sharp edge neighbours have like heights, and in noise opposite ones.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/mesher/surface/facets.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace polyspline::detail {

template <int Dim> class Denoiser {
public:
  /// The surface is closed, and is to be filled with cells of `size`.
  Denoiser(Surface<Dim>& surface, double size)
      : surface_(surface), size_(size), weights_(surface.vertices.size()),
        lengths_(weights_.size()), is_free_(weights_.size(), 1) {
    for_each_edge([&](Index from, Index to) {
      const double length = (surface.vertices[to] - surface.vertices[from]).norm();
      ++weights_[from];
      lengths_[from] = std::max(lengths_[from], length);
    });
    for (Index vertex = 0; vertex < count(lengths_); ++vertex) {
      is_free_[vertex] = lengths_[vertex] > 0 && lengths_[vertex] < longest_edge * size ? 1 : 0;
    }
  }

  /// Leaves a surface alone unless much of it is noisy. Else it keeps the volume, and warns.
  void run() && {
    if (!is_noisy()) {
      return;
    }
    hold_flats_and_borders();
    const std::vector<Point<Dim>> given = surface_.vertices;
    const double volume = SurfaceMeasures<Dim>(surface_).volume;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      const std::vector<Point<Dim>> means = neighbour_means(surface_.vertices);
      for (Index vertex = 0; vertex < count(means); ++vertex) {
        Point<Dim>& point = surface_.vertices[vertex];
        if (is_free_[vertex] != 0) {
          const Point<Dim> move = point + damping * (means[vertex] - point) - given[vertex];
          point = given[vertex] + std::min(1.0, farthest * size_ / move.norm()) * move;
        }
      }
    }
    const std::vector<Point<Dim>> areas = vertex_areas();
    double free_area = 0;
    for (Index vertex = 0; vertex < count(areas); ++vertex) {
      free_area += is_free_[vertex] * areas[vertex].norm();
    }
    const double lost = volume - SurfaceMeasures<Dim>(surface_).volume;
    double moved = 0;
    for (Index vertex = 0; vertex < count(areas); ++vertex) {
      if (is_free_[vertex] != 0) {
        const Point<Dim> normal = areas[vertex].normalized();
        surface_.vertices[vertex] += lost / free_area * normal;
        moved = std::max(moved, std::abs(normal.dot(surface_.vertices[vertex] - given[vertex])));
      }
    }
    surface_.warnings.push_back(text("Smoothed noise that is much finer than the cells, by up to ",
                                     moved, ". If it is part of the shape, use smaller cells."));
  }

private:
  static constexpr double longest_edge = 0.6; ///< These two are shares of the size of the cells.
  static constexpr double farthest = 0.2;
  static constexpr int sweeps = 12;
  static constexpr double damping = 0.7;

  template <class Visit> void for_each_edge(const Visit& visit) const {
    for (const Simplex<Dim>& facet : surface_.facets) {
      for (int i = 0; i < Dim; ++i) {
        visit(facet[i], facet[(i + 1) % Dim]);
      }
    }
  }

  [[nodiscard]] std::vector<Point<Dim>> neighbour_means(const std::vector<Point<Dim>>& at) const {
    std::vector<Point<Dim>> means(at.size(), Point<Dim>::Zero());
    for_each_edge([&](Index from, Index to) { means[from] += at[to] / weights_[from]; });
    return means;
  }

  /// The normal of each vertex, as long as its share of the facets is large.
  [[nodiscard]] std::vector<Point<Dim>> vertex_areas() const {
    std::vector<Point<Dim>> areas(weights_.size(), Point<Dim>::Zero());
    for (Index facet = 0; facet < count(surface_.facets); ++facet) {
      const Point<Dim> area = corners_of(surface_, facet).area() / Dim;
      for (const Index vertex : surface_.facets[facet]) {
        areas[vertex] += area;
      }
    }
    return areas;
  }

  /// In pure noise, about two thirds of the vertices stand against their neighbours.
  [[nodiscard]] bool is_noisy() const {
    constexpr double least_slope = 0.015; // Less does not keep facets from being simplified.
    constexpr double least_share = 0.3;   // Of the area.
    const std::vector<Point<Dim>> areas = vertex_areas();
    std::vector<Point<Dim>> heights = neighbour_means(surface_.vertices);
    for (Index vertex = 0; vertex < count(areas); ++vertex) {
      const Point<Dim> normal = areas[vertex].normalized();
      heights[vertex] = normal.dot(heights[vertex] - surface_.vertices[vertex]) * normal;
    }
    const std::vector<Point<Dim>> around = neighbour_means(heights);
    double balance = 0;
    for (Index vertex = 0; vertex < count(areas); ++vertex) {
      const bool is_noise = is_free_[vertex] != 0 && heights[vertex].dot(around[vertex]) < 0 &&
                            heights[vertex].norm() > least_slope * lengths_[vertex];
      balance += ((is_noise ? 1 : 0) - least_share) * areas[vertex].norm();
    }
    return balance > 0 && surface_.normals.empty();
  }

  /// Such as the plane on which a scan was cut, and the borders of groups.
  void hold_flats_and_borders() {
    const Ridges<Dim> ridges(surface_);
    const FacetLabels labels(count(surface_.facets), surface_.groups);
    for (Index facet = 0; facet < count(surface_.facets); ++facet) {
      const Point<Dim> normal = corners_of(surface_, facet).area().normalized();
      int in_plane = 0;
      for (Index side = Dim * facet; side < Dim * (facet + 1); ++side) {
        const Index other = ridges.across(side);
        if (other == no_index || labels.of_facet[other / Dim] != labels.of_facet[facet]) {
          for (const Index vertex : Ridges<Dim>::ends(surface_, side)) {
            is_free_[vertex] = 0;
          }
        } else if (normal.dot(corners_of(surface_, other / Dim).area().normalized()) > 1 - 1e-9) {
          ++in_plane;
        }
      }
      for (int i = 0; i < Dim && in_plane >= 2; ++i) {
        is_free_[surface_.facets[facet][i]] = 0;
      }
    }
  }

  Surface<Dim>& surface_;
  double size_;
  std::vector<int> weights_;    ///< The number of edges from each vertex.
  std::vector<double> lengths_; ///< That of the longest.
  std::vector<int> is_free_;
};

} // namespace polyspline::detail
