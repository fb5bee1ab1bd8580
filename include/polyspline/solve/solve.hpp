/// \file
/// From a problem to its vector of unknowns: the choice of a solver, and what to do when it fails.
#pragma once

#include <polyspline/assembly/solver_cache.hpp>
#include <polyspline/assembly/system.hpp>
#include <polyspline/solve/cg.hpp>
#include <polyspline/solve/direct.hpp>
#include <polyspline/solve/prepared.hpp>
#include <polyspline/solve/projector.hpp>

#include <cmath>

namespace polyspline::detail {

/// What a factorisation costs under nested dissection, judged by the size of the top separator.
/// The constants are rough, and serve only to choose a solver.
struct DirectCost {
  double seconds;
  double bytes;

  DirectCost(int dimension, double scalar_unknowns, int components, bool cholesky) {
    constexpr double seconds_per_entry = 2e-8;
    constexpr double seconds_per_operation = 1e-10;
    const double slowness = cholesky ? 1 : 20;
    const double bytes_per_entry = cholesky ? 10 : 60;
    const double layer = std::pow(scalar_unknowns, (dimension - 1.0) / dimension);
    const double separator = 2 * components * layer;
    const double entries = (dimension == 2 ? 15 : 6) * separator * separator;
    seconds = slowness * (entries * seconds_per_entry +
                          separator * separator * separator * seconds_per_operation);
    bytes = bytes_per_entry * entries;
  }

  /// Throws unless the factor fits in `memory`, so that it can follow a `failure`.
  void check_fits(double memory, const NotConverged& failure) const {
    if (bytes > memory) {
      throw ComputationError(text(failure.what(), ", and a factorisation would need about ",
                                  std::ceil(bytes / gibibyte),
                                  " GiB. Check the signs of the coefficients, loosen the "
                                  "tolerance, or use a coarser mesh."));
    }
  }
};

/// The same for multigrid. Polytopes are stored and get dense inverses, which makes them dearer.
template <int Dim> double iterative_seconds(const Problem<Dim>& problem) {
  constexpr double set_up = 0.02;
  constexpr double per_unknown = 4e-6;
  constexpr double on_polytopes = 4; // What they add.
  const Discretisation<Dim>& space = *problem.space;
  double functions = 0;
  for (const BlockView<Dim>& block : space.blocks) {
    for (const Index cell : block.schedule.cells) {
      functions += block.conforming ? 0 : count(space.local_indices[cell]);
    }
  }
  return set_up +
         per_unknown * problem.size() * power(problem.components(), 2) *
             (1 + on_polytopes * functions / static_cast<double>(space.local_indices.items.size()));
}

/// Whether multigrid takes a form. In a body of revolution the hoop strain couples values with
/// derivatives, but harmlessly.
template <int Dim> bool is_iterable(const FormTable<Dim>& form) {
  return form.is_symmetric() && (!form.couples(false, true) || form.integrand().is_revolved());
}

/// The cheapest solver for a symmetric operator that will serve about `solves` loads.
template <int Dim> Solver cheapest_solver(const Problem<Dim>& problem, int solves) {
  const DirectCost direct(Dim, problem.space->dofs.size(), problem.components(), true);
  const bool pays =
      direct.bytes < memory_limit() / 2 && direct.seconds < solves * iterative_seconds(problem);
  if (!is_iterable(problem.form)) {
    return has_cholmod ? Solver::cholmod : Solver::sparselu;
  }
  return has_cholmod && pays ? Solver::cholmod : Solver::cg;
}

/// Prescribed values make the right-hand side large, and so a residual small, however badly the
/// matrix is conditioned. The diagonal as a load moves the softest modes, and shows that.
inline void estimate_sensitivity(LinearSolver& solver, const std::vector<char>& fixed,
                                 const Communicator& others = {}) {
  std::vector<double> load(fixed.size());
  std::vector<double> x(fixed.size());
  for (Index i = 0; i < count(fixed); ++i) {
    load[i] = fixed[i] != 0 ? 0 : std::abs(solver.diagonal[i]);
  }
  constexpr double rough = 0.1; // It counts only where constraints make a factorisation iterate.
  solver.correct({load.data(), nullptr, 0, rough, x.data()});
  solver.sensitivity = rounding_error(solver.diagonal, x.data(), load.data(), others);
}

template <int Dim> LinearSolver factorised(const Problem<Dim>& problem, Solver choice) {
  Stopwatch clock;
  Sparse matrix = stiffness_matrix(problem).take();
  const double seconds = clock.lap();
  report_progress("factorising");
  choice = problem.form.is_symmetric() ? choice : Solver::sparselu;
  LinearSolver solver = problem.constraints.empty()
                            ? direct_solver(std::move(matrix), problem.fixed, choice)
                            : constrained_direct_solver(std::move(matrix), problem.fixed,
                                                        problem.constraints.matrix, choice);
  solver.assemble_seconds = seconds;
  estimate_sensitivity(solver, problem.fixed);
  return solver;
}

/// Solves a problem with what `cache` has prepared for its operator, and prepares what it lacks.
template <int Dim, int Components>
Solution solve_problem(const Problem<Dim>& problem, const SolveOptions& options,
                       SolverCache& cache) {
  const Solver choice = options.solver;
  const bool symmetric = problem.form.is_symmetric();
  const bool iterable = is_iterable(problem.form);
  if ((choice == Solver::cholmod && !symmetric) || (choice == Solver::cg && !iterable)) {
    throw InputError(text("the chosen solver cannot take this form, which ",
                          symmetric ? "couples values with derivatives" : "is not symmetric",
                          ". Use SparseLU."));
  }
  const DirectCost direct(Dim, problem.space->dofs.size(), Components, has_cholmod && symmetric);
  const bool iterates = choice == Solver::cg || (choice == Solver::automatic && iterable &&
                                                 direct.seconds >= iterative_seconds(problem));
  const Strategy<Dim> strategy{text(static_cast<int>(iterates ? Solver::cg : choice)),
                               [&](const Problem<Dim>& regular) {
                                 return iterates ? multigrid_solver<Dim, Components>(regular)
                                                 : factorised(regular, choice);
                               },
                               [&](const Problem<Dim>& regular, const NotConverged& failure) {
                                 direct.check_fits(memory_limit(), failure);
                                 return factorised(regular, Solver::automatic);
                               }};
  return cache.with<PreparedSolver<Dim, Components>>(
      [&](auto& prepared) { return prepared.solve(problem, options.tolerance, strategy); });
}

/// The same for an operator that is used once.
template <int Dim, int Components>
Solution solve_problem(const Problem<Dim>& problem, const SolveOptions& options) {
  SolverCache cache;
  return solve_problem<Dim, Components>(problem, options, cache);
}

} // namespace polyspline::detail
