/// \file
/// All eigenpairs of a small symmetric matrix. Eigen's solver is dear to compile, so it has this
/// one entrance.
#pragma once

#include <polyspline/core/dense.hpp>

#include <Eigen/Eigenvalues>

namespace polyspline::detail {

/// Replaces a matrix, of which the lower triangle counts, by its eigenvectors. Returns their
/// eigenvalues in ascending order, or none if it fails.
template <class Square = Matrix> std::vector<double> diagonalise(Square& matrix) {
  const Eigen::SelfAdjointEigenSolver<Square> solver(matrix);
  if (solver.info() != Eigen::Success) {
    return {};
  }
  matrix = solver.eigenvectors();
  return {solver.eigenvalues().data(), solver.eigenvalues().data() + matrix.rows()};
}

} // namespace polyspline::detail
