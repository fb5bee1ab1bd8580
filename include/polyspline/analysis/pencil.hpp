/// \file
/// The matrices K + s M, where K is a system's and M a mass. Modes and time steps both solve with
/// them, for many loads that are plain vectors.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/forms/section.hpp>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace polyspline::detail {

template <int Dim>
Integrand<Dim> plus_multiple(const Integrand<Dim>& first, double factor,
                             const Integrand<Dim>& second) {
  Integrand<Dim> sum = first;
  sum.uniform = first.uniform && second.uniform;
  sum.evaluate = [first, factor, second](const CellPoints<Dim>& at, double* out) {
    const Scratch<std::vector<double>> entries;
    entries->resize(at.points.size() * first.size() * first.size());
    first.evaluate(at, out);
    second.evaluate(at, entries->data());
    add_multiple(out, factor, entries->data(), count(*entries));
  };
  return sum;
}

/// The system of a mass with the very unknowns of another system, none of them fixed, and with its
/// thickness or its axis of revolution.
template <int Dim, int Components, class Form>
System<Dim, Components> mass_system(const System<Dim, Components>& system, const Form& mass,
                                    std::string_view call) {
  static_assert(FormOf<Dim, Form>::components(Dim) == Components,
                "the mass of a scalar system is Mass, and that of a vector one VectorMass");
  require_whole(*Access::data(system.space()), call);
  const auto in_section = [weights = Access::data(system)->form.integrand().weights](
                              const auto& /*binding*/, auto& integrand) {
    weigh(integrand, weights);
  };
  return system_on(system.space(), finished_by(as_form<Dim>(mass), in_section), {});
}

/// The least shift that makes up for a negative reaction at every point of quadrature.
template <int Components, int Dim>
double reaction_bound(const Problem<Dim>& stiffness, const Integrand<Dim>& mass) {
  constexpr int orders = Dim + 1;
  constexpr int size = Components * orders;
  const Discretisation<Dim>& space = *stiffness.space;
  CellRule<Dim> rule;
  std::vector<double> scratch;
  std::vector<double> masses;
  double bound = 0;
  for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
    rule.set_cell(space, cell, Integration::assembly);
    const FormValues c = stiffness.form.at(rule.at(), scratch);
    masses.resize(rule.points.size() * size * size);
    mass.evaluate(rule.at(), masses.data());
    const FormValues m{masses.data(), size, size * size};
    for (Index q = 0; q < count(rule.points); ++q) {
      for (int k = 0; k < size; k += orders) {
        double least = c(q, k, k); // By Gershgorin's circles.
        for (int l = 0; l < size; l += orders) {
          least -= l == k ? 0 : std::abs(c(q, k, l));
        }
        bound = m(q, k, k) > 0 ? std::max(bound, -least / m(q, k, k)) : bound;
      }
    }
  }
  return bound;
}

template <int Dim> void require_positive_mass(const Problem<Dim>& mass, const double* diagonal) {
  if (!mass.form.is_symmetric() ||
      !std::all_of(diagonal, diagonal + mass.size(), [](double entry) { return entry > 0; })) {
    throw InputError("the mass is not symmetric and positive. Give a positive density.");
  }
}

/// Whether some cell is so nearly incompressible that it gets a pressure.
template <int Dim> bool has_pressure(const Problem<Dim>& problem) {
  const Integrand<Dim>& integrand = problem.form.integrand();
  CellRule<Dim> rule;
  std::vector<Bulk> bulk;
  for (Index cell = 0; integrand.bulk && cell < problem.space->mesh.cell_count(); ++cell) {
    rule.set_cell(*problem.space, cell, Integration::assembly);
    bulk.resize(rule.points.size());
    integrand.bulk(rule.at(), bulk.data());
    if (bulk[0].modulus > 0) {
      return true;
    }
  }
  return false;
}

