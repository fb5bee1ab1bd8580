/// \file
/// The matrix of several unknowns that are coupled, and its factorisation.
///
/// Such a matrix is often a saddle point's: indefinite, with blocks in different units, and with a
/// pressure that is only determined up to a constant.
#pragma once

#include <polyspline/assembly/elimination.hpp>
#include <polyspline/assembly/sources.hpp>
#include <polyspline/solve/cg.hpp>
#include <polyspline/solve/direct.hpp>

#include <Eigen/SparseCore>

#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace polyspline::detail {

/// One unknown, with its diagonal block, its loads and its fixed values.
template <int Dim> struct BlockRow {
  std::string name;
  std::shared_ptr<const Problem<Dim>> problem;
};

/// A matrix between two unknowns, which are given by their positions.
struct CouplingBlock {
  Index trial;
  Index test;
  Eigen::SparseMatrix<double> matrix;
  bool mirrored; ///< Its transpose couples them the other way.
};

/// Calls `visit(row, column, value)` on each entry.
template <class Visit>
void for_each_entry(const Eigen::SparseMatrix<double>& matrix, const Visit& visit) {
  for (Index column = 0; column < matrix.cols(); ++column) {
    for (Eigen::SparseMatrix<double>::InnerIterator it(matrix, column); it; ++it) {
      visit(static_cast<Index>(it.row()), column, it.value());
    }
  }
}

template <int Dim> class BlockMatrix {
public:
  using Rows = std::vector<BlockRow<Dim>>;

  BlockMatrix(const Rows& rows, const std::vector<CouplingBlock>& couplings);

  /// Of each unknown's first row, and then the size.
  [[nodiscard]] const std::vector<Index>& offsets() const { return offsets_; }
  [[nodiscard]] const Eigen::SparseMatrix<double>& matrix() const { return matrix_; }

  /// In these two, `rows` have the operators of the constructor's, and any data.
  [[nodiscard]] Eigen::VectorXd rhs(const Rows& rows) const;
  [[nodiscard]] Solution solve(const Rows& rows, Solver solver) const;

private:
  /// A component of an unknown, on one piece of the mesh, to which a constant can be added.
  struct FreeConstant {
    Index unknown;
    std::vector<Index> rows;
    Eigen::VectorXd volumes; ///< The integrals of the rows' functions, among all rows.
  };
  /// Of the scaled matrix, in which the first row of each free constant is fixed.
  struct Factor {
    Solver asked_for;
    Factorization lu;
    std::vector<Eigen::VectorXd> responses = {}; ///< To the `volumes` of each free constant.
  };

  [[nodiscard]] Index size() const { return offsets_.back(); }
  [[nodiscard]] Eigen::VectorXd joined(const Rows& rows,
                                       Eigen::VectorXd AppliedConditions::*member) const {
    Eigen::VectorXd result(size());
    for (Index k = 0; k < count(rows); ++k) {
      const Eigen::VectorXd& part = (*rows[k].problem).*member;
      std::copy_n(part.data(), part.size(), result.data() + offsets_[k]);
    }
    return result;
  }
  [[nodiscard]] Eigen::VectorXd residual(Eigen::VectorXd b, const Eigen::VectorXd& x) const {
    for_each_entry(matrix_, [&](Index i, Index j, double value) { b[i] -= value * x[j]; });
    return b;
  }
  /// The norm over the free rows, each in the units that `scale_` gives it.
  [[nodiscard]] double norm(const Eigen::VectorXd& b) const {
    double sum = 0;
    for (Index i = 0; i < size(); ++i) {
      sum += fixed_[i] != 0 ? 0 : std::pow(scale_[i] * b[i], 2);
    }
    return std::sqrt(sum);
  }

  void find_scale();
  void find_free_constants(const Rows& rows, Index unknown, int component);
  void factorise(Solver solver) const;
  [[nodiscard]] Eigen::VectorXd solve_pinned(Eigen::VectorXd b) const;
  [[nodiscard]] Eigen::VectorXd load_sizes(const Rows& rows) const;
  void balance(const Rows& rows, Eigen::VectorXd& b, Solution& solution) const;

  std::vector<Index> offsets_{0};
  std::vector<char> fixed_;
  Eigen::SparseMatrix<double> matrix_;
  Eigen::SparseMatrix<double> fixed_columns_; ///< In the free rows.
  Eigen::SparseMatrix<double> fixed_rows_;    ///< As they were, for the reactions.
  Eigen::VectorXd scale_;
  std::vector<FreeConstant> free_;
  mutable std::mutex mutex_;
  mutable std::optional<Factor> factor_;
};

