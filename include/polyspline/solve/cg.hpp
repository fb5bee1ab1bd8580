/// \file
/// Conjugate gradients in double precision, preconditioned by multigrid.
#pragma once

#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/solve/linear_solver.hpp>
#include <polyspline/solve/multigrid/multigrid.hpp>

#include <cmath>
#include <memory>

namespace polyspline::detail {

/// It works in the operator's own unit. Throws `NotConverged` if it fails.
template <int Dim, int Components> class MultigridSolver {
  /// Of the preconditioner. A slender elastic body is too badly conditioned for single precision.
  using T = std::conditional_t<Components == 1, float, double>;
  using Iteration = ConjugateGradients<double>;

public:
  explicit MultigridSolver(const Problem<Dim>& problem) : matrix_(problem), size_(problem.size()) {}

  [[nodiscard]] const OperatorParts& matrix() const { return matrix_; }

  void build_preconditioner(const Problem<Dim>& problem) {
    report_progress("building the preconditioner");
    build_multigrid(problem, matrix_, multigrid_);
    free_sign_.resize(size_);
    for (Index i = 0; i < size_; ++i) {
      free_sign_[i] = problem.fixed[i] != 0 ? 0 : -1;
    }
  }

  void constrain(std::shared_ptr<const Projector<>> projector) {
    projector_ = std::move(projector);
  }

  /// `y -= A x`, in the problem's units.
  void subtract(const double* x, double* y) const {
    combine(1 / matrix_.unit, y, 0, y, size_);
    matrix_.subtract(x, y);
    combine(matrix_.unit, y, 0, y, size_);
    matrix_.penalty.apply(x, [=](Index row, double sum) { y[row] += sum; });
  }

  int correct(const Correction& correction) {
    constexpr int patience = 100; // The steps in which the residual must fall tenfold.
    // If the residual is above `slow` after `trial` steps, twice the usual number would not do.
    constexpr int trial = 10;
    constexpr double slow = Components == 1 ? 3e-6 : 1e-3;
    constexpr int most_widenings = 3;

    Iteration iteration(
        size_, [&](const double* p, double* product) { multiply(p, product); },
        [&](const double* r, double* z) { precondition(r, z); });
    std::copy_n(correction.residual, size_, iteration.residual.data());
    double norm = correction.tolerance / correction.reduction;
    double milestone = norm;
    int steps = 0;
    const auto fail = [&](const char* how) {
      throw NotConverged(text("conjugate gradients ", how, " after ", steps,
                              " iterations, at a relative residual of ", norm));
    };
    for (int deadline = patience; !(norm <= correction.tolerance); ++steps) {
      report_progress("solving",
                      std::clamp(std::log(norm) / std::log(correction.tolerance), 0.0, 1.0));
      if (norm < milestone / 10) {
        milestone = norm;
        deadline = steps + patience;
      } else if (steps == deadline) {
        fail("stalled");
      }
      if (steps == trial && norm > slow && multigrid_.enlarge_patches(matrix_)) {
        iteration.restart();
      }
      const Iteration::Step step = iteration.step(correction.x);
      if (step == Iteration::Step::no_descent && widenings_++ < most_widenings) {
        multigrid_.widen_spectra(); // The preconditioner is at fault, not the matrix.
        iteration.restart();
      } else if (step != Iteration::Step::taken) {
        fail("met a direction without positive energy");
      }
      norm = weighted_norm(correction.weights, iteration.residual.data());
    }
    combine(1 / matrix_.unit, correction.x, 0, correction.x, size_);
    return steps;
  }

private:
  void multiply(const double* p, double* product) const {
    set_zero(product, size_);
    matrix_.subtract(p, product);
    multiply_entries(free_sign_.data(), product, product, size_);
    if (projector_) {
      projector_->relieve(product);
    }
  }

  /// The residual is scaled to length 1, so that single precision does not underflow.
  void precondition(const double* r, double* z) {
    const double length = unit_near(std::sqrt(inner_product(r, r, size_)));
    convert(1 / length, r, multigrid_.input().data(), size_);
    convert(length, multigrid_.cycle().data(), z, size_);
    if (projector_) {
      projector_->project(z);
    }
  }

  double weighted_norm(const double* weights, const double* r) const {
    const auto square = [=](Index i) { return weights[i] * r[i] * weights[i] * r[i]; };
    return std::sqrt(parallel_sum(size_, square, vector_grain));
  }

  Operator<Dim, Components> matrix_;
  Multigrid<T> multigrid_;
  std::shared_ptr<const Projector<>> projector_;
  Index size_;
  int widenings_ = 0;
  Buffer<double> free_sign_; ///< Turns minus A p into the free rows of A p.
};

template <int Dim, int Components> LinearSolver multigrid_solver(const Problem<Dim>& problem) {
  Stopwatch clock;
  const auto state = std::make_shared<MultigridSolver<Dim, Components>>(problem);
  LinearSolver solver;
  solver.assemble_seconds = clock.lap();
  state->build_preconditioner(problem);
  solver.name = "cg";
  solver.is_iterative = true;
  const OperatorParts& matrix = state->matrix();
  solver.diagonal.resize(problem.size());
  combine(matrix.unit, matrix.diagonal.data(), 0, solver.diagonal.data(), problem.size());
  if (!problem.constraints.empty()) {
    const auto projector = std::make_shared<const Projector<>>(problem.constraints.matrix,
                                                               problem.fixed, solver.diagonal);
    state->constrain(projector);
    attach(projector, solver);
  }
  solver.subtract = [state](const double* x, double* y) { state->subtract(x, y); };
  solver.correct = [state](const Correction& correction) { return state->correct(correction); };
  return solver;
}

} // namespace polyspline::detail
