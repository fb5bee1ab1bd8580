/// \file
/// What the mesher must keep of a surface: groups, flat faces, sharp edges and thin walls.
///
/// From here on lengths are in units of the cell size.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/core/parallel.hpp>
#include <polyspline/mesher/surface.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>
#include <polyspline/mesher/surface/facets.hpp>

#include <numeric>
#include <vector>

namespace polyspline::detail {

/// A part of the surface whose border stays a chain of edges. If it is flat, it stays flat.
template <int Dim> struct Region {
  std::vector<Index> groups;
  bool is_flat = false;
  Point<Dim> normal = Point<Dim>::Zero(); ///< If it is flat.
  Point<Dim> point = Point<Dim>::Zero();
  double area = 0;

  /// The axis to which a flat region is perpendicular, or -1.
  [[nodiscard]] int axis() const {
    int largest = 0;
    return normal.cwiseAbs().maxCoeff(&largest) > 1 - 1e-10 ? largest : -1;
  }
};

/// What a facet of the boundary inherits from the input.
struct FacetTag {
  Index region = no_index;
  float tolerance = 0; ///< How far it may move.
};

/// A closed surface with a tag on each facet.
template <int Dim> struct TaggedSurface {
  Surface<Dim> surface;
  std::vector<FacetTag> tags;
};

/// Divides a closed surface into regions.
template <int Dim> class RegionFinder {
public:
  std::vector<Region<Dim>> regions;
  std::vector<Index> region_of;

  explicit RegionFinder(const Surface<Dim>& surface)
      : surface_(surface), ridges_(surface), facets_(count(surface.facets)), sets_(facets_),
        is_flat_(facets_), labels_(facets_, surface.groups) {
    const Box<Dim> box = box_of(surface);
    noise_ = std::min(1e-5 * (box.max - box.min).maxCoeff(), 1e-3);
    normal_ = facet_normals(surface, ridges_, 0.1 * noise_);
    for (Index facet = 0; facet < facets_; ++facet) {
      area_.push_back(corners_of(surface, facet).area().norm());
    }
    const std::vector<Index> seed_of = find_flats();
    join([&](Index a, Index b) { return normal_[a].dot(normal_[b]) > sharp_cosine; });
    // Sharp edges round a tiny region are noise or detail, and only the tolerance guards them.
    std::vector<double> area = set_areas();
    join([&](Index a, Index b) { return std::max(area[a], area[b]) < least_area; });
    area = set_areas();
    std::vector<bool> absorbed(facets_);
    const std::vector<Index> before = roots();
    join([&](Index a, Index b) {
      const bool joins = area[a] < least_area && area[b] >= least_area && !absorbed[before[a]];
      absorbed[before[a]] = absorbed[before[a]] || joins;
      return joins;
    });
    region_of.resize(facets_);
    for (Index facet = 0; facet < facets_; ++facet) {
      const Index root = sets_.find(facet);
      region_of[facet] = root == facet ? count(regions) : region_of[root];
      if (root == facet) {
        const Index seed = seed_of[facet];
        regions.push_back({labels_.groups[labels_.of_facet[facet]], is_flat_[facet],
                           is_flat_[facet] ? normal_[seed] : Point<Dim>::Zero(),
                           corners_of(surface, seed)[0]});
      }
      regions[region_of[facet]].area += area_[facet];
    }
  }

private:
  static constexpr double least_area = 0.25;

  /// Grows a plane from each facet, largest first. Returns the facet that each was reached from.
  std::vector<Index> find_flats() {
    std::vector<Index> order(facets_);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return area_[a] > area_[b]; });
    std::vector<Index> seed_of(facets_, no_index);
    std::vector<Index> members;
    for (const Index seed : order) {
      if (seed_of[seed] != no_index) {
        continue;
      }
      seed_of[seed] = seed;
      members.assign(1, seed);
      for (std::size_t next = 0; next < members.size(); ++next) {
        for (int i = 0; i < Dim; ++i) {
          const Index other = ridges_.across(Dim * members[next] + i);
          if (other != no_index && seed_of[other / Dim] == no_index &&
              is_coplanar(seed, other / Dim)) {
            seed_of[other / Dim] = seed;
            members.push_back(other / Dim);
          }
        }
      }
      if (is_face(members, seed_of)) {
        for (const Index facet : members) {
          is_flat_[facet] = true;
          sets_.join(seed, facet);
        }
      }
    }
    return seed_of;
  }

  [[nodiscard]] bool is_coplanar(Index seed, Index facet) const {
    const Point<Dim>& origin = surface_.vertices[surface_.facets[seed][0]];
    const Corners<Dim> corners = corners_of(surface_, facet);
    return labels_.of_facet[seed] == labels_.of_facet[facet] &&
           normal_[seed].dot(normal_[facet]) > sharp_cosine &&
           std::all_of(corners.begin(), corners.end(), [&](const Point<Dim>& corner) {
             return std::abs(normal_[seed].dot(corner - origin)) <= noise_;
           });
  }

  /// Whether coplanar facets are a flat face by design, not a strip of a curved one.
  [[nodiscard]] bool is_face(const std::vector<Index>& members,
                             const std::vector<Index>& seed_of) const {
    double area = 0;
    double border = 0;
    double sharp = 0;
    for (const Index facet : members) {
      area += area_[facet];
      for (int i = 0; i < Dim; ++i) {
        const Index other = ridges_.across(Dim * facet + i);
        if (other == no_index || seed_of[other / Dim] != seed_of[facet]) {
          const double length = corners_of(surface_, facet).ridge_measure(i);
          border += length;
          if (other == no_index || normal_[facet].dot(normal_[other / Dim]) <= sharp_cosine) {
            sharp += length;
          }
        }
      }
    }
    const bool is_aligned = normal_[members[0]].cwiseAbs().maxCoeff() > 1 - 1e-10;
    const bool is_wide = area > 0.25 * border;
    return is_wide ? is_aligned || sharp > 0.1 * border
                   : sharp > 0.6 * border && (is_aligned || area > least_area);
  }

  /// Joins the neighbouring facets of one label, off the flat faces, for which `joins` holds.
  template <class Joins> void join(const Joins& joins) {
    for (Index side = 0; side < Dim * facets_; ++side) {
      if (const Index other = ridges_.across(side); other != no_index) {
        const Index a = side / Dim;
        const Index b = other / Dim;
        if (!is_flat_[a] && !is_flat_[b] && labels_.of_facet[a] == labels_.of_facet[b] &&
            joins(a, b)) {
          sets_.join(a, b);
        }
      }
    }
  }

  std::vector<Index> roots() {
    std::vector<Index> root(facets_);
    for (Index facet = 0; facet < facets_; ++facet) {
      root[facet] = sets_.find(facet);
    }
    return root;
  }

  /// For each facet, the area of its set.
  std::vector<double> set_areas() {
    std::vector<double> area(facets_);
    for (Index facet = 0; facet < facets_; ++facet) {
      area[sets_.find(facet)] += area_[facet];
    }
    for (Index facet = 0; facet < facets_; ++facet) {
      area[facet] = area[sets_.find(facet)];
    }
    return area;
  }

  const Surface<Dim>& surface_;
  Ridges<Dim> ridges_;
  Index facets_;
  DisjointSets sets_;
  std::vector<bool> is_flat_;
  double noise_ = 0; ///< Deviations below this come from rounding the file's coordinates.
  std::vector<double> area_;
  std::vector<Point<Dim>> normal_;
  FacetLabels labels_;
};

