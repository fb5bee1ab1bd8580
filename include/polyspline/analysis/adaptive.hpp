/// \file
/// Solves to a given accuracy: estimate, mark, refine and solve again.
#pragma once

#include <polyspline/analysis/adaptive/peak_watch.hpp>
#include <polyspline/analysis/adaptive/places.hpp>
#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/estimate.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <new>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// The fewest cells that hold a `share` of the squared error, the worst first (Dörfler's marking).
inline std::vector<Index> mark(const Estimate& estimate, double share = 0.5) {
  if (!(share > 0 && share <= 1)) {
    throw InputError(detail::text("cannot mark a share of ", share,
                                  " of the error. Give one above 0, and up to 1."));
  }
  std::vector<Index> cells(estimate.cells.size());
  std::iota(cells.begin(), cells.end(), 0);
  std::ranges::stable_sort(cells, std::greater(), [&](Index cell) { return estimate.cells[cell]; });
  std::size_t size = 0;
  for (double rest = share * estimate.error * estimate.error; size < cells.size() && rest > 0;
       ++size) {
    rest -= estimate.cells[cells[size]] * estimate.cells[cells[size]];
  }
  cells.resize(size);
  return cells;
}

/// One solve of `solve_to_accuracy`.
struct AdaptiveStep {
  Index unknowns;             ///< The size of its system.
  double error;               ///< Its `Estimate::relative`.
  std::optional<double> peak; ///< Its largest von Mises stress, if it is a vector.
  int degree = 2;             ///< Of its space.
};

/// The choices of `solve_to_accuracy`.
struct AccuracyOptions {
  double accuracy = 0.01;   ///< Of the energy norm and of a finite peak stress, relative.
  Index max_unknowns = 0;   ///< No refined mesh has more. With 0, the memory decides.
  SolveOptions solver = {}; ///< For each solve.
  std::function<void(const AdaptiveStep&)> on_step = {}; ///< Called after each, if it is set.
};

/// What `solve_to_accuracy` returns.
template <int Dim, int Components = 1> struct Adapted {
  Field<Dim, Components> field; ///< The solution with the smallest estimated errors.
  Estimate estimate = {};       ///< Of its error.
  /// Of a vector, the peak of the von Mises stress. It is also singular if it kept growing.
  std::optional<Maximum<Dim>> peak = {};
  std::optional<double> peak_error = {}; ///< Relative. A singular peak has none.
  std::vector<AdaptiveStep> steps = {};  ///< All solves, in order.
  /// Empty if the accuracy was reached. Else it tells a person what was reached, and why no more.
  std::string shortfall = {};
};

namespace detail {

template <int Dim, int Components> struct Estimated {
  Field<Dim, Components> field;
  Estimate estimate = {};
  std::vector<double> energies = {}; ///< Of the field, on each cell.
};

/// What the loop does on each mesh.
template <int Dim, int Components> struct AdaptiveTask {
  std::function<System<Dim, Components>(const AnySpace<Dim>&, const std::vector<Condition>&)>
      assemble;
  /// If it is empty, the system is solved as it stands, and the peak of a vector is watched.
  std::function<Estimated<Dim, Components>(const System<Dim, Components>&)> analyse = {};
  std::function<void()> on_best = {}; ///< Called when the latest result is the best so far.
  /// Makes a space of a higher degree on the first mesh. It may be empty.
  std::function<AnySpace<Dim>()> raise = {};
};

/// A task's `assemble`. The form must outlive it.
template <int Dim, class Form> auto assembler_of(const Form& form) {
  return [&form](const AnySpace<Dim>& space, const std::vector<Condition>& conditions) {
    return assemble(space, form, conditions);
  };
}

/// An estimate with a margin. On a quad, a hex or a simplex that does not yet resolve the solution,
/// as at a singular corner, the bubbles see as little as half of the error.
template <int Dim>
Estimate with_margin(Estimate estimate, const Mesh<Dim>& mesh,
                     const std::vector<double>& energies) {
  constexpr double unresolved = 0.04; // The relative error of the cells at the corner of an L.
  const double before = estimate.error;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (double& error = estimate.cells[cell]; error > 0 && mesh.shape(cell) != Shape::polytope) {
      error *= 1 + std::min(1.0, std::pow(error / unresolved, 2) / std::abs(energies[cell]));
    }
  }
  estimate.error = std::sqrt(dot(estimate.cells.data(), estimate.cells.data(), mesh.cell_count()));
  estimate.relative *= before > 0 ? estimate.error / before : 1;
  return estimate;
}

