/// \file
/// Solves a divided problem with a `KSP`: conjugate gradients, or GMRES if the form is not
/// symmetric, with BoomerAMG for a scalar and with GAMG for a vector. If that fails, as on a thin
/// plate or an indefinite matrix, a factorisation follows.
#pragma once

#include <polyspline/distributed/system.hpp>
#include <polyspline/solve/direct/blas_threads.hpp>
#include <polyspline/solve/solve.hpp>

#include <petscksp.h>

#include <cmath>
#include <memory>
#include <string>
#include <vector>

namespace polyspline::detail {

inline bool has_option(const char* name) {
  const PetscErrors check;
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name, &given));
  return given == PETSC_TRUE;
}

/// All that is in PETSc's database.
inline std::string all_options() {
  const PetscErrors check;
  char* options = nullptr;
  check(PetscOptionsGetAll(nullptr, &options));
  std::string result = options;
  check(PetscFree(options));
  return result;
}

/// The package that factorises a matrix on several ranks, or null.
#if defined(PETSC_HAVE_MUMPS)
inline constexpr const char* parallel_factorisation = MATSOLVERMUMPS;
#elif defined(PETSC_HAVE_SUPERLU_DIST)
inline constexpr const char* parallel_factorisation = MATSOLVERSUPERLU_DIST;
#else
inline constexpr const char* parallel_factorisation = nullptr;
#endif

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
    if (!has_option(name)) {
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
    if (!has_option("-ksp_type")) { // Not every method has this norm.
      add("-ksp_norm_type", "unpreconditioned");
    }
  }

  void add_factorisation([[maybe_unused]] bool is_symmetric) {
    add("-ksp_type", "preonly");
#ifdef PETSC_HAVE_MUMPS // Its Cholesky factorisation pivots, and so takes indefinite matrices.
    add("-pc_type", is_symmetric ? "cholesky" : "lu");
    add("-mat_mumps_icntl_14", "100"); // The percentage of extra room for what pivoting fills in.
#endif
    add("-pc_type", "lu");
    if constexpr (parallel_factorisation != nullptr) {
      add("-pc_factor_mat_solver_type", parallel_factorisation);
    }
  }

private:
  std::vector<const char*> names_;
};

/// Tells the matrix of the rigid motions. The coefficients of x are the map's control points.
template <int Dim>
void set_rigid_motions(const Discretisation<Dim>& space, const RankNumbering& numbering,
                       Mat matrix) {
  const OwnedVec points =
      make_vec(numbering, Dim, [&](Index row) { return space.point_of(row / Dim)[row % Dim]; });
  const PetscErrors check;
  Handle<MatNullSpace, MatNullSpaceDestroy> motions;
  check(MatNullSpaceCreateRigidBody(points, motions.out()));
  check(MatSetNearNullSpace(matrix, motions));
}

/// A `KSP` that is set up for a regular problem. Its vectors are those of this rank's problem.
class PetscSolver {
public:
  /// With no iterations it factorises.
  template <int Dim>
  PetscSolver(const Problem<Dim>& problem, const RankNumbering& numbering, PetscMatrix matrix,
              int most_iterations)
      : numbering_(&numbering), components_(problem.components()), fixed_(problem.fixed),
        matrix_(std::move(matrix)), most_iterations_(most_iterations) {
    // PETSc's tests for a zero pivot are absolute, so the matrix is scaled to entries near 1.
    unit_ = largest_magnitude(matrix_.diagonal.data(), count(matrix_.diagonal));
    numbering.ranks().reduce({&unit_, 1}, MPI_MAX);
    unit_ = unit_near(unit_);
    const PetscErrors check;
    check(MatScale(matrix_.matrix, 1 / unit_));
    DefaultOptions defaults;
    if (most_iterations == 0) {
      defaults.add_factorisation(matrix_.is_symmetric);
    } else {
      defaults.add_multigrid(Dim, components_);
    }
    if (components_ == Dim) {
      set_rigid_motions(*problem.space, numbering, matrix_.matrix);
    }
    const BlasThreads threads;
    numbering.ranks().agree();
    check(KSPCreate(numbering.ranks().comm(), ksp_.out()));
    check(KSPSetOperators(ksp_, matrix_.matrix, matrix_.matrix));
    check(KSPSetType(ksp_, matrix_.is_symmetric ? KSPCG : KSPGMRES));
    check(KSPSetTolerances(ksp_, PETSC_DEFAULT, 0, PETSC_DEFAULT, std::max(most_iterations, 1)));
    check(KSPSetFromOptions(ksp_));
    check(KSPSetUp(ksp_));
  }

  [[nodiscard]] const std::vector<double>& diagonal() const { return matrix_.diagonal; }

  /// Subtracts this rank's share of A x from y.
  void subtract(const double* x, double* y) const {
    subtract_product(matrix_.border, x, y);
    const OwnedVec in = free_part(x);
    const OwnedVec out = free_part(x);
    const PetscErrors check;
    check(MatMult(matrix_.matrix, in, out));
    std::vector<double> product(fixed_.size());
    read_vec(*numbering_, components_, out, product.data());
    combine(-unit_, product.data(), 1, y, count(product));
  }