template <int Dim>
BlockMatrix<Dim>::BlockMatrix(const Rows& rows, const std::vector<CouplingBlock>& couplings) {
  for (const auto& [name, problem] : rows) {
    offsets_.push_back(size() + problem->size());
    fixed_.insert(fixed_.end(), problem->fixed.begin(), problem->fixed.end());
  }
  std::vector<Eigen::Triplet<double>> kept;
  std::vector<Eigen::Triplet<double>> in_fixed_rows;
  std::vector<Eigen::Triplet<double>> in_fixed_columns;
  const auto add = [&](Index row, Index column, double value) {
    if (value != 0) {
      auto& entries = fixed_[row] != 0      ? in_fixed_rows
                      : fixed_[column] != 0 ? in_fixed_columns
                                            : kept;
      entries.emplace_back(row, column, value);
    }
  };
  // Even a zero must be stored on the diagonal, or orderings put its row last and fill the factor.
  for (Index row = 0; row < size(); ++row) {
    kept.emplace_back(row, row, fixed_[row] != 0 ? 1 : 0);
  }
  for (Index k = 0; k < count(rows); ++k) {
    const MatrixBuilder own = stiffness_matrix(*rows[k].problem);
    for (Index i = 0; i < own.rows(); ++i) {
      own.for_each(i, [&](Index j, double value) { add(offsets_[k] + i, offsets_[k] + j, value); });
    }
  }
  for (const CouplingBlock& block : couplings) {
    for_each_entry(block.matrix, [&](Index i, Index j, double value) {
      add(offsets_[block.test] + i, offsets_[block.trial] + j, value);
      add(offsets_[block.trial] + j, offsets_[block.test] + i, block.mirrored ? value : 0);
    });
  }
  const auto fill = [&](Eigen::SparseMatrix<double>& matrix, const auto& entries) {
    reserve_entries(matrix, size(), size(), entries.size());
    matrix.setFromTriplets(entries.begin(), entries.end());
  };
  fill(matrix_, kept);
  fill(fixed_rows_, in_fixed_rows);
  fill(fixed_columns_, in_fixed_columns);
  find_scale();
  for (Index k = 0; k < count(rows); ++k) {
    for (int component = 0; component < rows[k].problem->components(); ++component) {
      find_free_constants(rows, k, component);
    }
  }
}

/// Scales rows and columns alike so that pivots are near 1: the diagonal's, or where that is zero
/// the Schur complement's.
template <int Dim> void BlockMatrix<Dim>::find_scale() {
  std::vector<double> diagonal(size());
  std::vector<double> schur(size());
  for_each_entry(matrix_, [&](Index i, Index j, double value) {
    diagonal[i] += i == j ? std::abs(value) : 0;
  });
  for_each_entry(matrix_, [&](Index i, Index j, double value) {
    schur[i] += diagonal[j] > 0 ? value * (value / diagonal[j]) : 0;
  });
  scale_.resize(size());
  for (Index i = 0; i < size(); ++i) {
    const double pivot = diagonal[i] > 0 ? diagonal[i] : schur[i];
    scale_[i] = pivot > 0 ? 1 / std::sqrt(pivot) : 1;
  }
}

/// A constant is free if nothing fixes it and each block takes it to zero.
template <int Dim>
void BlockMatrix<Dim>::find_free_constants(const Rows& rows, Index unknown, int component) {
  constexpr double rounding = 1e-7; // Of the harmonic bases.
  const Problem<Dim>& problem = *rows[unknown].problem;
  const int components = problem.components();
  const Connected pieces = connected_components(problem.space->mesh);
  std::vector<Index> piece_of(size());
  std::vector<char> held(pieces.size);
  for (Index k = 0; k < count(rows); ++k) {
    const Discretisation<Dim>& space = *rows[k].problem->space;
    const int width = rows[k].problem->components();
    for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
      for (const Index local : space.local_indices[cell]) {
        space.dofs.expand(local, [&](Index dof, double /*weight*/) {
          std::fill_n(&piece_of[offsets_[k] + dof * width], width, pieces.of_cell[cell]);
        });
      }
      if (k == unknown &&
          (problem.form.grounded(cell) >> static_cast<unsigned>(component) & 1U) != 0) {
        held[pieces.of_cell[cell]] = 1;
      }
    }
  }
  std::vector<std::vector<Index>> members(pieces.size);
  std::vector<double> sums(size());
  std::vector<double> magnitudes(size());
  for (Index j = offsets_[unknown] + component; j < offsets_[unknown + 1]; j += components) {
    members[piece_of[j]].push_back(j);
    held[piece_of[j]] = held[piece_of[j]] != 0 || fixed_[j] != 0 ? 1 : 0;
    for (Eigen::SparseMatrix<double>::InnerIterator it(matrix_, j); it; ++it) {
      sums[it.row()] += it.value();
      magnitudes[it.row()] += std::abs(it.value());
    }
  }
  for (Index k = 0; k < count(rows); ++k) {
    std::vector<double> excess(pieces.size);
    for (Index i = offsets_[k]; i < offsets_[k + 1]; ++i) {
      excess[piece_of[i]] += std::abs(sums[i]) - rounding * magnitudes[i];
    }
    for (Index piece = 0; piece < pieces.size; ++piece) {
      held[piece] = held[piece] != 0 || excess[piece] > 0 ? 1 : 0;
    }
  }
  Eigen::VectorXd volumes;
  for (Index piece = 0; piece < pieces.size; ++piece) {
    if (held[piece] != 0) {
      continue;
    }
    if (volumes.size() == 0) {
      volumes.setZero(problem.space->dofs.size());
      add_source(problem, 1, 1, volumes);
    }
    free_.push_back({unknown, std::move(members[piece]), Eigen::VectorXd::Zero(size())});
    for (const Index row : free_.back().rows) {
      free_.back().volumes[row] = volumes[(row - offsets_[unknown]) / components];
    }
  }
}