template <int Dim, int Components> class Pencil {
public:
  /// Each shift is expected to serve about `solves` loads, which decides the automatic solver.
  Pencil(const System<Dim, Components>& stiffness, const System<Dim, Components>& mass,
         const SolveOptions& options, int solves)
      : stiffness_(Access::data(stiffness)), mass_form_(Access::data(mass)->form.integrand()),
        mass_(mass.matrix()), options_(options) {
    mass_.prune(0.0); // The components of a vector do not couple.
    require_positive_mass(*Access::data(mass), Eigen::VectorXd(mass_.diagonal()).data());
    // The analyses take differences of solutions, which magnify a loose tolerance.
    options_.tolerance = std::min(options.tolerance, SolveOptions().tolerance);
    if (options.solver == Solver::automatic && stiffness.is_symmetric()) {
      options_.solver = cheapest_solver(*stiffness_, solves);
    }
  }

  [[nodiscard]] const Eigen::SparseMatrix<double>& mass() const { return mass_; }
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] double least_shift() const {
    return reaction_bound<Components>(*stiffness_, mass_form_);
  }
  [[nodiscard]] bool iterates() const { return options_.solver == Solver::cg; }

  /// Keeps the factor or the preconditioner if the shift is the same as before.
  void set_shift(double shift) {
    if (shifted_ && shift == shift_) {
      return;
    }
    caches_ = std::make_unique<SharedOperator>();
    Integrand<Dim> sum = plus_multiple(stiffness_->form.integrand(), shift, mass_form_);
    if (sum.bulk) { // Swelling is a load.
      sum.bulk = [bulk = sum.bulk](const CellPoints<Dim>& at, Bulk* out) {
        bulk(at, out);
        std::for_each_n(out, at.points.size(), [](Bulk& point) { point.swelling = 0; });
      };
    }
    shifted_ = std::make_unique<Problem<Dim>>(with_form(*stiffness_, std::move(sum)));
    shifted_->seconds = 0;
    shift_ = shift;
  }

  /// The x with (K + s M) x = `load` in the free rows. Its supports have the values of `data`, or
  /// without that are zero.
  Solution solve(const Eigen::VectorXd& load, const Problem<Dim>* data = nullptr) {
    return solve_by(options_, load, data);
  }

  /// Whether K + s M is positive definite. Only Cholesky's method is sure to notice if it is not:
  /// multigrid may hide a smooth negative direction from conjugate gradients.
  bool is_positive(const Eigen::VectorXd& load) {
    SolveOptions options = options_;
    if (options.solver == Solver::sparselu) {
      options.solver = has_cholmod ? Solver::cholmod : Solver::cg;
    }
    try {
      return solve_by(options, load, nullptr).report.name != "sparselu";
    } catch (const NotPositive&) {
      return false;
    }
  }

  /// Of the last solve, but with the iterations and the times of all.
  [[nodiscard]] const SolveReport& report() const { return report_; }

private:
  Solution solve_by(const SolveOptions& options, const Eigen::VectorXd& load,
                    const Problem<Dim>* data) {
    shifted_->load = load;
    shifted_->prescribed.setZero();
    shifted_->constraints.make_homogeneous();
    if (data != nullptr) {
      shifted_->prescribed = data->prescribed;
      shifted_->constraints.rows = data->constraints.rows;
    }
    std::optional<Solution> mixed;
    if constexpr (Components > 1) {
      mixed = solve_mixed(*shifted_, options, caches_->mixed_solver);
    }
    Solution solution = mixed ? std::move(*mixed)
                              : solve_problem<Dim, Components>(*shifted_, options, caches_->solver);
    solution.report.iterations += report_.iterations;
    solution.report.assemble_seconds += report_.assemble_seconds;
    solution.report.solve_seconds += report_.solve_seconds;
    report_ = solution.report;
    return solution;
  }

  std::shared_ptr<const Problem<Dim>> stiffness_;
  Integrand<Dim> mass_form_;
  Eigen::SparseMatrix<double> mass_;
  SolveOptions options_;
  double shift_ = 0;
  std::unique_ptr<Problem<Dim>> shifted_;
  std::unique_ptr<SharedOperator> caches_;
  SolveReport report_;
};

} // namespace polyspline::detail
