/// \file
/// The smooth surface through the vertices of a faceted one.
///
/// Over the point p of a facet, with the barycentric coordinates b, the normal n is the unit mean
/// of the corners' normals n_i. The surface is at p + t n, where the sum of
///
///     b_i (n_i + n) . (p + t n - p_i)
///
/// vanishes, as each of its terms does on a sphere or a cylinder. A cubic along each edge, which is
/// zero on those, then makes it tangent to the corners' planes on any shape.
#pragma once

#include <polyspline/mesh/curve/true_surface.hpp>
#include <polyspline/mesher/surface/facet_tree.hpp>
#include <polyspline/mesher/surface/normals.hpp>

#include <memory>

namespace polyspline::detail {

/// The barycentric coordinates of the point of a facet's plane that lies along `direction` from x.
template <int Dim>
Point<Dim> barycentric(const Corners<Dim>& corners, const Point<Dim>& x,
                       const Point<Dim>& direction) {
  Point<Dim> shares;
  for (int i = 0; i < Dim; ++i) {
    const Point<Dim> area = area_vector(corners[(i + 1) % Dim] - x, corners[(i + 2) % Dim] - x);
    shares[i] = (Dim == 2 && i == 1 ? -1 : 1) * area.dot(direction);
  }
  return shares / shares.sum();
}

template <int Dim> double distance_to_facet(const Corners<Dim>& corners, const Point<Dim>& x) {
  if (const Point<Dim> area = corners.area(); barycentric(corners, x, area).minCoeff() >= 0) {
    return std::abs(area.dot(x - corners[0])) / area.norm();
  }
  double squared = std::numeric_limits<double>::max();
  for (int i = 0; i < Dim; ++i) {
    const Point<Dim> edge = corners[(i + 1) % Dim] - corners[i];
    const Point<Dim> offset = x - corners[i];
    const double share = std::clamp(offset.dot(edge) / edge.squaredNorm(), 0.0, 1.0);
    squared = std::min(squared, (offset - share * edge).squaredNorm());
  }
  return std::sqrt(squared);
}

template <int Dim> class SmoothSurface {
public:
  /// The facets face one way. They have these `normals`, or else their own.
  explicit SmoothSurface(Surface<Dim> surface, std::vector<Point<Dim>> normals = {})
      : surface_(std::move(surface)), tree_(surface_), facet_normals_(std::move(normals)) {
    const Ridges<Dim> ridges(surface_);
    if (facet_normals_.empty()) {
      facet_normals_ = facet_normals(surface_, ridges, rounding_of(surface_));
    }
    PatchFinder<Dim> patches(surface_, ridges, facet_normals_);
    normals_ = NormalFinder<Dim>(surface_, ridges, facet_normals_, patches).normals;
    patch_of = std::move(patches.of_facet);
    is_flat = std::move(patches.is_flat);
  }
  SmoothSurface(const SmoothSurface&) = delete;
  SmoothSurface& operator=(const SmoothSurface&) = delete;

  std::vector<Index> patch_of; ///< For each facet.
  std::vector<char> is_flat;   ///< For each patch.

  /// See `TrueSurface`.
  std::optional<Foot<Dim>> operator()(const FootQuery<Dim>& query) const {
    Index nearest = no_index;
    double distance = query.reach;
    const auto offer = [&](Index facet) {
      if ((query.patch == no_index || query.patch == patch_of[facet]) &&
          facet_normals_[facet].dot(query.facing) >= 0) {
        const double found = distance_to_facet(corners_of(surface_, facet), query.point);
        if (found < distance || (found == distance && facet > nearest)) {
          nearest = facet;
          distance = found;
        }
      }
    };
    // A scan has thousands of facets within reach, and most points are far nearer than that.
    for (const double share : {1.0 / 64, 1.0 / 16, 1.0 / 4, 1.0}) {
      const double radius = std::min(share * query.reach, distance);
      tree_.for_each_near(query.point, query.point, radius, offer);
      if (distance <= radius) {
        break;
      }
    }
    return nearest == no_index ? std::nullopt : std::optional(foot(nearest, query.point, distance));
  }

private:
  [[nodiscard]] Foot<Dim> foot(Index facet, const Point<Dim>& x, double distance) const {
    const Corners<Dim> p = corners_of(surface_, facet);
    const std::array<Point<Dim>, Dim>& n = normals_[facet];
    Foot<Dim> result{p[0], facet_normals_[facet], distance, patch_of[facet],
                     is_flat[patch_of[facet]] != 0};
    Point<Dim>& normal = result.normal;
    Point<Dim> b = barycentric(p, x, normal);
    if (!result.is_flat && std::isfinite(b.sum())) {
      for (int step = 0; step < 3; ++step) {
        // A facet is continued by twice its own size at most.
        const double beyond = std::max(1.0, -b.minCoeff() / 2);
        b = b / beyond + Point<Dim>(Point<Dim>::Constant((1 - 1 / beyond) / Dim));
        result.point = normal = Point<Dim>::Zero();
        for (int i = 0; i < Dim; ++i) {
          result.point += b[i] * p[i];
          normal += b[i] * n[i];
        }
        normal.normalize();
        b = step < 2 ? barycentric(p, x, normal) : b;
      }
      double rise = 0;
      double run = 0;
      double cubic = 0;
      for (int i = 0; i < Dim; ++i) {
        rise += b[i] * (n[i] + normal).dot(p[i] - result.point);
        run += b[i] * (n[i] + normal).dot(normal);
        for (int j = 0; j < i; ++j) {
          cubic += b[i] * b[j] * (b[i] - b[j]) * (n[i] + n[j]).dot(p[i] - p[j]) / 2;
        }
      }
      result.point += (rise / run + cubic) * normal;
    }
    result.point = x - normal.dot(x - result.point) * normal;
    return result;
  }

  Surface<Dim> surface_;
  FacetTree<Dim> tree_;
  std::vector<Point<Dim>> facet_normals_;
  CornerNormals<Dim> normals_;
};

/// The true surface of a closed one whose facets face outwards.
template <int Dim> TrueSurface<Dim> true_surface(Surface<Dim> surface) {
  return [smooth = std::make_shared<const SmoothSurface<Dim>>(std::move(surface))](
             const FootQuery<Dim>& query) { return (*smooth)(query); };
}

} // namespace polyspline::detail