/// Tags each facet with its region and with `tolerance`, or with a tenth of the wall or the gap at
/// the facet where that is less.
template <int Dim>
std::vector<FacetTag> tag_facets(const Surface<Dim>& surface, const std::vector<Index>& region_of,
                                 double tolerance) {
  const FacetTree<Dim> tree(surface);
  std::vector<FacetTag> tags(surface.facets.size());
  parallel_for(count(tags), [&](Index facet) {
    const Corners<Dim> corners = corners_of(surface, facet);
    const Point<Dim> normal = corners.area().normalized();
    double share = 1;
    tree.for_each_hit(corners.centre(), 10 * tolerance * normal, -1, [&](Index hit, double t) {
      if (corners_of(surface, hit).area().normalized().dot(normal) < -0.7) {
        share = std::min(share, std::max(std::abs(t), 0.01));
      }
    });
    tags[facet] = {region_of[facet], static_cast<float>(share * tolerance)};
  });
  // A thin wall of hardly any area is a crease in a noisy scan.
  const auto is_thin = [&](Index facet) { return tags[facet].tolerance < 0.99 * tolerance; };
  DisjointSets walls(count(surface.vertices));
  for (Index facet = 0; facet < count(tags); ++facet) {
    for (int i = 1; i < Dim && is_thin(facet); ++i) {
      walls.join(surface.facets[facet][0], surface.facets[facet][i]);
    }
  }
  std::vector<double> area(surface.vertices.size());
  for (Index facet = 0; facet < count(tags); ++facet) {
    if (is_thin(facet)) {
      area[walls.find(surface.facets[facet][0])] += corners_of(surface, facet).area().norm();
    }
  }
  for (Index facet = 0; facet < count(tags); ++facet) {
    if (const double own = area[walls.find(surface.facets[facet][0])];
        own < 20 * tolerance * tolerance) {
      tags[facet].tolerance = static_cast<float>(tolerance);
    }
  }
  return tags;
}

} // namespace polyspline::detail
