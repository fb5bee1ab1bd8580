/// \file
/// Problems of first order in time, M du/dt + K u = f(t), such as the heat equation. This header is
/// not in `polyspline.hpp`.
///
/// The scheme is the singly diagonally implicit Runge-Kutta method of order 4 with five stages. It
/// is L-stable, so a sudden start does not ring. All stages solve with K + 4 M / dt, and the last
/// is the new state, which therefore has the Dirichlet values and the reactions of its time.
#pragma once

#include <polyspline/analysis/pencil.hpp>
#include <polyspline/field/project.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

namespace polyspline {

/// The choices of a `TimeStepper`.
struct TimeOptions {
  double end = 1; ///< The last time. The first is 0.
  int steps = 0;  ///< How many equal steps; with 0 they adapt.
  /// The error that an adaptive step may make, in L2, as a share of the largest distance from the
  /// initial state so far.
  double accuracy = 1e-4;
  SolveOptions solver = {}; ///< For the linear systems.
};

namespace detail::sdirk {

inline constexpr int stages = 5;
inline constexpr double diagonal = 1.0 / 4;
inline constexpr std::array<double, stages> times{1.0 / 4, 3.0 / 4, 11.0 / 20, 1.0 / 2, 1};
/// Butcher's table, below its diagonal.
inline constexpr std::array<std::array<double, stages - 1>, stages> table{
    {{0, 0, 0, 0},
     {1.0 / 2, 0, 0, 0},
     {17.0 / 50, -1.0 / 25, 0, 0},
     {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 0},
     {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12}}};

} // namespace detail::sdirk

/// Takes the steps from time 0 to the end, one for each call of `advance`.
template <int Dim, int Components = 1> class TimeStepper {
public:
  /// All conditions at a time, as `System::with` takes them.
  using ConditionsAt = std::function<std::vector<Condition>(double)>;

  /// Adds `mass` times du/dt to the equation of a system. The initial state is projected onto its
  /// space. Without `conditions_at`, the system's own conditions hold at all times.
  template <class MassForm>
  TimeStepper(const System<Dim, Components>& system, const MassForm& mass,
              const Coefficient& initial, const TimeOptions& options,
              ConditionsAt conditions_at = {})
      : system_(system), options_(checked(options)), conditions_at_(std::move(conditions_at)),
        pencil_(system, detail::mass_system(system, mass, "TimeStepper"), options.solver,
                detail::sdirk::stages * std::max(options.steps, usual_reuse)),
        initial_(project<Components>(system.space(), initial).unknowns()),
        field_(system, initial_) {}

  /// The time that has been reached.
  [[nodiscard]] double time() const { return done_ * options_.end; }
  /// The state at that time. After a step, its reactions include the heat that is being stored.
  [[nodiscard]] const Field<Dim, Components>& field() const { return field_; }
  /// How many steps led there.
  [[nodiscard]] int steps() const { return steps_; }

  /// Takes one step, or returns false if the end has been reached. Throws `ComputationError` if no
  /// step succeeds, and the state then stays as it was.
  bool advance() {
    if (done_ >= 1) {
      return false;
    }
    detail::report_progress("stepping in time", done_);
    try {
      if (options_.steps > 0) {
        const double next = (steps_ + 1.0) / options_.steps;
        accept(try_step(1.0 / options_.steps, next), next);
      } else {
        take_adaptive_step();
      }
    } catch (const InputError& error) {
      throw InputError(detail::text("after the time ", time(), ", ", error.what()));
    } catch (const ComputationError& error) {
      throw ComputationError(detail::text("after the time ", time(), ", ", error.what()));
    }
    return true;
  }

private:
  // Lengths of steps are shares of the whole time. Adaptive ones are powers of two, so that a
  // factor serves many and their sums are exact.
  static constexpr double first_length = 0x1p-12;
  static constexpr double longest = 0x1p-5;
  static constexpr double shortest = 0x1p-44;
  static constexpr int usual_reuse = 4; ///< Adaptive steps with one length.

  struct Step {
    System<Dim, Components> system; ///< With the data at its end.
    detail::Solution state;
    std::vector<Eigen::VectorXd> rates; ///< du/dt at each stage.
  };

  static TimeOptions checked(const TimeOptions& options) {
    if (!(options.end > 0 && std::isfinite(options.end)) || options.steps < 0) {
      throw InputError(detail::text("cannot reach the time ", options.end, " in ", options.steps,
                                    " steps. Give a positive end, and 0 steps or more."));
    }
    if (!(options.accuracy > 0 && options.accuracy < 1)) {
      throw InputError(detail::text("the accuracy is ", options.accuracy,
                                    ". Give a value between 0 and 1, such as 1e-4."));
    }
    return options;
  }

  /// `next` is the share of the time at its end.
  Step try_step(double length, double next) {
    namespace sdirk = detail::sdirk;
    const double dt = length * options_.end;
    pencil_.set_shift(1 / (sdirk::diagonal * dt));
    Step step{system_, {}, {}};
    for (int i = 0; i < sdirk::stages; ++i) {
      Eigen::VectorXd base = field_.unknowns();
      for (int j = 0; j < i; ++j) {
        base += dt * sdirk::table[i][j] * step.rates[j];
      }
      if (conditions_at_) {
        step.system =
            system_.with(conditions_at_(next * options_.end - (1 - sdirk::times[i]) * dt));
      }
      const detail::Problem<Dim>& data = *detail::Access::data(step.system);
      const Eigen::VectorXd stored = pencil_.mass() * base;
      step.state = pencil_.solve(data.load + pencil_.shift() * stored, &data);
      step.rates.emplace_back(pencil_.shift() * (step.state.values - base));
    }
    return step;
  }

  void accept(Step step, double next) {
    field_ = detail::Access::make<Field<Dim, Components>>(step.system, std::move(step.state));
    rate_ = step.rates.back();
    done_ = next;
    ++steps_;
  }

  [[nodiscard]] double norm(const Eigen::VectorXd& u) const {
    const Eigen::VectorXd weighted = pencil_.mass() * u;
    return std::sqrt(std::abs(u.dot(weighted)));
  }

  /// The estimated error of a step, over what is allowed.
  ///
  /// The estimate is the distance from a scheme of order 3 that also uses the rate at the start of
  /// the step, and so sees a jump of the data wherever it falls. A solve damps its stiff part.
  double relative_error(const Step& step) {
    constexpr double least_change = 1e-3; // Of the state. Below it the solver's noise would count.
    constexpr double trust = 1e-2; // In rejected steps, which alone give a scale to a sudden start.
    const Eigen::VectorXd& u = step.state.values;
    const double change = std::max({change_, norm(u - initial_), least_change * norm(u)});
    const Eigen::VectorXd gap = rate_ - 2 * step.rates[0] + 2 * step.rates[1] - step.rates[4];
    const Eigen::VectorXd load = pencil_.mass() * gap;
    const double error = norm(pencil_.solve(load).values);
    if (!std::isfinite(error + change)) {
      throw ComputationError("the solution overflows. Check the signs of the coefficients.");
    }
    const double ratio = error == 0 ? 0 : error / (options_.accuracy * change);
    change_ = ratio <= 1 ? change : std::max(change_, trust * change);
    return ratio;
  }

  void take_adaptive_step() {
    constexpr double safety = 0.8;
    constexpr double most_change = 8;
    while (length_ >= shortest) {
      const double length = std::min(length_, 1 - done_);
      std::optional<Step> step;
      try {
        step = try_step(length, done_ + length);
      } catch (const detail::NotPositive&) { // The solution grows many times within the step.
        length_ /= most_change;
        continue;
      }
      // The first step has no rate at its start to be judged by, which is why it is short.
      const double error = steps_ == 0 ? 1 : relative_error(*step);
      const double ideal = safety / std::pow(std::max(error, 1e-12), 0.25);
      const double factor =
          std::exp2(std::floor(std::log2(std::clamp(ideal, 1 / most_change, most_change))));
      if (error <= 1) {
        length_ = std::clamp(length_ * factor, length_, longest);
        accept(std::move(*step), done_ + length);
        return;
      }
      length_ *= factor;
    }
    throw ComputationError("no step is short enough to be accurate. Look for data that become "
                           "infinite there, or give a number of steps.");
  }

  System<Dim, Components> system_;
  TimeOptions options_;
  ConditionsAt conditions_at_;
  detail::Pencil<Dim, Components> pencil_;
  Eigen::VectorXd initial_;
  Field<Dim, Components> field_;
  Eigen::VectorXd rate_;
  double done_ = 0;
  double length_ = first_length;
  double change_ = 0; ///< The largest distance from the initial state so far.
  int steps_ = 0;
};

} // namespace polyspline
