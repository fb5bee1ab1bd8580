/// \file
/// Eigenpairs without a factor or a matrix: LOBPCG on K + s M, with one cycle of multigrid as the
/// preconditioner.
#pragma once

#include <polyspline/analysis/lobpcg.hpp>
#include <polyspline/analysis/pencil.hpp>
#include <polyspline/solve/matrix_free_product.hpp>

#include <vector>

namespace polyspline::detail {

/// The lowest eigenpairs of a problem, however they were found.
struct FoundModes {
  std::vector<Eigenpair> pairs;
  double mass = 0; ///< Of the whole body.
  SolveReport report = {};
};

/// A typical high eigenvalue, from the diagonals of K and M.
inline double typical_eigenvalue(const double* stiffness, const double* mass,
                                 const std::vector<char>& fixed) {
  double above = 0;
  double below = 0;
  for (Index row = 0; row < count(fixed); ++row) {
    above += fixed[row] != 0 ? 0 : std::abs(stiffness[row]);
    below += fixed[row] != 0 ? 0 : mass[row];
  }
  return above / below;
}

/// The operator of a multigrid solver, with its supports.
class MultigridCycles {
public:
  /// The constraints must be homogeneous.
  MultigridCycles(LinearSolver solver, const AppliedConditions& supports)
      : solver_(std::move(solver)), supports_(&supports), size_(count(supports.fixed)),
        weights_(size_) {}

  void multiply(const double* x, double* y) const {
    set_zero(y, size_);
    solver_.subtract(x, y);
    combine(-1, y, 0, y, size_);
  }

  void admit(double* x) const {
    clear_fixed(x);
    if (solver_.satisfy) {
      Eigen::VectorXd copy = Eigen::Map<Eigen::VectorXd>(x, size_);
      solver_.satisfy(supports_->constraints, copy, 0);
      std::copy_n(copy.data(), size_, x);
    }
  }

  /// Takes from r what the supports bear, and solves for w until the residual has fallen by
  /// `reduction`. With 1 for that it makes one cycle. Returns the number of cycles.
  int solve(double* r, double* w, double reduction) {
    clear_fixed(r);
    if (solver_.relieve) {
      solver_.relieve(r);
    }
    set_zero(w, size_);
    const double length = std::sqrt(inner_product(r, r, size_));
    if (!(length > 0)) {
      return 0;
    }
    // Any step meets a tolerance whose weights are zero.
    std::ranges::fill(weights_, reduction < 1 ? 1 / length : 0);
    const double tolerance = std::min(reduction, 0.5);
    const int cycles = solver_.correct({r, weights_.data(), tolerance, tolerance, w});
    cycles_ += cycles;
    return cycles;
  }

  [[nodiscard]] const LinearSolver& solver() const { return solver_; }
  [[nodiscard]] int cycles() const { return cycles_; }

private:
  void clear_fixed(double* x) const {
    for (Index row = 0; row < size_; ++row) {
      x[row] = supports_->fixed[row] != 0 ? 0 : x[row];
    }
  }

  LinearSolver solver_;
  const AppliedConditions* supports_;
  Index size_;
  std::vector<double> weights_;
  int cycles_ = 0;
};

/// Throws `NotConverged` if it fails, as it does for an eigenvalue below the shift.
template <int Dim, int Components>
FoundModes multigrid_modes(const Problem<Dim>& problem, const Problem<Dim>& mass, Index wanted) {
  // As a share of a typical eigenvalue. The multigrid of a scalar works in single precision.
  constexpr double least_shift = Components == 1 ? 1e-6 : 1e-9;
  constexpr double tolerance = 1e-6;
  constexpr double trial_reduction = 1e-8;
  constexpr int usual_cycles = 10; // For that.
  constexpr int patience = 40;

  const Index size = problem.size();
  if (const double bytes = 8.0 * size * Lobpcg::vectors_for(wanted); bytes > memory_limit()) {
    throw ComputationError(text(wanted, " modes would need about ", std::ceil(bytes / gibibyte),
                                " GiB. Ask for fewer, or use a coarser mesh."));
  }
  Stopwatch clock;
  const MatrixFreeProduct inertia = matrix_free_product<Dim, Components>(mass);
  require_positive_mass(mass, inertia.diagonal.data());
  const double unit =
      typical_eigenvalue(matrix_free_product<Dim, Components>(problem).diagonal.data(),
                         inertia.diagonal.data(), problem.fixed);
  const double shift =
      least_shift * unit + reaction_bound<Components>(problem, mass.form.integrand());
  Problem<Dim> shifted =
      with_form(problem, plus_multiple(problem.form.integrand(), shift, mass.form.integrand()));
  shifted.constraints.make_homogeneous();
  const double product_seconds = clock.lap();
  MultigridCycles multigrid(multigrid_solver<Dim, Components>(shifted), shifted);

  // A whole solve lets the preconditioner adapt. It also shows how weak that is, and a weak one
  // underestimates errors by about as much as it slows the solve.
  std::vector<double> load(size);
  std::vector<double> x(size);
  inertia.apply(patternless_vector(size, 0).data(), load.data());
  const int trial = multigrid.solve(load.data(), x.data(), trial_reduction);
  Lobpcg search({[&](const double* p, double* image) { multigrid.multiply(p, image); },
                 inertia.apply, multigrid.solver().diagonal, [&](double* p) { multigrid.admit(p); },
                 [&](double* r, double* w) { multigrid.solve(r, w, 1); },
                 tolerance * usual_cycles / std::max(trial, usual_cycles), patience + trial,
                 least_shift * unit},
                wanted);
  FoundModes found{search.lowest()};
  for (Eigenpair& pair : found.pairs) {
    pair.value -= shift;
  }
  std::ranges::fill(x, 1);
  inertia.apply(x.data(), load.data());
  found.mass = inner_product(x.data(), load.data(), size) / Components;
  const double operator_seconds = multigrid.solver().assemble_seconds;
  found.report = {.name = "cg",
                  .iterations = multigrid.cycles(),
                  .residual = search.error(),
                  .assemble_seconds = product_seconds + operator_seconds,
                  .solve_seconds = clock.lap() - operator_seconds,
                  .warnings = {}};
  return found;
}

} // namespace polyspline::detail
