/// \file
/// What every solver offers once it is prepared for a matrix, and the one loop that turns that into
/// a checked answer.
///
/// The loop is iterative refinement: compute the residual afresh, let the solver correct it, and
/// repeat while that gains. A small residual is not always to be had. On a slender body, rounding
/// in A u alone exceeds any usual tolerance, and the answer is good all the same. So an answer with
/// a larger residual is judged by an estimate of its error.
#pragma once

#include <polyspline/assembly/constraints.hpp>
#include <polyspline/core/error.hpp>
#include <polyspline/core/vectors.hpp>
#include <polyspline/solve/options.hpp>

#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A solution over all unknowns, and the forces that hold the fixed ones.
struct Solution {
  Eigen::VectorXd values;
  Eigen::VectorXd reactions; ///< A u - f where an unknown is fixed, and zero elsewhere.
  SolveReport report;
  std::vector<double> multipliers = {}; ///< Of the constraints.
  Jagged<double> pressures =
      {}; ///< Of a mixed solution: at the vertices of each cell that has one.
};

/// An iteration failed where a factorisation may succeed. Its message is a clause.
class NotConverged : public ComputationError {
public:
  using ComputationError::ComputationError;
};

/// The other processes that hold parts of the vectors. By default there are none.
struct Communicator {
  using Exchange = std::function<void(std::span<double>)>;
  static void keep(std::span<double> /*values*/) {}

  Exchange sum = keep;
  Exchange maximum = keep;
  Exchange collect = keep; ///< Moves each share of a load to the owner of its unknown.
  Exchange spread = keep;  ///< Copies the owners' values to the others.

  [[nodiscard]] double total(double value) const {
    sum({&value, 1});
    return value;
  }
  [[nodiscard]] double largest(double value) const {
    maximum({&value, 1});
    return value;
  }
};

/// A request for x with A x = r on the free unknowns. r is zero on the fixed ones, and x must be.
struct Correction {
  const double* residual;
  const double* weights; ///< An iteration may stop when the norm of `weights[i] (r - A x)[i]`
  double tolerance;      ///< is below this,
  double reduction;      ///< which is this share of what it is at first.
  double* x;             ///< It starts at zero.
};

struct LinearSolver {
  std::string name;
  bool is_iterative = false;
  std::vector<double> diagonal;                             ///< Of A, on each unknown's owner.
  std::function<void(const double* x, double* y)> subtract; ///< `y -= A x`, in fixed rows too.
  std::function<int(const Correction&)> correct;            ///< Returns the number of iterations.
  double assemble_seconds = 0;
  double sensitivity = 0; ///< The `rounding_error` for the load that is worst, if that is known.
  /// As in `Projector`. Both are empty without constraints.
  std::function<std::vector<double>(double* load)> relieve;
  std::function<Index(const Constraints&, Eigen::VectorXd&, double scale)> satisfy;
};

/// An estimate of the relative error that rounding in the entries of A leaves in the solution of
/// A x = b: the unit roundoff times x.Dx / x.Ax, where D is the diagonal of A.
inline double rounding_error(const std::vector<double>& diagonal, const double* x, const double* b,
                             const Communicator& others = {}) {
  const double unit = unit_near(others.largest(largest_magnitude(x, count(diagonal))));
  double apart = 0;
  double together = 0;
  for (Index i = 0; i < count(diagonal); ++i) {
    apart += x[i] / unit * std::abs(diagonal[i]) * x[i];
    together += x[i] / unit * b[i];
  }
  apart = others.total(apart);
  together = std::abs(others.total(together));
  return apart == 0 ? 0 : std::numeric_limits<double>::epsilon() / 2 * apart / together;
}

/// Solves A u = `load`, where u is `prescribed` on the unknowns that are `fixed`.
class IterativeRefinement {
public:
  /// `load` is complete on each unknown's owner, and zero elsewhere.
  IterativeRefinement(const LinearSolver& solver, const std::vector<char>& fixed,
                      const Eigen::VectorXd& load, const Communicator& others)
      : solver_(&solver), fixed_(&fixed), load_(&load), others_(&others), size_(count(fixed)),
        residual_(size_), weights_(size_, 1.0) {}

  /// Throws rather than return an answer whose estimated relative error exceeds `worst_error`.
  Solution solve(const Eigen::VectorXd& prescribed, double tolerance, double worst_error) {
    solution_.values = prescribed;
    SolveReport& report = solution_.report;
    report.name = solver_->name;
    tolerance = solver_->is_iterative ? tolerance : std::min(tolerance, SolveOptions().tolerance);
    update_residual();
    const double initial = norm(residual_);
    if (initial < std::numeric_limits<double>::min() / std::numeric_limits<double>::epsilon()) {
      return std::move(solution_);
    }
    scale_ = initial;
    combine(1 / scale_, residual_.data(), 0, residual_.data(), size_);
    const std::vector<double> b = residual_;
    if (solver_->is_iterative) {
      weigh_soft_rows();
    }

    std::vector<double> x(size_);
    double left = weighted_norm(residual_);
    for (double before = HUGE_VAL; left > tolerance && left < before / 2;) {
      set_zero(x.data(), size_);
      report.iterations += solver_->correct(
          {residual_.data(), weights_.data(), tolerance, tolerance / left, x.data()});
      combine(scale_, x.data(), 1, solution_.values.data(), size_);
      update_residual();
      before = std::exchange(left, weighted_norm(residual_));
    }
    report.residual = norm(residual_);
    const double last_correction = left > tolerance ? largest(x) : 0;
    if (left > tolerance && solver_->is_iterative) {
      accept_stagnation(left, tolerance);
    }

    double error = 0;
    if (report.residual > trusted_residual) {
      for (Index i = 0; i < size_; ++i) {
        x[i] = (solution_.values[i] - prescribed[i]) / scale_;
      }
      error = std::max(rounding_error(solver_->diagonal, x.data(), b.data(), *others_),
                       last_correction / largest(x));
    }
    judge(error, worst_error);
    return std::move(solution_);
  }

private:
  /// An answer with a smaller relative residual solves the system, even if that is singular.
  static constexpr double trusted_residual = 1e-9;

