/// \file
/// Newton's method with automatic load steps. This header is not in `polyspline.hpp`.
///
/// Let r(u) be the loads less the internal forces, and u0 the first guess. At the load factor s the
/// equation is r(u) = (1 - s) r(u0), and the fixed values have gone the share s of their way. So u0
/// solves it for s = 0, and if u0 is zero, s multiplies all loads.
///
/// A Newton step is shortened only until the law admits it. Asking the residual to fall would stall
/// a slender body: each good step turns it, and so stretches it a little, at great force.
#pragma once

#include <polyspline/analysis/bound_law.hpp>
#include <polyspline/analysis/pencil.hpp>
#include <polyspline/field/integrate.hpp>
#include <polyspline/field/project.hpp>
#include <polyspline/field/residual.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// The choices in `solve_nonlinear`.
struct NewtonOptions {
  /// The first guess. By default it is zero for a vector, and for a scalar the mean of its
  /// Dirichlet values.
  std::optional<Coefficient> initial = {};
  double tolerance = 1e-8;  ///< On the last Newton step, over the distance from the first guess.
  SolveOptions solver = {}; ///< For the linear systems.
};

/// A solution of a nonlinear problem.
template <int Dim, int Components = 1> struct Equilibrium {
  Field<Dim, Components> field; ///< With the law's stresses, its reactions and all warnings.
  double load_factor = 1;       ///< The share of the loads that it bears.
  int load_steps = 0;           ///< That led there.
  /// The largest entry of each Newton step so far, those of abandoned load steps included.
  std::vector<double> corrections = {};
};

