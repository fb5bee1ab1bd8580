/// \file
/// Conjugate gradients in double precision, preconditioned by multigrid.
#pragma once

#include <polyspline/solve/direct.hpp>
#include <polyspline/solve/multigrid/multigrid.hpp>
#include <polyspline/solve/options.hpp>

#include <cmath>

namespace polyspline::detail {

/// A solution over all unknowns, and the forces that hold the fixed ones.
struct Solution {
  Eigen::VectorXd values;
  Eigen::VectorXd reactions; ///< A u - f where an unknown is fixed, and zero elsewhere.
  SolveReport report;
};

/// The iteration. Throws `ComputationError` unless it converges.
template <int Dim, int Components> class ConjugateGradients {
  /// Of the preconditioner. A slender elastic body is too badly conditioned for single precision.
  using T = std::conditional_t<Components == 1, float, double>;

public:
  ConjugateGradients(const Problem<Dim>& problem, Operator<Dim, Components>& matrix)
      : problem_(&problem), matrix_(&matrix), size_(problem.size()) {
    report_progress("building the preconditioner");
    build_multigrid(problem, matrix, multigrid_);
    for (Buffer<double>* vector : {&free_, &r_, &p_, &q_}) {
      vector->resize(size_);
    }
    parallel_for(size_, [&](Index i) { free_[i] = problem.fixed[i] != 0 ? 0 : 1; });
  }

  void solve(double tolerance, Solution& solution) {
    solution.values = problem_->prescribed;
    const double initial = residual(solution);
    double norm = initial;
    // The recurrence drifts from the true residual, so that is computed afresh, and the iteration
    // starts again for as long as it gains. What is left then is rounding in A u itself.
    for (double before = 2 * norm + 1; norm > tolerance * initial && norm < before / 2;) {
      iterate(solution, norm, initial, tolerance);
      before = std::exchange(norm, residual(solution));
    }
    solution.report.residual = initial > 0 ? norm / initial : 0;
    if (norm > tolerance * initial) {
      if (!(norm < 1e-13 * matrix_->diagonal.cwiseProduct(solution.values).norm())) {
        fail("stalled", solution.report);
      }
      solution.report.warnings.push_back(
          text("Rounding limits the relative residual of this problem to ",
               solution.report.residual, "."));
    }
  }

private:
  [[noreturn]] static void fail(const char* how, const SolveReport& report) {
    throw ComputationError(text("conjugate gradients ", how, " after ", report.iterations,
                                " iterations, at a relative residual of ", report.residual));
  }

  /// Sets the residual of the free unknowns and the reactions, and returns the former's norm.
  double residual(Solution& solution) {
    solution.reactions.resize(size_);
    on_segments(size_, [&](const auto& part) { part(r_) = part(problem_->load); });
    matrix_->subtract(solution.values.data(), r_.data());
    return std::sqrt(on_segments(size_, [&](const auto& part) {
      part(solution.reactions) = (part(free_) - 1) * part(r_);
      part(r_) *= part(free_);
      part(p_) = 0;
      return part(r_).square().sum();
    }));
  }

  void iterate(Solution& solution, double norm, double initial, double tolerance) {
    constexpr int patience = 100; // Iterations in which the residual must fall tenfold.
    SolveReport& report = solution.report;
    double energy = 0;
    double length = 0;
    double milestone = norm;
    for (int since = 0; norm > tolerance * initial; ++report.iterations, ++since) {
      report.residual = norm / initial;
      report_progress("solving",
                      std::clamp(std::log(report.residual) / std::log(tolerance), 0.0, 1.0));
      if (norm < milestone / 10) {
        milestone = norm;
        since = 0;
      } else if (since == patience) {
        fail("stalled", report);
      }
      // At this pace it would take twice the usual number of iterations, or more.
      if (report.iterations == 10 && report.residual > (Components == 1 ? 3e-6 : 1e-3) &&
          multigrid_.reinforce()) {
        energy = 0;
      }
      // Scaled, so that single precision neither overflows nor underflows.
      on_segments(size_, [&](const auto& part) {
        part(multigrid_.input()) = (part(r_) / norm).template cast<T>();
      });
      const auto& z = multigrid_.cycle();
      const auto dot_z = [&](const Buffer<double>& v) {
        return norm * on_segments(size_, [&](const auto& part) {
                 return (part(z).template cast<double>() * part(v)).sum();
               });
      };
      // The flexible form, since rounding makes the preconditioner vary a little.
      const double turn = energy == 0 ? 0 : length * dot_z(q_) / energy;
      energy = dot_z(r_);
      if (!(energy > 0) && widenings_++ < 3) { // The preconditioner is at fault, not the matrix.
        multigrid_.widen_spectra();
        energy = 0;
        continue;
      }
      on_segments(size_, [&](const auto& part) {
        part(p_) = norm * part(z).template cast<double>() + turn * part(p_);
        part(q_) = 0;
      });
      matrix_->subtract(p_.data(), q_.data());
      const double curvature =
          -on_segments(size_, [&](const auto& part) { return (part(p_) * part(q_)).sum(); });
      if (!(curvature > 0 && energy > 0)) {
        fail("met a direction without positive energy", report);
      }
      length = energy / curvature;
      norm = std::sqrt(on_segments(size_, [&](const auto& part) {
        part(solution.values) += length * part(p_);
        part(r_) += length * part(free_) * part(q_);
        return part(r_).square().sum();
      }));
    }
  }

  const Problem<Dim>* problem_;
  const Operator<Dim, Components>* matrix_;
  Multigrid<T> multigrid_;
  Index size_;
  int widenings_ = 0;
  Buffer<double> free_, r_, p_, q_; ///< q is minus A p.
};

template <int Dim, int Components>
void solve_iteratively(const Problem<Dim>& problem, double tolerance, Solution& solution) {
  Stopwatch clock;
  Operator<Dim, Components> matrix(problem);
  solution.report.assemble_seconds += clock.lap();
  solution.report.name = "cg";
  ConjugateGradients<Dim, Components>(problem, matrix).solve(tolerance, solution);
}

} // namespace polyspline::detail
