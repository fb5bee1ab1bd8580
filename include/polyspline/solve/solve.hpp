/// \file
/// From a problem to its vector of unknowns: the choice of a solver, and what to do when it fails.
#pragma once

#include <polyspline/assembly/system.hpp>
#include <polyspline/solve/cg.hpp>
#include <polyspline/solve/direct.hpp>
#include <polyspline/solve/rigid_motions.hpp>

#include <cmath>
#include <optional>

namespace polyspline::detail {

/// What a factorisation costs under nested dissection, judged by the size of the top separator.
template <int Dim> struct DirectCost {
  double seconds;
  double bytes;

  DirectCost(const Problem<Dim>& problem, bool cholesky) {
    const double unknowns = problem.space->dofs.size();
    const double separator = 2 * problem.components() * std::pow(unknowns, (Dim - 1.0) / Dim);
    const double entries = (Dim == 2 ? 15 : 6) * separator * separator;
    seconds = (cholesky ? 1 : 20) * (entries * 2e-8 + separator * separator * separator * 1e-10);
    bytes = (cholesky ? 10 : 60) * entries;
  }
};

template <int Dim>
void solve_directly(const Problem<Dim>& problem, Solver solver, Solution& solution) {
  Stopwatch clock;
  Eliminated system;
  eliminate(problem, system);
  solution.report.assemble_seconds += clock.lap();
  report_progress("factorising");
  const Factorization factor(system.matrix, solver);
  solution.report.name = factor.solver() == Solver::cholmod ? "cholmod" : "sparselu";
  solution.report.iterations = 0;
  Eigen::VectorXd rhs = system.rhs;
  for (Index row = 0; row < problem.size(); ++row) {
    rhs[row] *= problem.fixed[row] != 0 ? 0 : 1;
  }
  solution.values = factor.solve(rhs);
  const double initial = rhs.norm();
  for (Index column = 0; column < problem.size(); ++column) {
    for (Eigen::SparseMatrix<double>::InnerIterator it(system.matrix, column); it; ++it) {
      rhs[it.row()] -= it.value() * solution.values[column];
    }
  }
  solution.report.residual = rhs.norm() == 0 ? 0 : rhs.norm() / initial;
  if (!(solution.report.residual < 1e-3)) {
    throw ComputationError(
        text("the matrix is singular to working precision: the relative residual is ",
             solution.report.residual,
             ". Check that every part of the mesh is held, and none by a single vertex or edge."));
  }
  solution.values += problem.prescribed;
  solution.reactions.resize(problem.size());
  system.fixed_rows.apply(solution.values.data(), [&](Index row, double force) {
    solution.reactions[row] = problem.fixed[row] != 0 ? force - problem.load[row] : 0;
  });
}

template <int Dim, int Components>
void solve_regular(const Problem<Dim>& problem, const SolveOptions& options, Solution& solution) {
  const bool symmetric = problem.form.is_symmetric();
  const bool iterable = symmetric && !problem.form.couples(false, true);
  if ((options.solver == Solver::cholmod && !symmetric) ||
      (options.solver == Solver::cg && !iterable)) {
    throw InputError(text("the chosen solver cannot take this form, which ",
                          symmetric ? "couples values with derivatives" : "is not symmetric",
                          ". Use SparseLU."));
  }
  const DirectCost<Dim> direct(problem, has_cholmod && symmetric);
  const double iterative_seconds =
      0.02 + 4e-6 * problem.size() * problem.components() * problem.components();
  const Solver fallback = symmetric ? Solver::automatic : Solver::sparselu;
  if (options.solver == Solver::cholmod || options.solver == Solver::sparselu) {
    return solve_directly(problem, options.solver, solution);
  }
  if (options.solver == Solver::automatic && (!iterable || direct.seconds < iterative_seconds)) {
    return solve_directly(problem, fallback, solution);
  }
  try {
    return solve_iteratively<Dim, Components>(problem, options.tolerance, solution);
  } catch (const ComputationError& error) {
    if (direct.bytes > memory_limit()) {
      throw ComputationError(text(error.what(), ", and a factorisation would need about ",
                                  std::ceil(direct.bytes / gibibyte),
                                  " GiB. Check the signs of the coefficients, loosen the "
                                  "tolerance, or use a coarser mesh."));
    }
    solution.report.warnings.push_back(
        text("A direct solver was used, because ", error.what(), "."));
  }
  solve_directly(problem, fallback, solution);
}

template <int Dim> using RegularSolver = std::function<void(const Problem<Dim>&, Solution&)>;

/// Solves any problem by a solver for regular ones. On a divided mesh, `collect` moves each load to
/// the part that owns its unknown, and `spread` copies the owners' values to the others.
template <int Dim>
Solution solve_by(
    const Problem<Dim>& problem, double tolerance, const RegularSolver<Dim>& regular,
    const Sharing::Exchange& collect = [](std::span<double>) {},
    const Sharing::Exchange& spread = [](std::span<double>) {}) {
  if (!(tolerance > 0 && tolerance < 1)) {
    throw InputError(
        text("the tolerance is ", tolerance, ". Give a value between 0 and 1, such as 1e-10."));
  }
  if (!std::isfinite(problem.space->sharing.total(problem.load.squaredNorm() +
                                                  problem.prescribed.squaredNorm()))) {
    throw InputError(
        "the loads or the fixed values are so large that they overflow. Use other units.");
  }
  Stopwatch clock;
  Solution solution;
  if (RigidMotions<Dim> motions(problem); motions.empty()) {
    regular(problem, solution);
  } else {
    Problem<Dim> pinned = problem;
    collect(entries_of(pinned.load));
    motions.pin(pinned, solution.report.warnings);
    regular(pinned, solution);
    motions.centre(solution.values);
    spread(entries_of(solution.values));
  }
  solution.report.solve_seconds = clock.lap() - solution.report.assemble_seconds;
  solution.report.assemble_seconds += problem.seconds;
  return solution;
}

template <int Dim, int Components>
Solution solve_problem(const Problem<Dim>& problem, const SolveOptions& options) {
  return solve_by<Dim>(problem, options.tolerance, [&](const auto& regular, Solution& solution) {
    solve_regular<Dim, Components>(regular, options, solution);
  });
}

} // namespace polyspline::detail
