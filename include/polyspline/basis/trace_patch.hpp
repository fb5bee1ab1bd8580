/// \file
/// The trace on a facet, of the geometric map or of a vector field, at any point of it.
#pragma once

#include <polyspline/basis/skeleton.hpp>

namespace polyspline::detail {

/// The quadratic on an edge or a face with the Bernstein coefficients `coefficient(entity)`.
template <int Dim> class TracePatch {
public:
  template <class Coefficient>
  TracePatch(const Topology<Dim>& topology, Index facet, const Coefficient& coefficient) {
    const auto loop = topology.facet_vertices[facet];
    patch_.size = count(loop);
    Point<Dim> middle = Point<Dim>::Zero();
    for (int i = 0; i < patch_.size; ++i) {
      patch_.corners[i] = coefficient(loop[i]);
      middle += patch_.corners[i] / patch_.size;
    }
    for (int i = 0; i < (Dim == 2 ? 1 : patch_.size); ++i) {
      const Index edge = topology.first[1] + (Dim == 2 ? facet : topology.facet_edges(facet)[i]);
      const Point<Dim> chord = (patch_.corners[i] + patch_.corners[(i + 1) % patch_.size]) / 2;
      bulges_[i] = (coefficient(edge) - chord) / 2;
      middle += bulges_[i];
    }
    if (patch_.size == 4) {
      bulges_[4] = (coefficient(topology.facet_entity(facet)) - middle) / 4;
    }
    patch_.bulges = bulges_.data();
  }
  /// The facet itself.
  TracePatch(const Skeleton<Dim>& skeleton, Index facet)
      : TracePatch(skeleton.topology, facet,
                   [&](Index entity) { return skeleton.points[entity]; }) {}
  TracePatch(const TracePatch&) = delete;
  TracePatch& operator=(const TracePatch&) = delete;

  const Patch<Dim>* operator->() const { return &patch_; }
  const Patch<Dim>& operator*() const { return patch_; }

private:
  Patch<Dim> patch_;
  std::array<Point<Dim>, 5> bulges_;
};

/// The parameters inside a patch that are nearest to those given.
template <int Dim> Point<Dim - 1> clamped_to(const Patch<Dim>& patch, Point<Dim - 1> t) {
  for (int axis = 0; axis < Dim - 1; ++axis) {
    t[axis] = std::clamp(t[axis], 0.0, 1.0);
  }
  return patch.size == 3 && t.sum() > 1 ? t / t.sum() : t;
}

/// The multilinear function on a patch that is 1 at a corner, and 0 at the others.
template <int Dim>
double corner_weight(const Patch<Dim>& patch, int corner, const Point<Dim - 1>& t) {
  if (patch.size == Dim) {
    return corner == 0 ? 1 - t.sum() : t[corner - 1];
  }
  double weight = 1;
  for (int axis = 0; axis < Dim - 1; ++axis) {
    weight *= 1 - std::abs(t[axis] - patch.parameter(corner)[axis]);
  }
  return weight;
}

/// The parameters of the point of a patch that is nearest to x.
template <int Dim> Point<Dim - 1> nearest_on(const Patch<Dim>& patch, const Point<Dim>& x) {
  Point<Dim - 1> t = patch.middle();
  for (int step = 0; step < 12; ++step) {
    const FacetPoint<Dim> at = patch.at(t);
    const Point<Dim> miss = x - patch.corners[0] - at.offset;
    const std::array columns{at.area(), at.along, at.across};
    const Point<Dim> shares = inverse<Dim>(Tensor<Dim>(columns[0].data())) * miss;
    const Point<Dim - 1> next = clamped_to(patch, t + Point<Dim - 1>(shares.data() + 1));
    if (!((next - t).norm() > 1e-9)) {
      break;
    }
    t = next;
  }
  return t;
}

/// A facet in the middle of one of its ridges: of edge i of a face, or at end i of an edge.
template <int Dim> struct RidgePoint {
  Index ridge; ///< Counted among the entities of its dimension.
  Point<Dim> position;
  Point<Dim> normal;
  Point<Dim> inward; ///< The unit tangent that leads away from the ridge.

  RidgePoint(const Skeleton<Dim>& skeleton, Index facet, int i)
      : ridge(Dim == 2 ? skeleton.topology.facet_vertices[facet][i]
                       : skeleton.topology.facet_edges(facet)[i]) {
    const TracePatch<Dim> patch(skeleton, facet);
    const Point<Dim - 1> from = patch->parameter(i);
    const Point<Dim - 1> to = patch->parameter((i + Dim - 2) % patch->size);
    const FacetPoint<Dim> at = patch->at((from + to) / 2);
    position = patch->corners[0] + at.offset;
    normal = at.area().normalized();
    if constexpr (Dim == 2) {
      inward = (i == 0 ? at.along : -at.along).normalized();
    } else {
      inward = cross(normal, (to - from)[0] * at.along + (to - from)[1] * at.across).normalized();
    }
  }
};

} // namespace polyspline::detail