template <int Dim> Eigen::VectorXd BlockMatrix<Dim>::rhs(const Rows& rows) const {
  Eigen::VectorXd result = joined(rows, &AppliedConditions::load);
  const Eigen::VectorXd prescribed = joined(rows, &AppliedConditions::prescribed);
  for_each_entry(fixed_columns_,
                 [&](Index i, Index j, double value) { result[i] -= value * prescribed[j]; });
  for (Index i = 0; i < size(); ++i) {
    result[i] = fixed_[i] != 0 ? prescribed[i] : result[i];
  }
  return result;
}

template <int Dim> void BlockMatrix<Dim>::factorise(Solver solver) const {
  report_progress("factorising");
  std::vector<char> pinned(size());
  for (const FreeConstant& constant : free_) {
    pinned[constant.rows[0]] = 1;
  }
  Eigen::SparseMatrix<double> scaled = matrix_;
  double* entry = scaled.valuePtr();
  for_each_entry(matrix_, [&](Index i, Index j, double value) {
    *entry++ = pinned[i] == 0 && pinned[j] == 0 ? scale_[i] * value * scale_[j] : i == j ? 1 : 0;
  });
  try {
    factor_.emplace(Factor{solver, Factorization(scaled, solver)});
    // A singular matrix may well solve the loads at hand, with any spurious mode added. It cannot
    // solve loads without a pattern.
    Eigen::VectorXd probe(size());
    for (Index i = 0; i < size(); ++i) {
      probe[i] = static_cast<double>(mix(i) >> 40U) / scale_[i];
    }
    static_cast<void>(solve_pinned(probe));
    for (const FreeConstant& constant : free_) {
      factor_->responses.push_back(solve_pinned(constant.volumes));
    }
  } catch (const ComputationError& error) {
    factor_.reset();
    throw ComputationError(
        text("the block system cannot be solved. Check that each unknown is held, "
             "and that the spaces are a stable pair, as PolyQ2 and PolyQ1 are "
             "for a velocity and a pressure. In detail: ",
             error.what()));
  } catch (...) {
    factor_.reset();
    throw;
  }
}

/// Solves all rows but the first of each free constant, whose unknown is zero.
template <int Dim> Eigen::VectorXd BlockMatrix<Dim>::solve_pinned(Eigen::VectorXd b) const {
  for (const FreeConstant& constant : free_) {
    b[constant.rows[0]] = 0;
  }
  for (Index i = 0; i < size(); ++i) {
    b[i] *= fixed_[i] != 0 ? 0 : scale_[i];
  }
  return factor_->lu.solve(b).cwiseProduct(scale_);
}

/// For each row, the size of the loads that must balance there. In a step of Newton's method those
/// have nearly cancelled, so the fixed values of the iterate count too, and a share of the others
/// that covers their rounding.
template <int Dim> Eigen::VectorXd BlockMatrix<Dim>::load_sizes(const Rows& rows) const {
  constexpr double free_share = 1e-3;
  Eigen::VectorXd values = joined(rows, &AppliedConditions::prescribed);
  for (Index k = 0; k < count(rows); ++k) {
    const Eigen::VectorXd& iterate = rows[k].problem->iterate;
    add_multiple(values.data() + offsets_[k], 1.0, iterate.data(), iterate.size());
  }
  Eigen::VectorXd sizes = joined(rows, &AppliedConditions::load).cwiseAbs();
  for_each_entry(fixed_columns_,
                 [&](Index i, Index j, double value) { sizes[i] += std::abs(value * values[j]); });
  for_each_entry(matrix_, [&](Index i, Index j, double value) {
    sizes[i] += free_share * std::abs(value * values[j]);
  });
  return sizes;
}

