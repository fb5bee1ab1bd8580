/// \file
/// The choice of a solver, and what it reports.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace polyspline {

/// The ways to solve a system.
enum class Solver : std::uint8_t {
  automatic, ///< The cheapest by an estimate. A form that is not symmetric goes to SparseLU.
  cholmod,   ///< CHOLMOD's Cholesky factorisation, if the library was built with it.
  sparselu,  ///< Eigen's LU factorisation, for any form.
  cg,        ///< Conjugate gradients with multigrid, without storing the matrix of the hexes.
};

/// The choices in solving.
struct SolveOptions {
  Solver solver = Solver::automatic; ///< Which solver.
  double tolerance = 1e-10; ///< For an iteration, on the relative residual of the free unknowns.
};

/// How a system was solved.
struct SolveReport {
  std::string name;            ///< "cholmod", "sparselu" or "cg".
  int iterations = 0;          ///< 0 for a factorisation.
  double residual = 0;         ///< |b - A u| / |b| over the free unknowns, computed afresh.
  double assemble_seconds = 0; ///< For the loads, the fixed values, and the matrix or the operator.
  double solve_seconds = 0;    ///< For the factor or the preconditioner, and the solution.
  std::vector<std::string> warnings; ///< Sentences for a person.
  bool mixed = false; ///< Whether a nearly incompressible material had a pressure of its own.
};

} // namespace polyspline
