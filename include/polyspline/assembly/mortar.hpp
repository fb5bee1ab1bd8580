/// \file
/// Ties and periodic faces, by the mortar method: the integral of the jump against each trace
/// function of the finer side, the slave, vanishes. Where the sides match, that makes them equal.
/// Periodic quadratics that match are equated coefficient by coefficient, which is cheaper.
#pragma once

#include <polyspline/assembly/overlaps.hpp>
#include <polyspline/assembly/periodic_splines.hpp>
#include <polyspline/assembly/placed_condition.hpp>
#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/space/compare.hpp>

#include <map>
#include <set>
#include <vector>

namespace polyspline::detail {

template <int Dim> class Mortar {
public:
  /// The unknowns that are `taken` have a row already. Another would leave them none to move in.
  Mortar(Problem<Dim>& problem, const PlacedCondition& condition, std::vector<char>& taken)
      : problem_(problem), space_(*problem.space), condition_(condition), taken_(taken),
        is_periodic_(condition.kind == ConditionKind::periodic),
        sides_{side_of(condition.selection),
               side_of(condition.other ? condition.other_side : condition.selection)} {}

  /// `all` are the problem's conditions.
  void apply(const std::vector<PlacedCondition>& all) {
    if (is_periodic_) {
      return make_periodic(all);
    }
    DisjointSets sets(space_.mesh.cell_count());
    for (const auto [a, b] : space_.topology.facet_cells) {
      sets.join(a, b == no_index ? a : b);
    }
    std::array<std::vector<Index>, 2> bodies;
    for (int side = 0; side < 2; ++side) {
      for (const FacetView<Dim>& facet : sides_[side].facets) {
        bodies[side].push_back(sets.find(space_.topology.facet_cells[number_of(facet)][0]));
      }
    }
    const auto may_touch = [&](Index a, Index b) {
      return condition_.other || bodies[0][a] < bodies[1][b];
    };
    std::map<std::pair<Index, Index>, std::vector<Overlap<Dim>>> contacts;
    for (Overlap<Dim>& overlap : find_overlaps<Dim>(
             space_, sides_[0], sides_[1], Point<Dim>::Zero(), condition_.gap, may_touch)) {
      contacts[{bodies[0][overlap.facets[0]], bodies[1][overlap.facets[1]]}].push_back(
          std::move(overlap));
    }
    if (contacts.empty()) {
      throw InputError(
          condition_.other
              ? text(condition_.name, " finds nothing to bond: it touches \"",
                     condition_.other->name(), "\" nowhere. Close the gap, or allow for it.")
              : "the tie finds nothing to bond: no two separate bodies of the mesh touch. Leave it "
                "out if the mesh is one body, or else close the gaps.");
    }
    for (const auto& contact : contacts) {
      bond(contact.second);
    }
  }

private:
  [[nodiscard]] Index number_of(const FacetView<Dim>& facet) const {
    return facet.entity - space_.topology.first[Dim - 1];
  }

  [[nodiscard]] ContactSide<Dim> side_of(const Selection& selection) const {
    require_whole(space_, is_periodic_ ? "periodic" : "tie");
    ContactSide<Dim> side(space_, selection.entities);
    for (const FacetView<Dim>& facet : side.facets) {
      if (!space_.topology.is_boundary(number_of(facet))) {
        throw InputError(text(condition_.name, " has a face inside the mesh, near ",
                              place(facet.middle()), ". Give only faces of the boundary."));
      }
    }
    return side;
  }

  /// Calls `visit(point, values)` at a facet's quadrature points.
  template <class Visit> void integrate(const FacetView<Dim>& facet, const Visit& visit) const {
    for (const auto& sample : facet.trace.rule->samples) {
      visit(facet.trace.map(space_.points, sample), facet.values(sample.values));
    }
  }

  void make_periodic(const std::vector<PlacedCondition>& all) {
    constexpr double unlike = 5e-3; // Two meshes of one curved outline differ in area.
    constexpr double uncovered = 0.03;
    std::array<double, 2> measures{};
    std::array<Point<Dim>, 2> moments{Point<Dim>::Zero(), Point<Dim>::Zero()};
    for (int side = 0; side < 2; ++side) {
      for (const FacetView<Dim>& facet : sides_[side].facets) {
        integrate(facet, [&](const TracePoint<Dim>& point, const auto& /*values*/) {
          measures[side] += point.weight;
          moments[side] += point.weight * point.position;
        });
      }
    }
    const Point<Dim> shift = moments[1] / measures[1] - moments[0] / measures[0];
    const std::vector<Overlap<Dim>> overlaps = find_overlaps<Dim>(
        space_, sides_[0], sides_[1], shift, 0, [](Index /*a*/, Index /*b*/) { return true; });
    double common = 0;
    for (const Overlap<Dim>& overlap : overlaps) {
      common += overlap.measure;
    }
    if (std::abs(measures[0] / measures[1] - 1) > unlike ||
        common < (1 - uncovered) * measures[0]) {
      throw InputError(text("the periodic faces \"", condition_.where.name(), "\" and \"",
                            condition_.other->name(), "\" are not translates: they measure ",
                            measures[0], " and ", measures[1], ", and moved by ", place(shift),
                            " they meet back to back on ", common,
                            ". Name two opposite faces of the same shape."));
    }
    if (space_.degree > net_degree || !equate(overlaps, shift)) {
      bond(overlaps);
    }
    std::set<Index> loaded;
    for (const PlacedCondition& other : all) {
      if (other.kind != ConditionKind::periodic) {
        loaded.insert(other.selection.entities.begin(), other.selection.entities.end());
      }
    }
    PeriodicSplines<Dim> splines(problem_, shift);
    for (const Overlap<Dim>& overlap : overlaps) {
      const FacetView<Dim>& first = sides_[0].facets[overlap.facets[0]];
      const FacetView<Dim>& second = sides_[1].facets[overlap.facets[1]];
      if (overlap.measure > 1e-6 * std::pow(first.size(), Dim - 1)) {
        splines.add(first, second, loaded.contains(first.entity) || loaded.contains(second.entity));
      }
    }
    splines.add_rows(condition_.number);
  }

  void hold_facets(const std::vector<Overlap<Dim>>& overlaps) {
    for (int side = 0; side < 2; ++side) {
      std::set<Index> entities;
      for (const Overlap<Dim>& overlap : overlaps) {
        entities.insert(sides_[side].facets[overlap.facets[side]].entity);
      }
      for (const Index entity : entities) {
        problem_.constraints.facets.push_back(
            {entity, 0, side == 0 ? condition_.number : no_index});
      }
    }
  }

  /// `on_first` is the sum of the row's terms on the first side.
  void add_row(ConstraintRow row, int component, double on_first) {
    row.place = condition_.number;
    row.shares = {{{no_index, component, condition_.number}, on_first}};
    row.firmness = is_periodic_ ? 1 : 0;
    problem_.constraints.add(std::move(row), problem_.size());
  }

  /// Equates the coefficients of the two sides, if each has its translate.
  bool equate(const std::vector<Overlap<Dim>>& overlaps, const Point<Dim>& shift) {
    constexpr double rounding = 1e-8;
    std::set<std::pair<Index, Index>> pairs;
    for (const Overlap<Dim>& overlap : overlaps) {
      const FacetView<Dim>& first = sides_[0].facets[overlap.facets[0]];
      const auto others = sides_[1].facets[overlap.facets[1]].trace.entities();
      if (overlap.measure < 100 * rounding * std::pow(first.size(), Dim - 1)) {
        continue;
      }
      for (const Index entity : first.trace.entities()) {
        const auto twin = std::ranges::find_if(others, [&](Index other) {
          return (space_.points[other] - space_.points[entity] - shift).norm() <
                 rounding * first.size();
        });
        if (twin == others.end() || others.size() != first.trace.entities().size()) {
          return false;
        }
        pairs.emplace(entity, *twin);
      }
    }
    hold_facets(overlaps);
    const DofMap& dofs = space_.dofs;
    const int components = problem_.components();
    for (const auto& [first, second] : pairs) {
      // Two means of coefficients that are equated are equal already.
      const Constraint& here = dofs.constraints[first];
      const Constraint& there = dofs.constraints[second];
      const bool is_implied =
          here.is_mean() && there.is_mean() &&
          (pairs.contains({here.a, there.a}) || pairs.contains({here.a, there.b}));
      for (int a = 0; a < components && !is_implied; ++a) {
        ConstraintRow row;
        for (const Index entity : {first, second}) {
          const double sign = entity == first ? 1 : -1;
          dofs.expand(dofs.local_index(entity), [&](Index dof, double weight) {
            row.terms[dof * components + a] += sign * weight;
            taken_[dof] = 1;
          });
        }
        add_row(std::move(row), a, 1);
      }
    }
    return true;
  }

  /// The integral of each unknown's function of one side over the overlaps, and over its facets
  /// that have one.
  [[nodiscard]] std::map<Index, std::array<double, 2>>
  coverage(const std::vector<Overlap<Dim>>& overlaps, int side) const {
    std::map<Index, std::array<double, 2>> result;
    std::set<Index> seen;
    for (const Overlap<Dim>& overlap : overlaps) {
      const FacetView<Dim>& facet = sides_[side].facets[overlap.facets[side]];
      const auto add = [&](int which, double weight, const std::vector<double>& values) {
        for (Index i = 0; i < count(values); ++i) {
          result[facet.unknowns[i]][which] += weight * values[i];
        }
      };
      for (const auto& sample : overlap.samples) {
        add(0, sample.weight, facet.values_at(sample.at[side]));
      }
      if (seen.insert(facet.entity).second) {
        integrate(facet,
                  [&](const auto& point, const auto& values) { add(1, point.weight, values); });
      }
    }
    return result;
  }

  void bond(const std::vector<Overlap<Dim>>& overlaps) {
    constexpr double least_covered = 0.3;
    hold_facets(overlaps);
    const int components = problem_.components();
    std::array<std::set<Index>, 2> candidates; // The unknowns that could have a row.
    std::array<Index, 2> free_rows{};
    for (int side = 0; side < 2; ++side) {
      for (const auto& [dof, integrals] : coverage(overlaps, side)) {
        if (integrals[0] > least_covered * integrals[1] && taken_[dof] == 0) {
          candidates[side].insert(dof);
          free_rows[side] += std::count(&problem_.fixed[dof * components],
                                        &problem_.fixed[dof * components] + components, 0);
        }
      }
    }
    const int slave = free_rows[0] >= free_rows[1] ? 0 : 1;
    for (int a = 0; a < components; ++a) {
      // By unknown, or by the complement of a facet that has none to give a row to.
      std::map<Index, std::pair<ConstraintRow, double>> rows;
      for (const Overlap<Dim>& overlap : overlaps) {
        add_integrals(overlap, slave, a, candidates[slave], rows);
      }
      for (auto& [key, row] : rows) {
        const auto is_free = [&](const auto& term) {
          return term.second != 0 && problem_.fixed[term.first] == 0;
        };
        const bool has_free = std::ranges::any_of(row.first.terms, is_free);
        // A row of fixed unknowns alone is there to find supports that contradict each other.
        if (key >= 0 || !has_free || is_fixed(sides_[slave].facets[~key], a)) {
          add_row(std::move(row.first), a, row.second);
        }
      }
    }
    for (const Index dof : candidates[slave]) {
      taken_[dof] = 1;
    }
  }

  [[nodiscard]] bool is_fixed(const FacetView<Dim>& facet, int component) const {
    return std::ranges::all_of(facet.unknowns, [&](Index dof) {
      return problem_.fixed[dof * problem_.components() + component] != 0;
    });
  }

  void add_integrals(const Overlap<Dim>& overlap, int slave, int component,
                     const std::set<Index>& candidates,
                     std::map<Index, std::pair<ConstraintRow, double>>& rows) const {
    const int components = problem_.components();
    const std::array facets{&sides_[0].facets[overlap.facets[0]],
                            &sides_[1].facets[overlap.facets[1]]};
    const std::vector<Index>& own = facets[slave]->unknowns;
    std::vector<char> kept;
    for (const Index dof : own) {
      kept.push_back(candidates.contains(dof) && problem_.fixed[dof * components + component] == 0);
    }
    const bool has_own = std::count(kept.begin(), kept.end(), 1) > 0;
    kept[0] = has_own ? kept[0] : 1;
    for (int side = 0; side < 2; ++side) {
      const Index size = count(facets[side]->unknowns);
      std::vector<double> integrals(own.size() * size);
      for (const auto& sample : overlap.samples) {
        std::vector<double> tests = facets[slave]->values_at(sample.at[slave]);
        share_out(tests, kept);
        const std::vector<double> values = facets[side]->values_at(sample.at[side]);
        const double weight =
            sample.weight * problem_.weight(facets[0]->entity, facets[0]->position(sample.at[0]));
        for (Index k = 0; k < count(integrals); ++k) {
          integrals[k] += weight * tests[k / size] * values[k % size];
        }
      }
      for (Index k = 0; k < count(integrals); ++k) {
        if (kept[k / size] != 0) {
          auto& [row, on_first] = rows[has_own ? own[k / size] : ~overlap.facets[slave]];
          row.terms[facets[side]->unknowns[k % size] * components + component] +=
              side == 0 ? integrals[k] : -integrals[k];
          on_first += side == 0 ? integrals[k] : 0;
        }
      }
    }
  }

  Problem<Dim>& problem_;
  const Discretisation<Dim>& space_;
  const PlacedCondition& condition_;
  std::vector<char>& taken_;
  bool is_periodic_;
  std::array<ContactSide<Dim>, 2> sides_;
};

} // namespace polyspline::detail