namespace detail {

template <int Dim, int Components> class Newton {
public:
  using Result = Equilibrium<Dim, Components>;

  Newton(const AnySpace<Dim>& space, Law<Dim, Components> law,
         const std::vector<Condition>& conditions, const NewtonOptions& options)
      : law_(std::move(law)), options_(options), space_(space) {
    require_whole(*Access::data(space), "solve_nonlinear");
    if (!(options.tolerance > 0 && options.tolerance < 1)) {
      throw InputError(text("the tolerance is ", options.tolerance,
                            ". Give a value between 0 and 1, such as 1e-8."));
    }
    try {
      set_up(conditions);
    } catch (const Inadmissible& error) {
      throw InputError(text("at the first guess, ", error.what(),
                            ". Give an initial value at which the material's law holds."));
    }
  }

  Result solve(const std::function<void(const Result&)>& observe) {
    constexpr double cut = 4;
    constexpr double least_increment = 1e-6;
    constexpr int most_steps = 1000;
    constexpr int quick = 6; // Newton steps, after which the increment doubles.
    double increment = 1;
    while (increment >= least_increment && steps_ < most_steps) {
      report_progress("raising the load", load_factor_);
      increment = std::min(increment, 1 - load_factor_);
      const bool is_last = load_factor_ + increment > 1 - least_increment;
      const Index before = count(corrections_);
      if (!try_load(is_last ? 1 : load_factor_ + increment)) {
        increment /= cut;
        continue;
      }
      ++steps_;
      increment *= count(corrections_) - before <= quick ? 2 : 1;
      if (is_last || observe) {
        Result result = equilibrium();
        if (observe) {
          observe(result);
        }
        if (is_last) {
          return result;
        }
      }
    }
    throw ComputationError(text("Newton's method cannot get beyond ", 100 * load_factor_,
                                "% of the load: ", obstacle_,
                                ". There may be no equilibrium beyond it, as when a body buckles "
                                "or collapses. Lower the load, or check the supports and the "
                                "material."));
  }

private:
  /// The tangent problem at some unknowns. Its load is r(u).
  struct State {
    Eigen::VectorXd u;
    Problem<Dim> problem;
  };

  /// Chooses the space, which must give way where the coefficients jump, and the first state.
  void set_up(const std::vector<Condition>& conditions) {
    const auto plain = mass_form<Components != 1>(1);
    auto system = assemble(space_, plain, conditions);
    const double level = Components == 1 ? first_guess(system).mean() : 0;
    const FieldReader<Dim> uniform = [level](const CellPoints<Dim>& at, FieldJet<Dim>* jets,
                                             bool /*gradients*/) {
      std::fill_n(jets, at.points.size(),
                  FieldJet<Dim>{Point<Dim>::Constant(level), Tensor<Dim>::Zero()});
    };
    const BindForm<Dim> bind_tangent = [&](const Mesh<Dim>& mesh,
                                           const std::vector<Index>& material) {
      return BoundLaw<Dim, Components>(law_, {mesh, material}, uniform).tangent();
    };
    const auto suited = with_interfaces(system.space(), bind_tangent, conditions);
    space_ = suited.space;
    system = system_on(space_, plain, conditions, suited.warnings);
    data_ = Access::data(system);

    MatrixBuilder boundary = data_->matrix_builder([](Index /*cell*/) { return false; });
    data_->boundary_elements(data_->sink(boundary));
    boundary_matrix_ = boundary.take();
    start_ = first_guess(system);
    state_ = state_at(start_);
    start_residual_ = state_->problem.load;
    warnings_ = law_.warnings;
    for (const AppliedLoad& load : data_->loads) {
      if (load.is_pressure) {
        warnings_.push_back(text("The pressure on \"", load.where,
                                 "\" keeps the direction and the area of the undeformed faces. "
                                 "It does not follow them as they turn or stretch."));
      }
    }
  }

  [[nodiscard]] Eigen::VectorXd first_guess(const System<Dim, Components>& system) const {
    if (options_.initial) {
      return project<Components>(system.space(), *options_.initial).unknowns();
    }
    const Problem<Dim>& data = *Access::data(system);
    const auto fixed = data.size() - std::count(data.fixed.begin(), data.fixed.end(), 0);
    const bool has_level = Components == 1 && fixed > 0;
    return Eigen::VectorXd::Constant(data.size(), has_level ? data.prescribed.sum() / fixed : 0);
  }

  [[nodiscard]] Field<Dim, Components> field_of(const Eigen::VectorXd& u) const {
    return Access::make<Field<Dim, Components>>(make_field_data(space_, Components, {u, {}, {}}));
  }

  [[nodiscard]] BoundLaw<Dim, Components> law_at(const Field<Dim, Components>& u) const {
    const auto make_reader = std::any_cast<ReaderMaker<Dim>>(known(u).field());
    return {law_, binding(*data_->space), make_reader(data_->space.get())};
  }

  [[nodiscard]] State state_at(const Eigen::VectorXd& u) const {
    const Discretisation<Dim>& space = *data_->space;
    const Field<Dim, Components> field = field_of(u);
    const BoundLaw<Dim, Components> law = law_at(field);
    State state{u, with_form(*data_, law.tangent())};
    Eigen::VectorXd forces = Eigen::VectorXd::Zero(u.size());
    add_linear(space, Components, all_cells(space, Integration::assembly), law.forces(), forces);
    state.problem.load -= forces;
    subtract_product(boundary_matrix_, u.data(), state.problem.load.data());
    subtract_penalty(*Access::data(field), state.problem);
    state.problem.iterate = u;
    return state;
  }

  Eigen::VectorXd newton_step(const State& state, double factor) {
    Problem<Dim> problem = state.problem;
    problem.load -= (1 - factor) * start_residual_;
    for (Index row = 0; row < problem.size(); ++row) {
      const double goal = start_[row] + factor * (data_->prescribed[row] - start_[row]);
      problem.prescribed[row] = problem.fixed[row] != 0 ? goal - state.u[row] : 0;
    }
    // The constraints go the same share of their way.
    const Eigen::VectorXd reached = state.u - (1 - factor) * start_;
    problem.constraints.shift(reached.data(), factor);
    Solution step = solve_problem<Dim, Components>(problem, options_.solver);
    step.report.iterations += report_.iterations;
    step.report.assemble_seconds += report_.assemble_seconds;
    step.report.solve_seconds += report_.solve_seconds;
    report_ = step.report;
    multipliers_ = step.multipliers;
    corrections_.push_back(step.values.cwiseAbs().maxCoeff());
    return step.values;
  }

  /// Moves by the step, or by the largest of its halves that the law admits.
  bool move(State& state, const Eigen::VectorXd& step) {
    constexpr int most_halvings = 4;
    for (int halvings = 0; halvings <= most_halvings; ++halvings) {
      try {
        state = state_at(state.u + std::ldexp(1.0, -halvings) * step);
        return true;
      } catch (const Inadmissible& error) {
        obstacle_ = error.what();
      }
    }
    return false;
  }

  /// Whether a displacement turns or strains the body so far that it might end on another branch.
  [[nodiscard]] bool is_leap(const Eigen::VectorXd& step) const {
    constexpr double most_mean_square = 0.5; // A turn by half a radian.
    const auto squared = [](const auto& u, const auto& /*x*/) { return u.gradient.squaredNorm(); };
    return Components > 1 &&
           integrate(field_of(step), squared) > most_mean_square * measure(space_.mesh());
  }

  /// Iterates from the last equilibrium. Returns the next one, or sets the obstacle.
  std::optional<State> converge(double factor) {
    constexpr int most_iterations = 16;
    constexpr double on_the_way = 1e-4;   // The tolerance below the full load.
    constexpr double least_change = 1e-4; // Of the solution. Below it rounding would count.
    const double tolerance =
        factor < 1 ? std::max(options_.tolerance, on_the_way) : options_.tolerance;
    State state = *state_;
    obstacle_ = "the iteration does not converge";
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const Eigen::VectorXd step = newton_step(state, factor);
      if (iteration == 0 && is_leap(step)) {
        obstacle_ = "the least further load moves the body far";
        break;
      }
      if (!move(state, step)) {
        break;
      }
      const double change = std::max((state.u - start_).cwiseAbs().maxCoeff(),
                                     least_change * state.u.cwiseAbs().maxCoeff());
      if (corrections_.back() <= tolerance * change) {
        return state;
      }
    }
    return std::nullopt;
  }