/// The pinned rows hold too only if the loads balance. Takes what they are off by from `b`, as
/// uniform sources, and then gives each free component a mean of zero.
template <int Dim>
void BlockMatrix<Dim>::balance(const Rows& rows, Eigen::VectorXd& b, Solution& solution) const {
  // Loads that balance exactly are off by the errors of quadrature and of the geometry.
  constexpr double tolerated = 2e-3;
  constexpr double silent = 1e-6;
  const auto pinned_rows = [&](const Eigen::VectorXd& all) {
    Eigen::VectorXd result(count(free_));
    std::transform(free_.begin(), free_.end(), result.data(),
                   [&](const FreeConstant& constant) { return all[constant.rows[0]]; });
    return result;
  };
  Eigen::SparseMatrix<double> effects(count(free_), count(free_));
  for (Index l = 0; l < count(free_); ++l) {
    const Eigen::VectorXd column = pinned_rows(residual(free_[l].volumes, factor_->responses[l]));
    for (Index k = 0; k < count(free_); ++k) {
      effects.insert(k, l) = column[k];
    }
  }
  effects.makeCompressed();
  const Eigen::VectorXd sources =
      Factorization(effects, Solver::sparselu).solve(pinned_rows(residual(b, solution.values)));

  const Eigen::VectorXd loads = load_sizes(rows);
  const double negligible = silent * norm(b);
  for (Index k = 0; k < count(free_); ++k) {
    const FreeConstant& constant = free_[k];
    const double excess = std::abs(sources[k]) * constant.volumes.sum();
    double scale = 0;
    for (const Index row : constant.rows) {
      scale += loads[row];
    }
    if (excess > silent * scale && std::abs(sources[k]) * norm(constant.volumes) > negligible) {
      const std::string fault =
          text("\"", rows[constant.unknown].name,
               "\" is only determined up to a constant, and its loads are out of balance by ",
               std::round(1e6 * excess / std::max(scale, excess)) / 1e4, "%");
      if (excess > tolerated * scale) {
        throw InputError(fault + ". Fix it somewhere, or balance them: in a closed flow, as much "
                                 "must leave as enters.");
      }
      solution.report.warnings.push_back("The unknown " + fault + ", which was spread over it.");
    }
    add_multiple(b.data(), -sources[k], constant.volumes.data(), size());
    add_multiple(solution.values.data(), -sources[k], factor_->responses[k].data(), size());
  }
  for (const FreeConstant& constant : free_) {
    const double mean = constant.volumes.dot(solution.values) / constant.volumes.sum();
    for (const Index row : constant.rows) {
      solution.values[row] -= mean;
    }
  }
}

template <int Dim> Solution BlockMatrix<Dim>::solve(const Rows& rows, Solver solver) const {
  constexpr double largest_residual = 1e-5;
  if (solver == Solver::cg) {
    throw InputError("conjugate gradients cannot take a block system. Use SparseLU, or give its "
                     "`matrix()` and `rhs()` to a solver of your own.");
  }
  Stopwatch clock;
  Eigen::VectorXd b = rhs(rows);
  const double initial = norm(b);
  const std::scoped_lock lock(mutex_);
  if (!factor_ || factor_->asked_for != solver) {
    factorise(solver);
  }
  Solution solution{solve_pinned(b), {}, {}};
  if (!free_.empty()) {
    balance(rows, b, solution);
  }
  SolveReport& report = solution.report;
  for (const auto& [name, problem] : rows) {
    report.warnings.insert(report.warnings.end(), problem->warnings.begin(),
                           problem->warnings.end());
  }
  report.name = factor_->lu.solver() == Solver::cholmod ? "cholmod" : "sparselu";
  report.residual = initial > 0 ? norm(residual(b, solution.values)) / initial : 0;
  if (!(report.residual < largest_residual)) {
    throw ComputationError(
        text("the block system is singular to working precision: the relative residual is ",
             report.residual,
             ". Check that each unknown is held, and that the spaces are a stable pair."));
  }
  solution.values += joined(rows, &AppliedConditions::prescribed);
  solution.reactions = joined(rows, &AppliedConditions::load);
  for (Index i = 0; i < size(); ++i) {
    solution.reactions[i] *= fixed_[i] != 0 ? -1 : 0;
  }
  for_each_entry(fixed_rows_, [&](Index i, Index j, double value) {
    solution.reactions[i] += value * solution.values[j];
  });
  report.solve_seconds = clock.lap();
  return solution;
}

} // namespace polyspline::detail
