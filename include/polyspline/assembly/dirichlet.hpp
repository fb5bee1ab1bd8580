/// \file
/// Dirichlet data, fitted in L2: on vertices first, then on edges, faces and cells.
///
/// A fit across a jump would overshoot. So the entities next to one are left out of it, and each
/// unknown that only they have becomes the mean of the data, weighted by its function.
#pragma once

#include <polyspline/assembly/placed_condition.hpp>
#include <polyspline/assembly/probing.hpp>
#include <polyspline/space/cell_table.hpp>
#include <polyspline/space/trace_fit.hpp>

#include <cmath>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Fixes one component. All parts of a space must do so together.
template <int Dim> class DirichletFit {
public:
  DirichletFit(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions, int component)
      : problem_(problem), space_(*problem.space), conditions_(conditions), component_(component),
        entities_(last_conditions(conditions, [&](const auto& c) { return c.fixes(component); })),
        known_(space_.dofs.size()), values_(Matrix::Zero(1, space_.dofs.size())) {}

  void run() {
    find_jumps();
    for (int dimension = 0; dimension < Dim; ++dimension) {
      fit(dimension);
    }
    for (auto condition = conditions_.rbegin(); condition != conditions_.rend(); ++condition) {
      if (condition->fixes(component_)) {
        hold_cells(*condition);
      }
    }
    for (Index dof = 0; dof < space_.dofs.size(); ++dof) {
      problem_.fixed[dof * problem_.components() + component_] = known_[dof];
      problem_.prescribed[dof * problem_.components() + component_] = values_(0, dof);
    }
  }

private:
  /// The data at a point, or NaN where it is not defined.
  [[nodiscard]] double probe(const PlacedCondition& condition, const Point<Dim>& x) const {
    std::array<double, 3> value{};
    evaluate_where_defined<Dim>(condition.value, {&x, 1}, value.data(), NAN);
    return value[component_];
  }

  /// By the range of the data, so that neither an offset nor noise around zero matters.
  [[nodiscard]] JumpSizes jump_sizes() const {
    double high = -HUGE_VAL;
    double low = HUGE_VAL;
    const PlacedCondition* previous = nullptr;
    for (const auto& [entity, condition] : entities_) {
      if (space_.sharing.owns(entity) &&
          (std::exchange(previous, condition) != condition || !condition->value.is_constant())) {
        // On a few cells, the middles alone can miss most of the range.
        const bool is_vertex = entity < space_.topology.first[1];
        for (const Index at :
             {entity, is_vertex ? entity : space_.topology.vertices_of(entity)[0]}) {
          const double value = probe(*condition, space_.points[at]);
          high = std::fmax(high, value);
          low = std::fmin(low, value);
        }
      }
    }
    high = space_.sharing.largest(high);
    low = -space_.sharing.largest(-low);
    const double range = high < low ? 0 : high - low + 1e-6 * (std::abs(high) + std::abs(low));
    return {1e-3 * range, 0.1 * range};
  }

  /// Where the data of a condition jumps along an edge, if it does.
  [[nodiscard]] std::optional<double> jump_along(const PlacedCondition& condition, Index edge,
                                                 JumpSizes sizes) const {
    const EntityNet<1> entities = space_.topology.edge_net(edge);
    const auto at = [&](double t) {
      const auto weights = bernstein(t);
      const Point<Dim>& start = space_.points[entities[0]];
      return probe(condition, t == 1 ? space_.points[entities[2]]
                                     : start + weights[1] * (space_.points[entities[1]] - start) +
                                           weights[2] * (space_.points[entities[2]] - start));
    };
    return find_jump({at(0), at(1.0 / 3), at(2.0 / 3), at(1)}, sizes, at);
  }

  /// Marks the unknowns of the vertices where conditions disagree, or next to which one jumps.
  void find_jumps() {
    const Topology<Dim>& topology = space_.topology;
    const JumpSizes sizes = jump_sizes();
    std::vector<Index> vertices;
    std::vector<Claimed> edges;
    std::vector<const PlacedCondition*> met(entities_.empty() ? 0 : topology.first[2]);
    for (const Claimed& claimed : entities_) {
      const PlacedCondition& condition = *claimed.condition;
      topology.for_each_in_closure(claimed.entity, [&](Index part) {
        if (part < topology.first[1]) {
          const Point<Dim>& x = space_.points[part];
          const PlacedCondition* other = std::exchange(met[part], &condition);
          if (other != nullptr && other != &condition && space_.sharing.owns(part) &&
              std::abs(probe(condition, x) - probe(*other, x)) > sizes.least) {
            vertices.push_back(part);
          }
        } else if (part < topology.first[2] && !condition.value.is_constant() &&
                   space_.sharing.owns(claimed.entity) &&
                   std::exchange(met[part], &condition) != &condition) {
          edges.push_back({part, &condition});
        }
      });
    }
    std::vector<std::optional<double>> jumps(edges.size());
    parallel_for(
        count(edges),
        [&](Index i) { jumps[i] = jump_along(*edges[i].condition, edges[i].entity, sizes); }, 256);
    for (Index i = 0; i < count(edges); ++i) {
      constexpr double at_the_end = 0.02;
      for (int end = 0; end < 2 && jumps[i]; ++end) {
        if (std::abs(*jumps[i] - end) < 1 - at_the_end) {
          vertices.push_back(topology.vertices_of(edges[i].entity)[end]);
        }
      }
    }
    if (space_.sharing.total(count(vertices)) > 0) {
      at_jump_.resize(space_.dofs.size());
      for (const Index vertex : vertices) {
        for_each_unknown(vertex, [&](Index dof, double /*weight*/) { at_jump_[dof] = 1; });
      }
      space_.sharing.add_up(at_jump_);
    }
  }

  template <class Visit> void for_each_unknown(Index coefficient, const Visit& visit) const {
    space_.dofs.expand(space_.dofs.local_index(coefficient), visit);
  }

  [[nodiscard]] bool touches_jump(Index entity) const {
    if (at_jump_.empty()) {
      return false;
    }
    bool touches = false;
    const Trace trace(space_, entity);
    for (const Index part : trace.coefficients()) {
      for_each_unknown(part, [&](Index dof, double) { touches = touches || at_jump_[dof] > 0; });
    }
    return touches;
  }

  /// Some entities, and the condition on each.
  struct Entities {
    std::vector<Index> entities;
    std::vector<const PlacedCondition*> conditions;
  };

  [[nodiscard]] FitTarget<Dim> target(const Entities& batch) const {
    return [this, &batch](Index item, std::span<const Point<Dim>> points, double* result) {
      const PlacedCondition& condition = *batch.conditions[item];
      condition.value.evaluate(points, result, condition.name);
      for (Index q = 0; q < count(points); ++q) {
        result[q] = result[q * problem_.components() + component_];
      }
    };
  }

  void fit(int dimension) {
    Entities smooth;
    Entities rough;
    for (const auto& [entity, condition] : entities_) {
      if (space_.topology.dimension_of(entity) == dimension && space_.sharing.owns(entity)) {
        problem_.supports.push_back({entity, component_, condition->number});
        // The faces between splines do not decide them: a checkerboard vanishes on all.
        if (const Constraint& link = space_.dofs.constraints[entity];
            !link.is_mean() || link.a < space_.topology.first[Dim]) {
          Entities& batch = touches_jump(entity) ? rough : smooth;
          batch.entities.push_back(entity);
          batch.conditions.push_back(condition);
        }
      }
    }
    if (space_.sharing.total(count(smooth.entities)) > 0) {
      fit_unknowns(moments_on(smooth), known_, values_, space_.sharing.fit);
    }
    if (space_.sharing.total(count(rough.entities)) > 0) {
      average(rough);
    }
  }

  [[nodiscard]] FitMoments moments_on(const Entities& batch) const {
    return trace_moments<Dim>(space_, space_.dofs, batch.entities, 1, target(batch));
  }

  void average(const Entities& batch) {
    const FitMoments moments = moments_on(batch);
    std::vector<double> sums(space_.dofs.size());
    std::vector<double> weights(space_.dofs.size());
    for (Index item = 0; item < moments.unknowns.size(); ++item) {
      for (Index i = 0; i < count(moments.unknowns[item]); ++i) {
        const auto row = moments.of(item, i);
        sums[moments.unknowns[item][i]] += row.back();
        weights[moments.unknowns[item][i]] += std::accumulate(row.begin(), row.end() - 1, 0.0);
      }
    }
    space_.sharing.add_up(sums);
    space_.sharing.add_up(weights);
    for (Index dof = 0; dof < space_.dofs.size(); ++dof) {
      if (weights[dof] > 0 && std::exchange(known_[dof], 1) == 0) {
        values_(0, dof) = sums[dof] / weights[dof];
      }
    }
  }

  /// Fits what the C0 facets of the held cells leave.
  void hold_cells(const PlacedCondition& condition) {
    Entities batch;
    std::vector<Index> unknowns;
    for (const Index cell : condition.selection.cells) {
      unknowns.clear();
      if (space_.owns_cell(cell)) {
        append_unknowns(space_, cell, unknowns);
      }
      if (std::ranges::any_of(unknowns, [&](Index dof) { return known_[dof] == 0; })) {
        batch.entities.push_back(cell);
        batch.conditions.push_back(&condition);
        problem_.held_cells.push_back(
            {space_.topology.cell_entity(cell), component_, condition.number});
      }
    }
    const auto sample = [&](Index item, FitSamples<Dim>& samples) {
      CellRule<Dim> rule;
      CellTable<Dim> table;
      rule.set_cell(space_, batch.entities[item], Integration::assembly);
      table.set(space_, rule.at(), space_);
      static_cast<Quadrature<Dim>&>(samples) = rule;
      samples.unknowns = std::move(table.unknowns);
      samples.values = std::move(table.parts[0]);
    };
    if (space_.sharing.total(count(batch.entities)) > 0) {
      fit_unknowns(fit_moments<Dim>(count(batch.entities), Sampler<Dim>(sample), 1, target(batch)),
                   known_, values_, space_.sharing.fit);
    }
  }

  Problem<Dim>& problem_;
  const Discretisation<Dim>& space_;
  const std::vector<PlacedCondition>& conditions_;
  int component_;
  std::vector<Claimed> entities_;
  std::vector<double> at_jump_; ///< Positive for each unknown at a jump; empty if there is none.
  std::vector<char> known_;
  Matrix values_;
};

/// Sets the fixed unknowns of a problem, their values, and its supports.
template <int Dim>
void fix_unknowns(Problem<Dim>& problem, const std::vector<PlacedCondition>& conditions) {
  for (int component = 0; component < problem.components(); ++component) {
    DirichletFit<Dim>(problem, conditions, component).run();
  }
}

} // namespace polyspline::detail
