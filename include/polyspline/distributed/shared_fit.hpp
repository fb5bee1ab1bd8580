/// \file
/// The least-squares fit of Dirichlet data over the entities of all ranks.
#pragma once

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
  const auto total = [&](const auto& term) {
    double sum = parallel_sum(size, term);
    numbering.ranks().reduce({&sum, 1}, MPI_SUM);
    return sum;
  };
  add_up([&](Index row) { return mass.diagonal(row); });
  const std::vector<double> diagonal = sums;
  add_up([&](Index row) { return load(row, 0); });

  struct Row {
    double scale;
    double share; ///< This rank's, of a term in an inner product.
    double residual;
    double solution;
  };
  std::vector<Row> rows(size);
  std::vector<double> direction(size);
  for (Index i = 0; i < size; ++i) {
    const double scale = diagonal[fitted[i]] > 0 ? 1 / diagonal[fitted[i]] : 0;
    rows[i] = {scale, scale * mass.diagonal(i), sums[fitted[i]], 0};
  }
  const auto squared = [&](Index i) {
    return rows[i].share * rows[i].scale * rows[i].residual * rows[i].residual;
  };
  double energy = total(squared);
  double previous = energy;
  const double enough = 1e-27 * energy;
  for (int step = 0; step < 1000 && energy > enough; ++step) {
    for (Index i = 0; i < size; ++i) {
      direction[i] = rows[i].scale * rows[i].residual + energy / previous * direction[i];
    }
    add_up([&](Index row) { return mass.dot(row, direction.data()); });
    const double length =
        energy / total([&](Index i) { return rows[i].share * direction[i] * sums[fitted[i]]; });
    for (Index i = 0; i < size; ++i) {
      rows[i].solution += length * direction[i];
      rows[i].residual -= length * sums[fitted[i]];
    }
    previous = std::exchange(energy, total(squared));
  }

  add_up([&](Index i) { return rows[i].share * rows[i].solution; });
  for (Index dof = 0; dof < count(known); ++dof) {
    if (diagonal[dof] > 0) {
      known[dof] = 1;
      values(0, dof) = sums[dof];
    }
  }
}

} // namespace polyspline::detail