  /// A symmetric tangent goes to SparseLU only if it is not positive definite, or by choice.
  [[nodiscard]] bool is_unstable(const State& state) const {
    return has_cholmod && options_.solver.solver != Solver::sparselu &&
           state.problem.form.is_symmetric() && report_.name == "sparselu";
  }

  bool try_load(double factor) {
    constexpr double sure_increment = 0.005; // So short a step has not left its branch.
    std::optional<State> next;
    try {
      next = converge(factor);
    } catch (const ComputationError&) {
      if (corrections_.empty()) { // The first tangent does not depend on the load.
        throw;
      }
      obstacle_ = "the tangent is singular, as it is if nothing holds the solution";
    }
    if (!next) {
      return false;
    }
    if (is_stable_ && is_unstable(*next)) {
      if (factor - load_factor_ > sure_increment) {
        return false;
      }
      is_stable_ = false;
      warnings_.push_back(text("The equilibrium became unstable at about ",
                               std::round(1e3 * factor) / 10,
                               "% of the load, where a real body would buckle. Add a small load "
                               "that pushes it to one side."));
    }
    state_ = std::move(next);
    load_factor_ = factor;
    return true;
  }

  [[nodiscard]] Result equilibrium() const {
    Solution solution{state_->u, (1 - load_factor_) * start_residual_ - state_->problem.load,
                      report_, multipliers_};
    Eigen::VectorXd forces = Eigen::VectorXd::Zero(data_->size());
    data_->constraints.subtract_forces(multipliers_, forces.data());
    solution.reactions -= forces;
    for (Index row = 0; row < data_->size(); ++row) {
      solution.reactions[row] *= data_->fixed[row] != 0 ? 1 : 0;
    }
    std::vector<std::string>& warnings = solution.report.warnings;
    warnings.insert(warnings.end(), warnings_.begin(), warnings_.end());
    const BoundLaw<Dim, Components> law = law_at(field_of(state_->u));
    const auto problem = std::make_shared<const Problem<Dim>>(with_form(*data_, law.secant()));
    return {Access::make<Field<Dim, Components>>(make_field_data<Dim>(
                space_, Components, std::move(solution), problem, law.stresses())),
            load_factor_, steps_, corrections_};
  }

  Law<Dim, Components> law_;
  NewtonOptions options_;
  AnySpace<Dim> space_;
  std::shared_ptr<const Problem<Dim>> data_; ///< Only its conditions count, and not its form.
  Sparse boundary_matrix_;
  Eigen::VectorXd start_;
  Eigen::VectorXd start_residual_;

  std::optional<State> state_; ///< The last equilibrium.
  double load_factor_ = 0;
  int steps_ = 0;
  bool is_stable_ = true;
  std::vector<double> corrections_;
  SolveReport report_;
  std::vector<double> multipliers_; ///< Of the last step, whose load was all of r(u).
  std::vector<std::string> warnings_;
  std::string obstacle_; ///< Why the last load step failed, as a clause.
};

} // namespace detail

/// Solves -div(flux) + reaction = f for a law, under the conditions that `assemble` takes. Loads
/// act on the undeformed body. `observe` is called with the `Equilibrium` after each load step.
///
/// Throws `ComputationError`, with the load that was reached, if no step leads further.
template <int Dim, int Components>
Equilibrium<Dim, Components> solve_nonlinear(
    const AnySpace<Dim>& space, const Law<Dim, Components>& law,
    const std::vector<Condition>& conditions, const NewtonOptions& options = {},
    const std::type_identity_t<std::function<void(const Equilibrium<Dim, Components>&)>>& observe =
        {}) {
  return detail::Newton<Dim, Components>(space, law, conditions, options).solve(observe);
}

} // namespace polyspline