template <int Dim, int Components> class AdaptiveLoop {
public:
  AdaptiveLoop(System<Dim, Components> system, const AdaptiveTask<Dim, Components>& task,
               std::vector<Condition> conditions, const AccuracyOptions& options)
      : task_(task), conditions_(std::move(conditions)), options_(options), first_(system.space()),
        tree_(with_fixed_places(*Access::data(first_), conditions_),
              Access::data(first_)->options.split),
        space_options_(Access::data(first_)->options), watch_(Access::data(system)),
        result_{Field<Dim, Components>(system, Eigen::VectorXd::Zero(system.size()))} {
    // The tree has the map, the refinements and the places of the first space.
    space_options_.geometry = Geometry::exact;
    space_options_.refine = 0;
    space_options_.seams.clear();
    space_options_.jumps = {};
    if (tree_.was_mended()) { // Curving the cells may have left some that a space would merge.
      system = task_.assemble(Access::on_mesh(first_, tree_.mesh(), space_options_), conditions_);
      watch_ = PeakWatch<Dim>(Access::data(system));
    }
    assess(std::move(system), tree_);
  }

  /// Whether smaller cells would cost more than the next degree. Their number goes as the error to
  /// the power -Dim / degree. A cubic costs little more on a spline cell, but much on a polytope.
  [[nodiscard]] bool wants_higher_degree() const {
    constexpr double of_splines = 4;
    constexpr double of_lagrange = 12;
    constexpr double of_polytopes = 60;
    // A cubic follows the slight kinks between curved cells, and its estimate does not see them.
    if (result_.peak_error && !first_.mesh().arrays().curve_of.empty()) {
      return false;
    }
    const double cells = first_.mesh().cell_count();
    const double splines = first_.element_count(Spline::name) / cells;
    const double polytopes = first_.element_count(Harmonic::name) / cells;
    return std::pow(cautious_.relative / options_.accuracy, 1.0 * Dim / first_.degree()) >
           of_splines * splines + of_polytopes * polytopes +
               of_lagrange * (1 - splines - polytopes);
  }
  [[nodiscard]] const AdaptiveStep& first_step() const { return result_.steps.front(); }
  [[nodiscard]] bool has_room_for(Index unknowns) const { return unknowns <= budget(); }

  Adapted<Dim, Components> run() && {
    std::string obstacle;
    Adapted<Dim, Components> best = result_;
    double least = HUGE_VAL;
    const auto keep_if_best = [&] {
      if (worst_error() <= least) {
        least = worst_error();
        best = result_;
        if (task_.on_best) {
          task_.on_best();
        }
      }
    };
    keep_if_best();
    while (least > options_.accuracy && obstacle.empty()) {
      try {
        obstacle = step();
      } catch (const std::bad_alloc&) {
        obstacle = "A finer mesh does not fit in memory. Ask for less.";
      } catch (const Error& error) {
        obstacle = text("A finer mesh failed: ", error.what());
      }
      keep_if_best();
    }
    best.steps = std::move(result_.steps);
    if (least > options_.accuracy) {
      const double worst = std::max(best.estimate.relative, best.peak_error.value_or(0));
      best.shortfall =
          text("The accuracy of ", percent(options_.accuracy),
               worst > options_.accuracy ? " was not reached" : " is not certain on these cells",
               ": the estimated error is ", percent(best.estimate.relative), " in energy",
               best.peak_error ? " and " + percent(*best.peak_error) + " in the peak" : "", ". ",
               obstacle);
    }
    return best;
  }

private:
  static std::string percent(double share) {
    const double unit = share > 0 ? std::pow(10, std::floor(std::log10(share)) - 2) : 1;
    return text(100 * unit * std::round(share / unit), "%");
  }

  /// On a few cells, symmetry or the supports can hide all of the error from the bubbles.
  [[nodiscard]] bool is_too_coarse() const { return count(result_.estimate.cells) < power(4, Dim); }
  [[nodiscard]] double worst_error() const {
    return is_too_coarse() ? HUGE_VAL
                           : std::max(cautious_.relative, result_.peak_error.value_or(0));
  }

  [[nodiscard]] bool has_stalled() const {
    constexpr Index patience = 8;
    constexpr double least_gain = 0.9;
    const std::vector<AdaptiveStep>& steps = result_.steps;
    return count(steps) > patience && cautious_.relative > options_.accuracy &&
           steps.back().error > least_gain * steps[count(steps) - 1 - patience].error;
  }

  [[nodiscard]] Index budget() const {
    // With room for a factorisation.
    const double bytes_per_unknown =
        (Dim == 2 ? 1e3 : 3e3) * power(std::max(first_.degree(), 2), 2);
    return options_.max_unknowns > 0
               ? options_.max_unknowns
               : static_cast<Index>(std::min(memory_limit() / bytes_per_unknown, 1e8));
  }

  [[nodiscard]] Estimated<Dim, Components> solved(System<Dim, Components> system) const {
    Estimated<Dim, Components> found{
        solve(System(std::move(system)), options_.solver)}; // Frees its factor.
    found.estimate = estimate_error<Dim>(*Access::data(found.field), conditions_, &found.energies);
    return found;
  }

  /// Makes the solution of a system the result. If this throws, the result is as it was.
  void assess(System<Dim, Components> system, const CellTree<Dim>& tree) {
    if (system.space().mesh().cell_count() != tree.mesh().cell_count()) {
      throw ComputationError("a second repair changed the cells of the mesh, so it cannot be "
                             "refined locally. Start from other cells, or refine the whole mesh.");
    }
    auto [field, estimate, energies] =
        task_.analyse ? task_.analyse(system) : solved(std::move(system));
    const FieldData<Dim>& data = *Access::data(field);
    AdaptiveStep step{count(field.unknowns()), estimate.relative, {}, field.space().degree()};
    if (Components > 1 && !task_.analyse) {
      watch_.update(data, estimate, tree, options_.accuracy);
      result_.peak = watch_.peak;
      result_.peak_error = watch_.error;
      step.peak = watch_.peak.value;
    }
    cautious_ = with_margin(estimate, data.space().mesh, energies);
    result_.field = field;
    result_.estimate = std::move(estimate);
    result_.steps.push_back(step);
    if (options_.on_step) {
      options_.on_step(step);
    }
  }

  /// The most urgent first.
  [[nodiscard]] std::vector<Index> cells_to_refine() const {
    constexpr double largest_share = 0.7;
    constexpr double aim = 0.85; // Of the accuracy, so that the last step does not just miss it.
    const Estimate& estimate = cautious_;
    std::vector<Index> cells;
    if (is_too_coarse()) {
      cells.resize(estimate.cells.size());
      std::iota(cells.begin(), cells.end(), 0);
    } else if (estimate.relative > options_.accuracy) {
      const double excess = 1 - std::pow(aim * options_.accuracy / estimate.relative, 2);
      cells = mark(estimate, std::min(excess, largest_share));
    }
    cells.insert(cells.end(), watch_.to_refine.begin(), watch_.to_refine.end());
    return cells;
  }

  /// Refines and solves once. Returns why it cannot go on, or nothing.
  std::string step() {
    if (has_stalled()) {
      return "Refinement no longer lowers it, as under a load or a support at a point, or where a "
             "fixed value jumps. Spread those out.";
    }
    if (watch_.has_stalled()) {
      return "Refinement no longer settles the peak. Start from smaller or better shaped cells.";
    }
    std::vector<Index> cells = cells_to_refine();
    const Index now = result_.steps.back().unknowns;
    const Index most = budget();
    const auto over_budget = [&] {
      return text("That would take more than ", most, " unknowns. Allow more, or ask for less.");
    };
    for (int attempt = 0; attempt < 4 && !cells.empty() && now < most; ++attempt) {
      report_progress("refining");
      CellTree<Dim> tree = tree_;
      if (!tree.refine(cells)) {
        return "The cells cannot get any smaller. Ask for less.";
      }
      auto system =
          task_.assemble(Access::on_mesh(first_, tree.mesh(), space_options_), conditions_);
      const Index size = system.size();
      if (size <= most) {
        assess(std::move(system), tree);
        tree_ = std::move(tree);
        return attempt == 0 ? "" : over_budget();
      }
      const double room = 0.8 * (most - now) / (size - now);
      cells.resize(static_cast<std::size_t>(room * count(cells)));
    }
    return over_budget();
  }

  const AdaptiveTask<Dim, Components>& task_;
  std::vector<Condition> conditions_;
  const AccuracyOptions& options_;
  AnySpace<Dim> first_;
  CellTree<Dim> tree_;
  SpaceOptions space_options_;
  PeakWatch<Dim> watch_;
  Adapted<Dim, Components> result_; ///< On the latest mesh.
  Estimate cautious_;               ///< That of the result, with a margin.
};

