/// \file
/// Solves a divided problem with a `KSP`: conjugate gradients, or GMRES if the form is not
/// symmetric, with BoomerAMG for a scalar and with GAMG for a vector.
#pragma once

#include <polyspline/distributed/system.hpp>
#include <polyspline/solve/solve.hpp>

#include <petscksp.h>

#include <cmath>
#include <vector>

namespace polyspline::detail {

/// Puts options into PETSc's database while it lives, unless the user has set them.
class DefaultOptions {
public:
  DefaultOptions() = default;
  DefaultOptions(const DefaultOptions&) = delete;
  DefaultOptions& operator=(const DefaultOptions&) = delete;
  ~DefaultOptions() {
    for (const char* name : names_) {
      PetscOptionsClearValue(nullptr, name);
    }
  }

  void add(const char* name, const char* value) {
    const PetscErrors check;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name, &given));
    if (given == PETSC_FALSE) {
      names_.push_back(name);
      check(PetscOptionsSetValue(nullptr, name, value));
    }
  }

  /// The matrices have wide rows that are not diagonally dominant, so coarsening has to be sparse
  /// and smoothing safe.
  void add_multigrid(int dimension, [[maybe_unused]] int components) {
#ifdef PETSC_HAVE_HYPRE
    add("-pc_type", components == 1 ? "hypre" : "gamg");
#else
    add("-pc_type", "gamg");
#endif
    add("-pc_hypre_boomeramg_coarsen_type", "HMIS");
    add("-pc_hypre_boomeramg_interp_type", "ext+i");
    add("-pc_hypre_boomeramg_P_max", "4");
    add("-pc_hypre_boomeramg_strong_threshold", dimension == 2 ? "0.25" : "0.5");
    add("-pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel");
    add("-pc_hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel");
    add("-pc_hypre_boomeramg_no_CF", "true");
    add("-pc_gamg_threshold", "0.01");
  }

private:
  std::vector<const char*> names_;
};

/// Tells the matrix of the rigid motions. The coefficients of x are the map's control points.
template <int Dim>
void set_rigid_motions(const Discretisation<Dim>& space, const RankNumbering& numbering,
                       Mat matrix) {
  const OwnedVec points = make_vec(numbering, Dim, [&](Index row) {
    return space.points[space.dofs.node_of[row / Dim]][row % Dim];
  });
  const PetscErrors check;
  Handle<MatNullSpace, MatNullSpaceDestroy> motions;
  check(MatNullSpaceCreateRigidBody(points, motions.out()));
  check(MatSetNearNullSpace(matrix, motions));
}

/// Solves `matrix x = b` for `x`, which starts at zero. It leaves the residual in `b`.
inline void iterate(const PetscSystem& system, Vec b, Vec x, double tolerance,
                    SolveReport& report) {
  constexpr PetscInt most_iterations = 5000;
  const PetscErrors check;
  MPI_Comm comm = MPI_COMM_NULL;
  check(PetscObjectGetComm(reinterpret_cast<PetscObject>(b), &comm));
  Handle<KSP, KSPDestroy> solver;
  check(KSPCreate(comm, solver.out()));
  check(KSPSetOperators(solver, system.matrix, system.matrix));
  check(KSPSetType(solver, system.is_symmetric ? KSPCG : KSPGMRES));
  check(KSPSetTolerances(solver, tolerance, 0, PETSC_DEFAULT, most_iterations));
  check(KSPSetFromOptions(solver));
  check(KSPSolve(solver, b, x));
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt iterations = 0;
  check(KSPGetConvergedReason(solver, &reason));
  check(KSPGetIterationNumber(solver, &iterations));
  PetscReal initial = 0;
  PetscReal left = 0;
  check(VecNorm(b, NORM_2, &initial));
  check(VecScale(b, -1));
  check(MatMultAdd(system.matrix, x, b, b));
  check(VecNorm(b, NORM_2, &left));
  report.name = "petsc";
  report.iterations = static_cast<int>(iterations);
  report.residual = left == 0 ? 0 : left / initial;
  if (left != 0 && (reason < 0 || !std::isfinite(left))) {
    throw ComputationError(
        text("PETSc stopped with ", KSPConvergedReasons[reason], " after ", iterations,
             " iterations, at a relative residual of ", report.residual,
             ". Check the signs of the coefficients, or choose another solver in PETSC_OPTIONS."));
  }
  if (report.residual > 1e3 * tolerance) {
    report.warnings.push_back(text("PETSc left a relative residual of ", report.residual,
                                   ", which is more than the tolerance."));
  }
}

/// Solves a regular problem, for all the unknowns that this rank uses.
template <int Dim>
void solve_with_petsc(const Problem<Dim>& problem, const RankNumbering& numbering, double tolerance,
                      Solution& solution) {
  Stopwatch clock;
  const int components = problem.components();
  const PetscSystem system(problem, numbering);
  solution.report.assemble_seconds += clock.lap();
  report_progress("solving");
  if (components == Dim) {
    set_rigid_motions(*problem.space, numbering, system.matrix);
  }
  const OwnedVec b = make_vec(numbering, components, [&](Index row) {
    return problem.fixed[row] != 0 ? 0 : system.rhs[row];
  });
  const OwnedVec x = make_vec(numbering, components, [](Index /*row*/) { return 0; });
  DefaultOptions defaults;
  defaults.add_multigrid(Dim, components);
  PetscBool is_chosen = PETSC_FALSE;
  PetscOptionsHasName(nullptr, nullptr, "-ksp_type", &is_chosen);
  if (is_chosen == PETSC_FALSE) { // Not every method has this norm.
    defaults.add("-ksp_norm_type", "unpreconditioned");
  }
  iterate(system, b, x, tolerance, solution.report);

  solution.values.setZero(problem.size());
  read_vec(numbering, components, x, solution.values);
  for (Index row = 0; row < problem.size(); ++row) {
    solution.values[row] = problem.fixed[row] != 0 ? problem.prescribed[row] : solution.values[row];
  }
  numbering.spread(entries_of(solution.values));
  solution.reactions.resize(problem.size());
  system.fixed_rows.apply(solution.values.data(), [&](Index row, double force) {
    solution.reactions[row] = problem.fixed[row] != 0 ? force - problem.load[row] : 0;
  });
  numbering.add_up(entries_of(solution.reactions));
}

/// `solve_problem` for one rank.
template <int Dim>
Solution solve_divided(const Problem<Dim>& problem, const RankNumbering& numbering,
                       const SolveOptions& options) {
  if (options.solver != Solver::automatic) {
    throw InputError("a distributed system is solved by PETSc. Leave the solver automatic, and "
                     "choose a method in PETSC_OPTIONS.");
  }
  return solve_by<Dim>(
      problem, options.tolerance,
      [&](const Problem<Dim>& regular, Solution& solution) {
        solve_with_petsc(regular, numbering, options.tolerance, solution);
      },
      [&](std::span<double> load) { numbering.collect(load); },
      [&](std::span<double> values) { numbering.spread(values); });
}

} // namespace polyspline::detail