  [[nodiscard]] int correct(const Correction& correction) const {
    const OwnedVec b = free_part(correction.residual);
    const OwnedVec x = free_part(correction.x);
    const BlasThreads threads;
    numbering_->ranks().agree();
    const PetscErrors check;
    check(
        KSPSetTolerances(ksp_, correction.reduction, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    check(KSPSolve(ksp_, b, x));
    PetscInt iterations = 0;
    check(KSPGetIterationNumber(ksp_, &iterations));
    check_converged(iterations);
    read_vec(*numbering_, components_, x, correction.x);
    for (Index row = 0; row < count(fixed_); ++row) {
      correction.x[row] = fixed_[row] != 0 ? 0 : correction.x[row] / unit_;
    }
    numbering_->spread({correction.x, fixed_.size()});
    return most_iterations_ == 0 ? 0 : static_cast<int>(iterations);
  }

private:
  [[nodiscard]] OwnedVec free_part(const double* vector) const {
    return make_vec(*numbering_, components_,
                    [&](Index row) { return fixed_[row] != 0 ? 0 : vector[row]; });
  }

  void check_converged(PetscInt iterations) const {
    const PetscErrors check;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPGetConvergedReason(ksp_, &reason));
    if (reason >= 0) {
      return;
    }
    PC preconditioner = nullptr;
    PCFailedReason cause = PC_NOERROR;
    check(KSPGetPC(ksp_, &preconditioner));
    check(PCGetFailedReason(preconditioner, &cause));
    if (numbering_->ranks().total(cause == PC_FACTOR_OUTMEMORY ? 1 : 0) > 0) {
      throw std::bad_alloc();
    }
    if (most_iterations_ == 0) {
      throw ComputationError("PETSc's factorisation found the matrix singular. Check that every "
                             "piece of the mesh is held.");
    }
    throw NotConverged(text("PETSc stopped with ", KSPConvergedReasons[reason], " after ",
                            iterations, " iterations"));
  }

  const RankNumbering* numbering_;
  int components_;
  std::vector<char> fixed_;
  PetscMatrix matrix_; ///< Its `Mat` is divided by `unit_`.
  int most_iterations_;
  double unit_ = 1;
  Handle<KSP, KSPDestroy> ksp_;
};

template <int Dim>
LinearSolver petsc_solver(const Problem<Dim>& problem, const RankNumbering& numbering,
                          int most_iterations) {
  Stopwatch clock;
  PetscMatrix matrix(problem, numbering);
  LinearSolver solver;
  solver.assemble_seconds = clock.lap();
  solver.name = "petsc";
  solver.is_iterative = most_iterations > 0;
  report_progress(solver.is_iterative ? "solving" : "factorising");
  const auto state =
      std::make_shared<const PetscSolver>(problem, numbering, std::move(matrix), most_iterations);
  solver.diagonal = state->diagonal();
  solver.subtract = [state](const double* x, double* y) { state->subtract(x, y); };
  solver.correct = [state](const Correction& correction) { return state->correct(correction); };
  return solver;
}

/// `solve_problem` for one rank.
template <int Dim, int Components>
Solution solve_divided(const Problem<Dim>& problem, const RankNumbering& numbering,
                       const Bodies<Dim>& bodies, const SolveOptions& options, SolverCache& cache) {
  if (options.solver != Solver::automatic) {
    throw InputError("a distributed system is solved by PETSc. Leave the solver automatic, and "
                     "choose a method in PETSC_OPTIONS.");
  }
  const Ranks& ranks = numbering.ranks();
  const std::string chosen = all_options();
  PetscReal tolerance = options.tolerance;
  PetscErrors()(PetscOptionsGetReal(nullptr, nullptr, "-ksp_rtol", &tolerance, nullptr));
  ranks.check_same(Fingerprint().add(chosen).add(std::array{tolerance}), "options for the solver");

  const Sharing& sharing = problem.space->sharing;
  const Communicator others{sharing.sum, sharing.maximum,
                            [&](std::span<double> load) { numbering.collect(load); },
                            [&](std::span<double> values) { numbering.spread(values); }};
  const bool may_factorise = (parallel_factorisation != nullptr || ranks.size() == 1) &&
                             !has_option("-ksp_type") && !has_option("-pc_type") &&
                             !has_option("-ksp_max_it");
  const DirectCost direct(Dim, static_cast<double>(numbering.size()), Components, true);
  const double memory = -others.largest(-memory_limit()) * ranks.size();
  // An iteration that takes this long is not converging, or else has no rival.
  const int most_iterations = may_factorise && direct.bytes < memory ? 500 : 5000;
  const Strategy<Dim> strategy{
      chosen,
      [&](const Problem<Dim>& regular) {
        return petsc_solver(regular, numbering, most_iterations);
      },
      [&](const Problem<Dim>& regular, const NotConverged& failure) {
        if (!may_factorise) {
          throw ComputationError(text(failure.what(), ". Check the signs of the coefficients, or "
                                                      "choose another solver in PETSC_OPTIONS."));
        }
        direct.check_fits(memory, failure);
        LinearSolver solver = petsc_solver(regular, numbering, 0);
        estimate_sensitivity(solver, regular.fixed, others);
        return solver;
      },
      others, &bodies};
  return cache.with<PreparedSolver<Dim, Components>>(
      [&](auto& prepared) { return prepared.solve(problem, tolerance, strategy); });
}

} // namespace polyspline::detail
