/// \file
/// The least-squares fit of Dirichlet data over the entities of all ranks.
#pragma once

#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/distributed/numbering.hpp>
#include <polyspline/space/sharing.hpp>

namespace polyspline::detail {

/// A `FitSolver` for one component: conjugate gradients scaled by the diagonal, on the sum of the
/// ranks' mass matrices. A rank also learns the unknowns that it uses but only others fit.
inline void fit_shared(const RankNumbering& numbering, const Sparse& mass, const Matrix& load,
                       std::span<const Index> fitted, std::vector<char>& known, Matrix& values) {
  const Index size = count(fitted);
  std::vector<double> sums(known.size());
  const auto add_up = [&](const auto& term) {
    std::fill(sums.begin(), sums.end(), 0.0);
    for (Index row = 0; row < size; ++row) {
      sums[fitted[row]] = term(row);
    }
    numbering.add_up(sums);
  };
  const auto gather = [&](double* rows) {
    for (Index row = 0; row < size; ++row) {
      rows[row] = sums[fitted[row]];
    }
  };
  std::vector<double> b(size);
  add_up([&](Index row) { return load(row, 0); });
  gather(b.data());
  std::vector<double> whole(size);
  add_up([&](Index row) { return mass.diagonal(row); });
  gather(whole.data());
  const std::vector<double> diagonal = sums;
  std::vector<double> share(size); // This rank's, of each term in an inner product.
  for (Index row = 0; row < size; ++row) {
    share[row] = whole[row] > 0 ? mass.diagonal(row) / whole[row] : 0;
  }

  const std::vector<double> solution = solve_mass(
      [&](const double* x, double* y) {
        add_up([&](Index row) { return mass.dot(row, x); });
        gather(y);
      },
      std::move(whole), b.data(),
      [&](const double* x, const double* y) {
        double sum = parallel_sum(size, [&](Index row) { return share[row] * x[row] * y[row]; });
        numbering.ranks().reduce({&sum, 1}, MPI_SUM);
        return sum;
      });
  add_up([&](Index row) { return share[row] * solution[row]; });
  for (Index dof = 0; dof < count(known); ++dof) {
    if (diagonal[dof] > 0) {
      known[dof] = 1;
      values(0, dof) = sums[dof];
    }
  }
}

} // namespace polyspline::detail
