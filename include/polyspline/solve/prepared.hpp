/// \file
/// Solving in two stages. What depends only on the operator is prepared once: the free rigid
/// motions, and a factor or a preconditioner. Each load then costs only its own solution.
#pragma once

#include <polyspline/solve/hinges.hpp>
#include <polyspline/solve/linear_solver.hpp>
#include <polyspline/solve/rigid_motions.hpp>

#include <functional>
#include <optional>
#include <string>

namespace polyspline::detail {

/// How to solve the problems of one operator, once that is regular.
template <int Dim> struct Strategy {
  std::string key; ///< A solver that was prepared under another key is not used again.
  std::function<LinearSolver(const Problem<Dim>&)> first;
  /// For when the first does not converge. It throws if there is no other way.
  std::function<LinearSolver(const Problem<Dim>&, const NotConverged&)> fallback;
  Communicator others = {};
  const Bodies<Dim>* bodies = nullptr; ///< Of the whole mesh, if it is divided.
};

template <int Dim, int Components> class PreparedSolver {
public:
  Solution solve(const Problem<Dim>& problem, double tolerance, const Strategy<Dim>& strategy) {
    check(problem, tolerance, strategy.others);
    Stopwatch clock;
    if (!motions_) {
      motions_.emplace(find_motions(problem, strategy.bodies));
    }
    Eigen::VectorXd load = problem.load;
    strategy.others.collect(entries_of(load));
    std::vector<std::string> warnings;
    motions_->balance(load, warnings);

    // Beyond this estimate of the relative error, a warning is not enough.
    constexpr double worst_error = 0.2;
    assemble_seconds_ = 0;
    Solution solution;
    const auto apply = [&] {
      const auto refine = [&](const Eigen::VectorXd& forces, const Eigen::VectorXd& start) {
        return IterativeRefinement(solver_, problem.fixed, forces, strategy.others)
            .solve(start, tolerance, worst_error);
      };
      solution = problem.constraints.empty() ? refine(load, problem.prescribed)
                                             : within_constraints(problem, load, refine);
    };
    try {
      if (!solver_.correct || key_ != strategy.key) {
        prepare(problem, strategy, nullptr);
      }
      apply();
    } catch (const NotConverged& failure) {
      prepare(problem, strategy, &failure);
      apply();
    }
    if (!motions_->empty()) {
      motions_->centre(solution.values);
      strategy.others.spread(entries_of(solution.values));
    }

    SolveReport& report = solution.report;
    if (!fallback_warning_.empty()) {
      warnings.push_back(fallback_warning_);
    }
    for (const std::string& warning : report.warnings) {
      warnings.push_back(warning);
    }
    report.warnings = std::move(warnings);
    report.solve_seconds = clock.lap() - assemble_seconds_;
    report.assemble_seconds = assemble_seconds_ + problem.seconds;
    return solution;
  }

private:
  /// The load is relieved first, or rounding in what the constraints bear would hide a small rest.
  template <class Refine>
  Solution within_constraints(const Problem<Dim>& problem, Eigen::VectorXd load,
                              const Refine& refine) const {
    const Constraints& constraints = problem.constraints;
    Eigen::VectorXd start = problem.prescribed;
    const double scale = largest_magnitude(problem.iterate.data(), count(problem.iterate));
    if (const Index row = solver_.satisfy(constraints, start, scale); row != no_index) {
      const auto columns = constraints.matrix.pattern[row];
      const Index entity =
          problem.space->dofs.entity_of[columns.empty() ? 0 : columns[0] / Components];
      throw InputError(text("the supports contradict each other near ",
                            place(problem.space->points[entity]), ": \"",
                            problem.support_places[constraints.rows[row].place].name(),
                            "\" cannot hold together with the others there. Leave out one of them, "
                            "or let their values agree."));
    }
    const std::vector<double> borne = solver_.relieve(load.data());
    Solution solution = refine(load, start);
    add_multiple(solution.multipliers.data(), 1.0, borne.data(), count(borne));
    std::vector<double> forces(problem.size());
    constraints.subtract_forces(solution.multipliers, forces.data());
    for (Index row = 0; row < problem.size(); ++row) {
      solution.reactions[row] -= problem.fixed[row] != 0 ? forces[row] : 0;
    }
    return solution;
  }

  static void check(const Problem<Dim>& problem, double tolerance, const Communicator& others) {
    if (!(tolerance > 0 && tolerance < 1)) {
      throw InputError(
          text("the tolerance is ", tolerance, ". Give a value between 0 and 1, such as 1e-10."));
    }
    const auto squared = [](const Eigen::VectorXd& x) {
      return inner_product(x.data(), x.data(), count(x));
    };
    if (!std::isfinite(others.total(squared(problem.load) + squared(problem.prescribed)))) {
      throw InputError(
          "the loads or the fixed values are so large that they overflow. Use other units.");
    }
  }

  static RigidMotions<Dim> find_motions(const Problem<Dim>& problem,
                                        [[maybe_unused]] const Bodies<Dim>* bodies) {
    RigidMotions<Dim> motions(problem);
    if constexpr (Components > 1) {
      const Discretisation<Dim>& space = *problem.space;
      // Under constraints a hinge shows only as a singular matrix.
      if (!motions.freedoms().empty() && problem.constraints.empty()) {
        check_hinges(problem,
                     bodies != nullptr ? *bodies
                                       : Bodies<Dim>(space.mesh, space.topology,
                                                     connected_components(space.mesh)),
                     motions.freedoms());
      }
    }
    return motions;
  }

  /// Makes the first solver, or the one that follows a `failure`.
  [[gnu::noinline]] void prepare(const Problem<Dim>& problem, const Strategy<Dim>& strategy,
                                 const NotConverged* failure) {
    solver_ = {}; // The old one gives up its memory first.
    std::optional<Problem<Dim>> pinned;
    if (!motions_->empty()) {
      motions_->pin(pinned.emplace(problem));
    }
    const Problem<Dim>& regular = pinned ? *pinned : problem;
    solver_ = failure != nullptr ? strategy.fallback(regular, *failure) : strategy.first(regular);
    fallback_warning_ =
        failure != nullptr ? text("A direct solver was used, because ", failure->what(), ".") : "";
    key_ = strategy.key;
    assemble_seconds_ += solver_.assemble_seconds;
  }

  std::optional<RigidMotions<Dim>> motions_;
  LinearSolver solver_;
  std::string key_;
  std::string fallback_warning_;
  double assemble_seconds_ = 0; ///< Spent in the current call.
};

} // namespace polyspline::detail