  [[nodiscard]] double largest(const std::vector<double>& vector) const {
    return others_->largest(largest_magnitude(vector.data(), size_));
  }

  /// The Euclidean norm, whose squares neither overflow nor underflow.
  [[gnu::noinline]] [[nodiscard]] double norm(std::vector<double> vector) const {
    const double size = largest(vector);
    if (!std::isfinite(size)) {
      constexpr const char* cause = "the solution is not finite";
      if (solver_->is_iterative) {
        throw NotConverged(cause);
      }
      throw ComputationError(text(cause, ": the matrix is singular, or the data overflow. Check "
                                         "the boundary conditions and the units."));
    }
    const double unit = unit_near(size);
    combine(1 / unit, vector.data(), 0, vector.data(), size_);
    return unit * std::sqrt(others_->total(inner_product(vector.data(), vector.data(), size_)));
  }

  [[gnu::noinline]] [[nodiscard]] double weighted_norm(std::vector<double> vector) const {
    multiply_entries(weights_.data(), vector.data(), vector.data(), size_);
    return norm(std::move(vector));
  }

  /// Sets the reactions, and the residual of the free unknowns in units of `scale_`.
  [[gnu::noinline]] void update_residual() {
    std::copy_n(load_->data(), size_, residual_.data());
    if (others_->largest(largest_magnitude(solution_.values.data(), size_)) > 0) {
      solver_->subtract(solution_.values.data(), residual_.data());
      others_->collect(residual_);
    }
    if (solver_->relieve) {
      solution_.multipliers = solver_->relieve(residual_.data());
    }
    solution_.reactions.resize(size_);
    for (Index i = 0; i < size_; ++i) {
      const bool is_fixed = (*fixed_)[i] != 0;
      solution_.reactions[i] = is_fixed ? -residual_[i] : 0;
      residual_[i] = is_fixed ? 0 : residual_[i] / scale_;
    }
    others_->spread({solution_.reactions.data(), residual_.size()});
  }

  /// The rows of a very stiff material or support would hide those of the rest in the norm. So the
  /// residual divided by the diagonal must fall too, by nearly as much.
  void weigh_soft_rows() {
    constexpr double slack = 1000;
    const std::vector<double>& diagonal = solver_->diagonal;
    const double unit = unit_near(largest(diagonal));
    for (Index i = 0; i < size_; ++i) {
      weights_[i] = diagonal[i] > 0 ? unit / diagonal[i] : 0;
    }
    const double scaled = slack * weighted_norm(residual_);
    for (double& weight : weights_) {
      weight = scaled > 0 ? std::max(weight / scaled, 1.0) : 1;
    }
  }

  /// An iteration may miss its tolerance only if what is `left` is rounding in A u itself.
  void accept_stagnation(double left, double tolerance) {
    constexpr double rounding = 1e-13; // Of the terms of a row, which are many.
    SolveReport& report = solution_.report;
    std::vector<double> terms(size_);
    for (Index i = 0; i < size_; ++i) {
      terms[i] = (*fixed_)[i] != 0 ? 0 : solver_->diagonal[i] / scale_ * solution_.values[i];
    }
    if (!(left < rounding * weighted_norm(std::move(terms)))) {
      throw NotConverged(text("the iteration stalled after ", report.iterations,
                              " steps, at a relative residual of ", report.residual));
    }
    if (report.residual > tolerance) {
      report.warnings.push_back(
          text("Rounding limits the relative residual of this problem to ", report.residual, "."));
    }
  }

  void judge(double error, double worst_error) {
    constexpr double silent_error = 1e-4;
    if (!(error <= worst_error)) {
      throw ComputationError(text(
          "the matrix is singular to working precision: the relative residual is ",
          solution_.report.residual,
          ". Check that every part of the mesh is held, and none by a single vertex or edge. If "
          "so, the body is too slender, or its materials too unlike, for double precision."));
    }
    if (error = std::min(std::max(error, solver_->sensitivity), 1.0); error > silent_error) {
      solution_.report.warnings.push_back(
          text("The matrix is badly conditioned, as that of a very slender body is: rounding may "
               "have changed the solution by about ",
               std::round(1e4 * error) / 100, "%. Smaller cells make that worse."));
    }
  }

  const LinearSolver* solver_;
  const std::vector<char>* fixed_;
  const Eigen::VectorXd* load_;
  const Communicator* others_;
  Index size_;
  double scale_ = 1; ///< The norm of the first residual.
  std::vector<double> residual_;
  std::vector<double> weights_;
  Solution solution_;
};

} // namespace polyspline::detail
