/// \file
/// Faces that slide. Where one lies across an axis, that component is simply fixed. Elsewhere the
/// integral of u.n against each trace function vanishes, separately on each smooth patch. Unlike a
/// normal at each unknown, this keeps the order and a constant pressure on any curved mesh.
#pragma once

#include <polyspline/assembly/facet_view.hpp>
#include <polyspline/assembly/placed_condition.hpp>
#include <polyspline/basis/trace_patch.hpp>
#include <polyspline/core/disjoint_sets.hpp>

#include <map>
#include <vector>

namespace polyspline::detail {

/// Whether all control points of an entity have the same coordinate along an axis.
template <int Dim> bool lies_across(const Discretisation<Dim>& space, Index entity, int axis) {
  constexpr double rounding = 1e-9;
  Box<Dim> box;
  const Trace trace(space, entity);
  for (const Index part : trace.entities()) {
    box.extend(space.points[part]);
  }
  return box.max[axis] - box.min[axis] <= rounding * (box.max - box.min).norm();
}

template <int Dim> PlacedCondition fixing(PlacedCondition condition, int axis) {
  condition.kind = ConditionKind::dirichlet;
  condition.value = std::vector<double>(Dim);
  condition.fixed.assign(Dim, false);
  condition.fixed[axis] = true;
  condition.selection = {};
  return condition;
}

/// Throws `InputError` if a Dirichlet condition moves a face along the normal that it slides on.
template <int Dim>
void check_sliding(const Problem<Dim>& problem, const PlacedCondition& sliding,
                   const PlacedCondition& dirichlet) {
  constexpr double tolerated = 1e-3;
  const std::vector<Index>& held = dirichlet.selection.entities;
  for (const Index entity : sliding.selection.entities) {
    if (!std::binary_search(held.begin(), held.end(), entity)) {
      continue;
    }
    const FacetView<Dim> facet(*problem.space, entity);
    const Point<Dim> x = facet.middle();
    Point<Dim> value;
    dirichlet.value.evaluate<Dim>({&x, 1}, value.data(), dirichlet.name);
    const Point<Dim> normal = facet.normal();
    double free_part = 0;
    for (int a = 0; a < Dim; ++a) {
      value[a] *= dirichlet.fixes(a) ? 1 : 0;
      free_part += dirichlet.fixes(a) ? 0 : std::abs(normal[a]);
    }
    if (free_part < tolerated && std::abs(value.dot(normal)) > tolerated * value.norm()) {
      throw InputError(text(dirichlet.name, " contradicts ", sliding.name, ": at ", place(x),
                            " it moves the face along its normal. Leave out one of them there."));
    }
  }
}

/// Takes from the sliding supports the faces that lie across an axis, and puts Dirichlet conditions
/// for those before all others. The axis of a body of revolution gets one too.
template <int Dim>
void fix_normal_components(const Problem<Dim>& problem, std::vector<PlacedCondition>& conditions) {
  const Discretisation<Dim>& space = *problem.space;
  std::vector<PlacedCondition> added;
  for (PlacedCondition& condition : conditions) {
    if (condition.kind != ConditionKind::slide) {
      continue;
    }
    for (const PlacedCondition& other : conditions) {
      if (other.kind == ConditionKind::dirichlet) {
        check_sliding(problem, condition, other);
      }
    }
    for (int axis = 0; axis < Dim; ++axis) {
      std::vector<Index>& taken =
          added.emplace_back(fixing<Dim>(condition, axis)).selection.entities;
      for (const Index entity : std::exchange(condition.selection.entities, {})) {
        (lies_across(space, entity, axis) ? taken : condition.selection.entities).push_back(entity);
      }
    }
  }
  if (const Integrand<Dim>& form = problem.form.integrand(); form.is_revolved()) {
    PlacedCondition axis = fixing<Dim>({{ConditionKind::dirichlet}, "the axis", {}, no_index}, 0);
    const auto is_on_axis = [&](Index part) { return space.points[part][0] < form.axis_radius; };
    for (const Index facet : boundary_facets(space.topology)) {
      space.topology.for_each_in_closure(space.topology.facet_entity(facet), [&](Index entity) {
        if (const Trace trace(space, entity); std::ranges::all_of(trace.entities(), is_on_axis)) {
          axis.selection.entities.push_back(entity);
        }
      });
    }
    axis.selection.entities = distinct(axis.selection.entities);
    added.push_back(std::move(axis));
  }
  conditions.insert(conditions.begin(), added.begin(), added.end());
}

/// The sets of facets that no sharp edge divides.
template <int Dim>
DisjointSets smooth_patches(const Discretisation<Dim>& space,
                            const std::vector<FacetView<Dim>>& facets) {
  DisjointSets patches(count(facets));
  const auto normal = [&](Index position, int ridge) {
    const Index facet = facets[position].entity - space.topology.first[Dim - 1];
    return RidgePoint<Dim>(space, facet, ridge).normal;
  };
  for_each_neighbour(space.topology, facets, [&](Index a, int i, Index b, int j) {
    if (std::abs(normal(a, i).dot(normal(b, j))) > sharp_cosine) {
      patches.join(a, b);
    }
  });
  return patches;
}

/// Adds the rows of all sliding supports, and marks the unknowns that they belong to as `taken`.
template <int Dim>
void constrain_sliding(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions,
                       std::vector<char>& taken) {
  constexpr double least_free = 0.02; // Of the normal's square. Below it, it is as good as fixed.
  constexpr double flat = 1e-6;
  const Discretisation<Dim>& space = *problem.space;
  const std::vector<Claimed> claims =
      last_conditions(conditions, [](const auto& c) { return c.kind == ConditionKind::slide; });
  if (space.sharing.total(count(claims)) > 0 && !space.sharing.foreign.empty()) {
    throw InputError("under MPI, `slide` takes only planes across an axis. Use one process.");
  }
  std::vector<FacetView<Dim>> facets;
  for (const Claimed& claim : claims) {
    facets.emplace_back(space, claim.entity);
  }
  DisjointSets patches = smooth_patches(space, facets);
  std::map<Index, std::map<Index, ConstraintRow>> rows; // By patch, and by unknown.
  std::vector<char> is_curved(facets.size());
  for (Index f = 0; f < count(facets); ++f) {
    const FacetView<Dim>& facet = facets[f];
    const Index patch = patches.find(f);
    const Index support = claims[f].condition->number;
    const Point<Dim> normal = facet.normal();
    const Point<Dim> first_normal = facets[patch].normal();
    const bool is_inner = !space.topology.is_boundary(facet.entity - space.topology.first[Dim - 1]);
    std::vector<char> kept;
    for (const Index dof : facet.unknowns) {
      double free_part = 0;
      for (int a = 0; a < Dim; ++a) {
        free_part += problem.fixed[dof * Dim + a] != 0 ? 0 : normal[a] * normal[a];
      }
      kept.push_back(free_part > least_free ? 1 : 0);
    }
    if (is_inner) {
      throw InputError(text(claims[f].condition->name, " has a face inside the mesh, near ",
                            place(facet.middle()), ". Give only faces of the boundary."));
    }
    problem.constraints.facets.push_back({facet.entity, 0, support});
    const Index size = count(kept);
    std::vector<Point<Dim>> integrals(size * size, Point<Dim>::Zero());
    Trace trace = facet.trace;
    trace.suit_curvature<Dim>(space.points);
    for (const auto& sample : trace.rule->samples) {
      const TracePoint<Dim> point = trace.map(space.points, sample);
      const double weight = point.weight * problem.weight(facet.entity, point.position);
      const std::vector<double> values = facet.values(sample.values);
      std::vector<double> tests = values;
      share_out(tests, kept);
      for (Index k = 0; k < size * size; ++k) {
        integrals[k] += weight * tests[k / size] * values[k % size] * point.normal;
      }
      is_curved[patch] =
          is_curved[patch] != 0 || (point.normal - first_normal).norm() > flat ? 1 : 0;
    }
    for (Index i = 0; i < size; ++i) {
      for (int a = 0; a < Dim && kept[i] != 0; ++a) {
        ConstraintRow& row = rows[patch][facet.unknowns[i]];
        row.place = support;
        row.shares.push_back({{facet.entity, a, support}, 0});
        for (Index j = 0; j < size; ++j) {
          row.terms[facet.unknowns[j] * Dim + a] += integrals[i * size + j][a];
          row.shares.back().weight += integrals[i * size + j][a];
        }
      }
    }
  }
  for (auto& [patch, own] : rows) {
    for (auto& [dof, row] : own) {
      taken[dof] = 1;
      row.firmness = 1.0 / count(own);
      row.is_curved = is_curved[patch] != 0;
      problem.constraints.add(std::move(row), problem.size());
    }
  }
}

} // namespace polyspline::detail
