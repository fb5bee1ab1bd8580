/// \file
/// The local-to-global map: one sparse matrix from the unknowns to the Bernstein coefficients,
/// which all that follows reads through `DofMap::expand`. Each coefficient is an unknown or a row
/// of them. The rows of splines and Q1 are nested means of two other coefficients, and so need no
/// storage. Any other constraint, such as a tie between faces, is a stored row.
#pragma once

#include <polyspline/basis/skeleton.hpp>

#include <utility>

namespace polyspline::detail {

/// A constraint: the coefficient `(1 - share) c(a) + share c(b)`. If there is no `b` it is the
/// unknown `a`, and if `b` is `stored_row` it is row `a` of the map.
struct Constraint {
  static constexpr Index stored_row = -2;

  Index a;
  Index b;
  double share;

  [[nodiscard]] bool is_mean() const { return b >= 0; }
  [[nodiscard]] bool is_free() const { return b == no_index; }
};

/// The coefficient at `entity`, which is no mean, is the weighted sum of others that are free or
/// means.
struct Tie {
  Index entity;
  std::vector<std::pair<Index, double>> terms;
};

inline constexpr Constraint no_constraint{no_index, no_index, 0};

/// Calls `visit(entity, weight)` on the entities, no means themselves, whose combination is the
/// coefficient at `entity`.
template <int Depth = 3, class Visit>
void for_each_source(const Buffer<Constraint>& constraints, Index entity, double weight,
                     const Visit& visit) {
  if constexpr (Depth > 0) {
    if (const Constraint& constraint = constraints[entity]; constraint.is_mean()) {
      for (int side = 0; side < 2; ++side) {
        for_each_source<Depth - 1>(constraints, side == 0 ? constraint.a : constraint.b,
                                   weight * (side == 0 ? 1 - constraint.share : constraint.share),
                                   visit);
      }
      return;
    }
  }
  visit(entity, weight);
}

/// A *local index* is what a local function multiplies: unknown `local` if that is not negative,
/// and else the constrained coefficient at entity `~local`.
struct DofMap {
  Buffer<Constraint> constraints;             ///< For each entity.
  Buffer<Index> entity_of;                    ///< For each unknown.
  Jagged<std::pair<Index, double>> rows = {}; ///< The unknowns and weights of each tie.

  [[nodiscard]] Index size() const { return count(entity_of); }
  [[nodiscard]] Index local_index(Index entity) const {
    return constraints[entity].is_free() ? constraints[entity].a : ~entity;
  }
  [[nodiscard]] Index entity(Index local) const { return local < 0 ? ~local : entity_of[local]; }

  /// Calls `visit(unknown, weight)` on each term of a local index.
  template <class Visit> void expand(Index local, const Visit& visit) const {
    if (local >= 0) {
      visit(local, 1.0);
    } else {
      for_each_source(constraints, ~local, 1.0, [&](Index entity, double weight) {
        const Constraint& constraint = constraints[entity];
        const std::pair own{constraint.a, 1.0};
        for (const auto& term : constraint.is_free() ? std::span(&own, 1) : rows[constraint.a]) {
          visit(term.first, weight * term.second);
        }
      });
    }
  }

  /// A local index's value, where unknown i is `values[i * stride]`.
  [[nodiscard]] double value(Index local, const double* values, int stride) const {
    double sum = 0;
    expand(local, [&](Index dof, double weight) {
      sum += weight * values[std::size_t{1} * dof * stride];
    });
    return sum;
  }
};

/// Numbers the free entities as the cells meet them, so that neighbours are close in every vector.
template <int Dim>
DofMap number_unknowns(const Skeleton<Dim>& skeleton, Buffer<Constraint> constraints,
                       std::span<const Tie> ties = {}) {
  DofMap map{std::move(constraints), {}};
  for (Index row = 0; row < count(ties); ++row) {
    map.constraints[ties[row].entity] = {row, Constraint::stored_row, 0};
  }
  Buffer<std::uint8_t> waiting(map.constraints.size());
  parallel_for(count(waiting),
               [&](Index entity) { waiting[entity] = map.constraints[entity].is_free() ? 1 : 0; });
  for (const Index entity : skeleton.cell_entities.items) {
    if (waiting[entity] != 0) {
      waiting[entity] = 0;
      map.entity_of.push_back(entity);
    }
  }
  parallel_for(map.size(), [&](Index dof) { map.constraints[map.entity_of[dof]].a = dof; });
  for (const Tie& tie : ties) {
    for (const auto& term : tie.terms) {
      for_each_source(map.constraints, term.first, term.second, [&](Index entity, double weight) {
        if (!map.constraints[entity].is_free()) {
          throw InputError(text("the constraint near ", place(skeleton.points[tie.entity]),
                                " depends on another. Tie both to what is free."));
        }
        map.rows.items.emplace_back(map.constraints[entity].a, weight);
      });
    }
    map.rows.close_row();
  }
  return map;
}

/// Constraints that leave every coefficient free, which gives Q2.
inline Buffer<Constraint> no_constraints(Index entities) {
  Buffer<Constraint> constraints(entities);
  parallel_for(entities, [&](Index entity) { constraints[entity] = no_constraint; });
  return constraints;
}

/// Constraints that leave only the vertices free, which gives Q1.
template <int Dim> Buffer<Constraint> multilinear_constraints(const Skeleton<Dim>& skeleton) {
  const Topology<Dim>& topology = skeleton.topology;
  Buffer<Constraint> constraints = no_constraints(topology.entity_count());
  parallel_for(topology.entity_count() - topology.first[1], [&](Index i) {
    const Index entity = topology.first[1] + i;
    const auto constraint = [&](const auto& net) {
      constraints[entity] = {net[net.size() / 2 - 1], net[net.size() / 2 + 1], 0.5};
    };
    if (const Index cell = entity - topology.first[Dim]; cell >= 0) {
      if (skeleton.mesh.shape(cell) == Shape::tensor) {
        constraint(skeleton.cell_entities[cell]);
      }
    } else if (topology.vertices_of(entity).size() == 2) {
      constraint(topology.edge_net(entity));
    } else if (topology.vertices_of(entity).size() == 4) {
      constraint(topology.face_net(entity));
    }
  });
  return constraints;
}

} // namespace polyspline::detail