template <int Dim, int Components>
Adapted<Dim, Components>
adapt(const AnySpace<Dim>& space, const AdaptiveTask<Dim, Components>& task,
      const std::vector<Condition>& conditions, const AccuracyOptions& options) {
  if (!(options.accuracy > 0 && options.accuracy < 1) || options.max_unknowns < 0) {
    throw InputError(text("cannot reach an accuracy of ", options.accuracy, " with ",
                          options.max_unknowns, " as `max_unknowns`. Give an accuracy ",
                          "between 0 and 1, such as 0.01, and no negative limit."));
  }
  AdaptiveLoop loop(task.assemble(space, conditions), task, conditions, options);
  if (task.raise && loop.wants_higher_degree()) {
    if (auto system = task.assemble(task.raise(), conditions); loop.has_room_for(system.size())) {
      auto result = AdaptiveLoop(std::move(system), task, conditions, options).run();
      result.steps.insert(result.steps.begin(), loop.first_step());
      return result;
    }
  }
  return std::move(loop).run();
}

} // namespace detail

/// Solves on a space, and refines its cells where needed, until the estimated relative errors of
/// the energy norm and of a finite peak stress are within the accuracy.
///
/// If that cannot be reached, the best solution is returned with a `shortfall`. Throws `InputError`
/// where `assemble`, `solve` or `estimate` would on the first mesh.
template <int Dim, class Form>
auto solve_to_accuracy(const AnySpace<Dim>& space, const Form& form,
                       const std::vector<Condition>& conditions,
                       const AccuracyOptions& options = {}) {
  constexpr int components = detail::FormOf<Dim, Form>::components(Dim);
  return detail::adapt<Dim, components>(space, {detail::assembler_of<Dim>(form)}, conditions,
                                        options);
}

/// The same, but where the first solve is far from the accuracy it goes on with the `Higher`
/// elements, such as `PolySplineOf<3>`, if those promise to be cheaper.
template <class Higher, int Dim, class Form>
auto solve_to_accuracy(const AnySpace<Dim>& space, const Form& form,
                       const std::vector<Condition>& conditions,
                       const AccuracyOptions& options = {}) {
  constexpr int components = detail::FormOf<Dim, Form>::components(Dim);
  const auto raise = [&]() -> AnySpace<Dim> {
    const auto& data = *detail::Access::data(space);
    return Space<Dim, Higher>(*data.input, data.options);
  };
  return detail::adapt<Dim, components>(
      space, {.assemble = detail::assembler_of<Dim>(form), .raise = raise}, conditions, options);
}

} // namespace polyspline
