/// \file
/// Products with the matrix of a problem that is never solved, such as a mass.
#pragma once

#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/solve/operator.hpp>

#include <memory>
#include <vector>

namespace polyspline::detail {

struct MatrixFreeProduct {
  LinearMap<double> apply; ///< Over all unknowns, fixed ones too.
  std::vector<double> diagonal;
};

/// The problem must be symmetric and outlive the result. Constraints add their penalty.
template <int Dim, int Components>
MatrixFreeProduct matrix_free_product(const Problem<Dim>& problem) {
  const auto matrix = std::make_shared<Operator<Dim, Components>>(problem);
  matrix->multilinear = {};
  const Index size = problem.size();
  std::vector<double> diagonal(size);
  combine(matrix->unit, matrix->diagonal.data(), 0, diagonal.data(), size);
  const auto apply = [matrix, size](const double* x, double* y) {
    set_zero(y, size);
    matrix->subtract(x, y);
    combine(-matrix->unit, y, 0, y, size);
  };
  return {apply, std::move(diagonal)};
}

} // namespace polyspline::detail
