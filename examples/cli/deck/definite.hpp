/// \file
/// Small or well conditioned linear systems, such as that of a mass matrix.
#pragma once

#include <Eigen/IterativeLinearSolvers>

#include <optional>
#include <vector>

namespace cli {

using Entries = std::vector<Eigen::Triplet<double>>;

/// Solves A x = b to rounding, where A is symmetric, positive definite and the sum of the entries.
/// Returns nothing if that fails.
inline std::optional<Eigen::VectorXd> solve_definite(const Entries& entries,
                                                     const Eigen::VectorXd& b) {
  constexpr int most_steps = 1000;
  Eigen::SparseMatrix<double> matrix(b.size(), b.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper> solver(matrix);
  const Eigen::VectorXd x = solver.setMaxIterations(most_steps).solve(b);
  return solver.info() == Eigen::Success ? std::optional(x) : std::nullopt;
}

} // namespace cli
