/// \file
/// The local-to-global map: one sparse matrix from the unknowns to the Bernstein coefficients,
/// which all that follows reads through `DofMap::expand`. Each coefficient is an unknown or a row
/// of them. The rows of quadratic splines and Q1 are nested means of two other coefficients, and so
/// need no storage. Higher degrees build on the same means.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/core/sparse.hpp>

#include <memory>
#include <utility>

namespace polyspline::detail {

/// A constraint: the coefficient `(1 - share) c(a) + share c(b)`. If there is no `b` the entity is
/// free, and `a` is its number among those. In degree 2 that is its unknown.
struct Constraint {
  Index a;
  Index b;
  double share;

  [[nodiscard]] bool is_mean() const { return b != no_index; }
  [[nodiscard]] bool is_free() const { return b == no_index; }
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

/// The rows of a space whose degree is above 2.
struct HigherRows {
  HigherRows() = default;
  HigherRows(const HigherRows&) = delete;
  HigherRows& operator=(const HigherRows&) = delete;
  virtual ~HigherRows() = default;

  [[nodiscard]] virtual Index local_index(Index coefficient) const = 0;
  /// It lasts until this thread's next call.
  [[nodiscard]] virtual std::span<const Entry> row(Index coefficient) const = 0;
  /// The unknown in a slot of a free entity. Neighbours may share it.
  [[nodiscard]] virtual Index unknown_in(Index entity, int slot) const = 0;
};

/// A *local index* is what a local function multiplies: unknown `local` if that is not negative,
/// and else the constrained coefficient `~local`.
struct DofMap {
  Buffer<Constraint> constraints; ///< For each entity.
  Buffer<Index> entity_of;        ///< For each unknown, the first entity that has it.
  std::shared_ptr<const HigherRows> higher = {};

  [[nodiscard]] Index size() const { return count(entity_of); }
  [[nodiscard]] Index local_index(Index coefficient) const {
    if (higher) {
      return higher->local_index(coefficient);
    }
    return constraints[coefficient].is_free() ? constraints[coefficient].a : ~coefficient;
  }
  [[nodiscard]] Index entity(Index local) const {
    return local < 0 ? ~local % count(constraints) : entity_of[local];
  }

  /// Calls `visit(unknown, weight)` on each term of a local index.
  template <class Visit> void expand(Index local, const Visit& visit) const {
    if (local >= 0) {
      visit(local, 1.0);
    } else if (higher) {
      for (const Entry& term : higher->row(~local)) {
        visit(term.column, term.value);
      }
    } else {
      for_each_source(constraints, ~local, 1.0,
                      [&](Index entity, double weight) { visit(constraints[entity].a, weight); });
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
DofMap number_unknowns(const Skeleton<Dim>& skeleton, Buffer<Constraint> constraints) {
  DofMap map{std::move(constraints), {}};
  Buffer<std::uint8_t> waiting(map.constraints.size());
  parallel_for(count(waiting),
               [&](Index entity) { waiting[entity] = map.constraints[entity].is_free() ? 1 : 0; });
  const auto meet = [&](Index entity) {
    if (std::exchange(waiting[entity], 0) != 0) {
      map.entity_of.push_back(entity);
    }
  };
  for (Index cell = 0; cell < skeleton.mesh.cell_count(); ++cell) {
    std::ranges::for_each(skeleton.cell_entities[cell], meet);
    if (skeleton.degree > net_degree) { // Then triangles and other cells have coefficients too.
      for (const Index coefficient : skeleton.cell_coefficients[cell]) {
        meet(coefficient % count(waiting));
      }
    }
  }
  parallel_for(map.size(), [&](Index dof) { map.constraints[map.entity_of[dof]].a = dof; });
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
