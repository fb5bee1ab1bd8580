/// \file
/// Divides a surface of flat facets into the patches that its maker meant: each one flat, or
/// smooth.
///
/// Patches end at sharp edges and at the borders of groups. A gentler kink may be a crease between
/// two faces, or one of the many that stand for a curve. To tell them apart, facets are first
/// joined into *planes*. A curve turns steadily: a plane on it has like kinks on opposite sides,
/// and neighbours of like depth. A plane with a vertex inside it, or that is part of no such run
/// and deeper than its neighbours, is a flat face.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesher/surface/facets.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// How far the rounding of a file may have moved the vertices of a surface.
template <int Dim> double rounding_of(const Surface<Dim>& surface) {
  const Box<Dim> box = box_of(surface);
  const double extent = (box.max - box.min).norm();
  return 2e-6 * std::clamp(std::max(box.min.norm(), box.max.norm()), extent / 2, 10 * extent);
}

template <int Dim> class PatchFinder {
public:
  std::vector<Index> of_facet;
  std::vector<char> is_flat; ///< For each patch.

  /// The facets face one way, and have these `normals`.
  PatchFinder(const Surface<Dim>& surface, const Ridges<Dim>& ridges,
              const std::vector<Point<Dim>>& normals)
      : surface_(surface), ridges_(ridges), normals_(normals), facets_(count(surface.facets)),
        labels_(FacetLabels(facets_, surface.groups).of_facet), sets_(facets_), plane_of_(facets_),
        is_curved_(facets_) {
    find_planes();
    find_borders();
    join_runs();
    join_triangles();
    absorb_leftovers();
    join_cad_faces();
    of_facet.resize(facets_);
    for (Index facet = 0; facet < facets_; ++facet) {
      const Index root = sets_.find(facet);
      of_facet[facet] = root == facet ? count(is_flat) : of_facet[root];
      if (root == facet) {
        is_flat.push_back(is_curved_[facet] == 0 ? 1 : 0);
      }
    }
  }

private:
  /// The largest ratio between the kinks, or the depths, that follow each other on one curve.
  static constexpr double alike = 3.5;
  static constexpr Index most_samples = 24; ///< Of the facets or borders of one plane.

  [[nodiscard]] Index cad_face(Index facet) const {
    return surface_.faces.empty() ? no_index : surface_.faces[facet];
  }

  /// The facet across a side, unless a sharp edge or the border of a group is between them.
  [[nodiscard]] Index gentle_neighbour(Index side) const {
    const Index other = ridges_.across(side);
    return other != no_index && labels_[side / Dim] == labels_[other / Dim] &&
                   cad_face(side / Dim) == cad_face(other / Dim) &&
                   normals_[side / Dim].dot(normals_[other / Dim]) > sharp_cosine
               ? other / Dim
               : no_index;
  }

  /// From the normal of a side's facet to that of its neighbour.
  [[nodiscard]] Point<Dim> kink(Index side) const {
    return normals_[ridges_.across(side) / Dim] - normals_[side / Dim];
  }

  /// A plane is named by its first facet.
  void find_planes() {
    const double noise = rounding_of(surface_);
    for (Index side = 0; side < Dim * facets_; ++side) {
      if (const Index other = gentle_neighbour(side); other > side / Dim) {
        const double width =
            std::min(corners_of(surface_, side / Dim).width(), corners_of(surface_, other).width());
        if (kink(side).norm() < std::min(noise / width, 0.01)) {
          sets_.join(side / Dim, other);
        }
      }
    }
    Jagged<Index> planes;
    for (Index facet = 0; facet < facets_; ++facet) {
      plane_of_[facet] = sets_.find(facet);
      planes.push_back({plane_of_[facet]});
    }
    members_ = transpose(planes, facets_);
  }

  /// Lists the gentle sides between the planes that may belong to a curve.
  void find_borders() {
    std::vector<char> on_border(surface_.vertices.size());
    for (Index side = 0; side < Dim * facets_; ++side) {
      const Index other = ridges_.across(side);
      if (other == no_index || plane_of_[other / Dim] != plane_of_[side / Dim]) {
        for (const Index vertex : Ridges<Dim>::ends(surface_, side)) {
          on_border[vertex] = 1;
        }
      }
    }
    std::vector<char> is_face(facets_);
    for (Index side = 0; side < Dim * facets_; ++side) {
      if (on_border[surface_.facets[side / Dim][side % Dim]] == 0) {
        is_face[plane_of_[side / Dim]] = 1;
      }
    }
    for (Index plane = 0; plane < facets_; ++plane) {
      for (const Index facet : members_[plane]) {
        for (Index side = Dim * facet; side < Dim * (facet + 1) && is_face[plane] == 0; ++side) {
          const Index other = gentle_neighbour(side);
          if (other != no_index && plane_of_[other] != plane && is_face[plane_of_[other]] == 0) {
            borders_.items.push_back(side);
          } else if (other != no_index && plane_of_[other] != plane) {
            rims_.items.push_back(side);
          }
        }
      }
      borders_.close_row();
      rims_.close_row();
    }
  }

  /// How far the plane of a side reaches back from it.
  [[nodiscard]] double depth(Index side) const {
    const std::array<Index, 2> ends = Ridges<Dim>::ends(surface_, side);
    const Point<Dim>& origin = surface_.vertices[ends[0]];
    const Point<Dim> along = (surface_.vertices[ends[1]] - origin).normalized();
    double squared = 0;
    const auto extend = [&](Index facet) {
      for (const Index vertex : surface_.facets[facet]) {
        const Point<Dim> offset = surface_.vertices[vertex] - origin;
        squared = std::max(squared, (offset - offset.dot(along) * along).squaredNorm());
      }
    };
    const auto members = members_[plane_of_[side / Dim]];
    extend(side / Dim);
    for (Index i = 0; i < count(members); i += 1 + count(members) / most_samples) {
      extend(members[i]);
    }
    return std::sqrt(squared);
  }

  /// The depth on this side of a border over that on the other.
  [[nodiscard]] double depth_ratio(Index side) const {
    return depth(side) / depth(ridges_.across(side));
  }

  static bool is_near_one(double ratio) { return ratio < alike && ratio > 1 / alike; }

  /// Whether one of `sides` has a kink like that of `side`, which turns on in the same sense.
  [[nodiscard]] bool is_opposed(Index side, std::span<const Index> sides) const {
    const Point<Dim> own = kink(side);
    for (Index i = 0; i < count(sides); i += 1 + count(sides) / most_samples) {
      const Point<Dim> other = kink(sides[i]);
      if (own.dot(other) < -0.25 * own.norm() * other.norm() &&
          is_near_one(own.norm() / other.norm())) {
        return true;
      }
    }
    return false;
  }

  void join(Index side) {
    const Index other = ridges_.across(side) / Dim;
    sets_.join(side / Dim, other);
    is_curved_[plane_of_[side / Dim]] = is_curved_[plane_of_[other]] = 1;
  }

  void join_runs() {
    for (Index plane = 0; plane < facets_; ++plane) {
      for (const Index side : borders_[plane]) {
        if ((is_opposed(side, borders_[plane]) || is_opposed(side, rims_[plane])) &&
            is_near_one(depth_ratio(side))) {
          join(side);
        }
      }
    }
  }

  /// Irregular triangles turn every way, and are no faces of their own. But a short border between
  /// long facets, as from a cylinder to a taper, is a crease unless it is part of a run.
  void join_triangles() {
    for (const bool to_curves : {false, true}) {
      for (const Index side : borders_.items) {
        const Index other = plane_of_[ridges_.across(side) / Dim];
        if (Dim == 3 && members_[plane_of_[side / Dim]].size() == 1 &&
            (to_curves ? is_curved_[other] != 0 : members_[other].size() == 1) &&
            is_near_one(depth_ratio(side)) &&
            depth(side) < alike * corners_of(surface_, side / Dim).ridge_measure(side % Dim)) {
          join(side);
        }
      }
    }
  }

  /// A plane that is nowhere deeper than its neighbours is a gap in their curve.
  void absorb_leftovers() {
    const std::vector<char> was_curved = is_curved_;
    const auto is_shallow = [&](Index side) { return depth_ratio(side) < alike; };
    for (Index plane = 0; plane < facets_; ++plane) {
      const auto sides = borders_[plane];
      if (was_curved[plane] == 0 && std::all_of(sides.begin(), sides.end(), is_shallow)) {
        for (const Index side : sides) {
          if (was_curved[plane_of_[ridges_.across(side) / Dim]] != 0) {
            join(side);
          }
        }
      }
    }
  }

  /// Within a face of a CAD model there is nothing to guess.
  void join_cad_faces() {
    for (Index side = 0; side < Dim * facets_; ++side) {
      const Index other = cad_face(side / Dim) == no_index ? no_index : gentle_neighbour(side);
      if (other != no_index && plane_of_[other] != plane_of_[side / Dim]) {
        join(side);
      }
    }
    for (Index facet = 0; facet < count(surface_.normals); ++facet) {
      const auto& normals = surface_.normals[facet];
      if (std::abs(normals[0].dot(normals[1])) <
          (1 - 1e-9) * normals[0].norm() * normals[1].norm()) {
        is_curved_[plane_of_[facet]] = 1;
      }
    }
  }

  const Surface<Dim>& surface_;
  const Ridges<Dim>& ridges_;
  const std::vector<Point<Dim>>& normals_;
  Index facets_;
  std::vector<Index> labels_;
  DisjointSets sets_;
  std::vector<Index> plane_of_;
  std::vector<char> is_curved_; ///< For each plane.
  Jagged<Index> members_;       ///< The facets of each plane.
  Jagged<Index> borders_;       ///< The gentle sides of each plane, but for its rims.
  Jagged<Index> rims_;          ///< Those towards a plane that has a vertex inside it.
};

} // namespace polyspline::detail
