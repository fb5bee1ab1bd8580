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

/// Calls `visit(entity, point, component)` on all that Dirichlet conditions and boundary matrices
/// hold.
template <int Dim, class Visit>
void for_each_held(const Problem<Dim>& problem, const Visit& visit) {
  const DofMap& dofs = problem.space->dofs;
  const int components = problem.components();
  for (Index row = 0; row < problem.size(); ++row) {
    if (problem.fixed[row] != 0) {
      visit(dofs.entity_of[row / components], problem.space->point_of(row / components),
            row % components);
    }
  }
  for (const Index local : problem.boundary_indices.items) {
    for (int component = 0; component < components; ++component) {
      visit(dofs.entity(local), problem.space->point_of(local), component);
    }
  }
}

template <int Dim> Index vertex_near(const Discretisation<Dim>& space, Index entity) {
  Index vertex = 0;
  for_each_vertex(space, entity, [&](Index v, double /*weight*/) { vertex = v; });
  return vertex;
}

/// The connected pieces of a whole mesh, where those that a constraint links count as one.
template <int Dim> Connected linked_components(const Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  Connected pieces = connected_components(space.mesh);
  if (problem.constraints.empty() || pieces.size == 1) {
    return pieces;
  }
  std::vector<Index> piece_at(space.mesh.vertex_count());
  for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
    for (const Index vertex : space.mesh.cell(cell)) {
      piece_at[vertex] = pieces.of_cell[cell];
    }
  }
  const auto piece_of = [&](Index row) {
    return piece_at[vertex_near(space, space.dofs.entity_of[row / problem.components()])];
  };
  DisjointSets sets(pieces.size);
  const Jagged<Index>& pattern = problem.constraints.matrix.pattern;
  for (Index row = 0; row < pattern.size(); ++row) {
    for (const Index column : pattern[row]) {
      sets.join(piece_of(pattern[row][0]), piece_of(column));
    }
  }
  std::vector<Index> number(std::exchange(pieces.size, 0), no_index);
  for (Index& piece : pieces.of_cell) {
    Index& index = number[sets.find(piece)];
    piece = index = index == no_index ? pieces.size++ : index;
  }
  return pieces;
}

/// A motion that is held less firmly than this share of the firmest is free.
inline constexpr double negligible_hold = 1e-12;

/// How firmly each two motions of a body are held together: what has no length in it is free.
template <int Dim> struct Hold {
  Tensor<most_motions<Dim>> gram = Tensor<most_motions<Dim>>::Zero();
  /// What of that may be due to curved facets, which are not quite the surface that they stand for.
  Tensor<most_motions<Dim>> noise = Tensor<most_motions<Dim>>::Zero();

  void add(int component, const Point<Dim>& x) {
    const Motion<Dim> motions = motions_at<Dim>(component, 1, x);
    gram += outer(motions, motions);
  }

  /// Adds a row of the constraints, with coordinates `within` a box.
  void add(const Problem<Dim>& problem, Index row, const Box<Dim>& box) {
    constexpr double tilt = 3e-3; // Of the normals, in the mean.
    const Discretisation<Dim>& space = *problem.space;
    const ConstraintRow& data = problem.constraints.rows[row];
    const int components = problem.components();
    Motion<Dim> resisted = Motion<Dim>::Zero();
    Point<Dim> middle = Point<Dim>::Zero();
    double length = 0;
    problem.constraints.matrix.for_each(row, [&](Index column, double c) {
      const Point<Dim> x = within(box, space.point_of(column / components));
      resisted += c * motions_at<Dim>(column % components, 1, x);
      middle += std::abs(c) * x;
      length += std::abs(c);
    });
    // What is left of terms that cancel, as under a translation of periodic faces, holds nothing.
    for (int k = 0; k < resisted.size(); ++k) {
      resisted[k] = std::abs(resisted[k]) > 1e-10 * length ? resisted[k] / length : 0;
    }
    gram += data.firmness * outer(resisted, resisted);
    for (int a = 0; a < components && data.is_curved; ++a) {
      const Motion<Dim> motions = motions_at<Dim>(a, 1, middle / length);
      noise += data.firmness * tilt * tilt * outer(motions, motions);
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
