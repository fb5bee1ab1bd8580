/// \file
/// The translations and rotations of a rigid body, and what holds them.
#pragma once

#include <polyspline/assembly/problem.hpp>

namespace polyspline::detail {

template <int Dim> inline constexpr int most_motions = Dim * (Dim + 1) / 2;

/// Weights of the translations along each axis, then of the rotations.
template <int Dim> using Motion = Point<most_motions<Dim>>;

/// One component of each elementary motion at the point `x`, times `one`.
template <int Dim> Motion<Dim> motions_at(int component, double one, const Point<Dim>& x) {
  Motion<Dim> result = Motion<Dim>::Zero();
  result[component] = one;
  for (int r = 0; r < most_motions<Dim> - Dim; ++r) {
    const int from = (r + Dim - 2) % Dim;
    const int to = (from + 1) % Dim;
    result[Dim + r] = component == from ? -x[to] : component == to ? x[from] : 0;
  }
  return result;
}

/// Coordinates in which a box has its middle at the origin and a diagonal of 1, times `one`.
template <int Dim> Point<Dim> within(const Box<Dim>& box, const Point<Dim>& x, double one = 1) {
  return (x - one / 2 * (box.min + box.max)) / (box.max - box.min).norm();
}

/// Calls `visit(entity, component)` on all that Dirichlet conditions and boundary matrices hold.
template <int Dim, class Visit>
void for_each_held(const Problem<Dim>& problem, const Visit& visit) {
  const DofMap& dofs = problem.space->dofs;
  const int components = problem.components();
  for (Index row = 0; row < problem.size(); ++row) {
    if (problem.fixed[row] != 0) {
      visit(dofs.entity_of[row / components], row % components);
    }
  }
  for (const Index local : problem.boundary_indices.items) {
    for (int component = 0; component < components; ++component) {
      visit(dofs.entity(local), component);
    }
  }
}

/// A motion that is held less firmly than this share of the firmest is free.
inline constexpr double negligible_hold = 1e-12;

/// How firmly each two motions of a body are held together: what has no length in it is free.
template <int Dim> struct Hold {
  Tensor<most_motions<Dim>> gram = Tensor<most_motions<Dim>>::Zero();

  void add(int component, const Point<Dim>& x) {
    const Motion<Dim> motions = motions_at<Dim>(component, 1, x);
    for (int k = 0; k < gram.size(); ++k) {
      gram.data()[k] += motions[k % most_motions<Dim>] * motions[k / most_motions<Dim>];
    }
  }

  /// Holds each of the components in a set of bits everywhere.
  void ground(unsigned components) {
    for (unsigned k = 0; k < Dim * corner_count<Dim>; ++k) {
      if ((components >> (k % Dim) & 1U) != 0) {
        Point<Dim> corner;
        for (unsigned axis = 0; axis < Dim; ++axis) {
          corner[axis] = (k / Dim >> axis & 1U) - 0.5;
        }
        add(static_cast<int>(k % Dim), corner);
      }
    }
  }
};

} // namespace polyspline::detail
