/// \file
/// Loads that are given by their totals: a force, a heat flow or a moment.
#pragma once

#include <polyspline/assembly/facet_loads.hpp>

#include <vector>

namespace polyspline::detail {

/// The entities over which a total is spread, and the moments of their measure over all parts.
template <int Dim> struct LoadedRegion {
  int dimension = 0;
  std::vector<Index> entities;
  double measure = 0;
  Point<3> centroid = Point<3>::Zero();
  Tensor<3> spread = Tensor<3>::Zero(); ///< The integral of r r^T, with r from the centroid.

  /// Takes the entities of the highest dimension that the condition has.
  LoadedRegion(const Problem<Dim>& problem, const PlacedCondition& condition)
      : entities(condition.selection.entities) {
    const Discretisation<Dim>& space = *problem.space;
    if (space.sharing.total(count(condition.selection.cells)) > 0) {
      throw InputError(condition.name +
                       " names cells. Give faces, edges or vertices, or a source.");
    }
    dimension = static_cast<int>(
        space.sharing.largest(entities.empty() ? 0 : space.topology.dimension_of(entities.back())));
    std::erase_if(entities, [&](Index e) { return space.topology.dimension_of(e) < dimension; });
    for_each_point(problem, [&](const Point<Dim>& x, double weight, auto&&...) {
      measure += weight;
      centroid += weight * as_point<3>(x.data(), Dim);
    });
    measure = space.sharing.total(measure);
    space.sharing.sum(entries_of(centroid));
    centroid = centroid / measure;
    for_each_point(problem, [&](const Point<Dim>& x, double weight, auto&&...) {
      const Point<3> r = as_point<3>(x.data(), Dim) - centroid;
      spread += weight * outer(r, r);
    });
    space.sharing.sum(entries_of(spread));
  }

  /// Calls `visit(x, weight, trace, sample)` on what this part owns. A vertex weighs 1.
  template <class Visit>
  void for_each_point(const Problem<Dim>& problem, const Visit& visit) const {
    const Discretisation<Dim>& space = *problem.space;
    for (const Index entity : entities) {
      if (!space.sharing.owns(entity)) {
        continue;
      }
      const Trace trace(space, entity);
      for (const auto& sample : trace.rule->samples) {
        const TracePoint<Dim> point = trace.map(space.points, sample);
        visit(point.position,
              dimension == 0 ? 1 : point.weight * problem.weight(entity, point.position), trace,
              sample);
      }
    }
  }
};

/// The traction a x r whose moment about the centroid is the condition's value there.
template <int Dim>
Function moment_traction(const LoadedRegion<Dim>& region, const PlacedCondition& condition) {
  constexpr double rounding = 1e-12; // It keeps a straight edge's inertia from being singular.
  const Point<Dim> middle(region.centroid.data());
  Point<3> total = Point<3>::Zero();
  condition.value.evaluate<Dim>({&middle, 1}, total.data() + (Dim == 2 ? 2 : 0), condition.name);
  const double polar = region.spread(0, 0) + region.spread(1, 1) + region.spread(2, 2);
  const Tensor<3> inertia = shifted(-region.spread, polar);
  Point<3> rate = total;
  if (!solve_definite<3>(shifted(inertia, rounding * polar), rate) ||
      !((inertia * rate - total).norm() <= 1e-6 * total.norm())) {
    throw InputError(condition.name + " has no lever: all of that place lies on the moment's axis. "
                                      "Give faces, or points apart from the axis.");
  }
  return [rate, centroid = region.centroid](const Point<3>& x) {
    const Point<3> traction = cross(rate, x - centroid);
    return Point<Dim>(traction.data());
  };
}

inline std::string singular_load_warning(const std::string& where, const char* what,
                                         int components) {
  return text("The load on \"", where, "\" acts on ", what, ", where the ",
              components > 1 ? "stress" : "flux",
              " is singular: it grows without end as the cells shrink. Read results some cells "
              "away, or spread the load over faces.");
}

/// Applies a force or a moment. All parts of a space must do so together.
template <int Dim> void load_by_total(Problem<Dim>& problem, const PlacedCondition& condition) {
  const bool is_moment = condition.kind == ConditionKind::moment;
  if (is_moment && problem.form.integrand().is_revolved()) {
    throw InputError(condition.name + " is not axisymmetric. Solve the body in 3D.");
  }
  const LoadedRegion<Dim> region(problem, condition);
  PlacedCondition traction = condition;
  traction.kind = ConditionKind::neumann;
  traction.value =
      is_moment ? moment_traction(region, condition) : times(1 / region.measure, condition.value);
  if (region.dimension == Dim - 1) {
    return load_facets(problem, traction, region.entities);
  }
  problem.warn(singular_load_warning(
      condition.where.name(), region.dimension == 0 ? "vertices" : "edges", problem.components()));
  const DofMap& dofs = problem.space->dofs;
  AppliedLoad& whole = problem.loads[condition.number];
  region.for_each_point(problem, [&](const Point<Dim>& x, double weight, const Trace& trace,
                                     const TraceRule::Sample& sample) {
    const auto density = sample_load(traction, x, true).density;
    whole.measure += weight;
    for (int a = 0; a < problem.components(); ++a) {
      whole.resultant[a] += weight * density[a];
      for (int i = 0; i < trace.rule->size; ++i) {
        add_load(dofs, dofs.local_index(trace.coefficients()[i]), a, problem.components(),
                 weight * density[a] * sample.values[i], problem.load);
      }
    }
  });
}

} // namespace polyspline::detail
