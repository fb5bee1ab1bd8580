/// \file
/// The linear system of a problem, as plain Eigen objects.
#pragma once

#include <polyspline/assembly/boundary.hpp>
#include <polyspline/assembly/elimination.hpp>
#include <polyspline/assembly/solver_cache.hpp>
#include <polyspline/space/space.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <any>
#include <concepts>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

namespace polyspline {
namespace detail {

/// What a `Term` leaves in a `Condition`. It adds to the load or the boundary matrices of a
/// problem.
template <int Dim> struct WeakTerm {
  int components;
  std::function<void(Problem<Dim>&)> add;
};

template <class T>
concept ConditionOrTerm = std::same_as<T, Condition> || T::is_term;

template <int Dim, int Components, ConditionOrTerm T> Condition as_condition(const T& condition) {
  if constexpr (std::same_as<T, Condition>) {
    return condition;
  } else {
    return condition.template condition<Dim, Components>();
  }
}

/// Replaces the loads, the fixed values and the boundary matrices of a problem.
template <int Dim> void set_data(Problem<Dim>& problem, std::span<const Condition> conditions) {
  apply_conditions(problem, conditions);
  problem.iterate.resize(0);
  for (const std::string& warning : problem.form_warnings) {
    problem.warn(warning);
  }
  if (problem.form.integrand().bulk && !problem.space->sharing.foreign.empty()) {
    problem.warn(
        "Under MPI a material gets no pressure of its own. Where its Poisson ratio is "
        "above 0.49 it may be too stiff, and its stress is noisy. Solve it in one process.");
  }
  for (const Condition& condition : conditions) {
    const auto* term = std::any_cast<WeakTerm<Dim>>(&condition.data.term);
    if (term != nullptr && term->components == problem.components()) {
      term->add(problem);
    } else if (condition.data.term.has_value()) {
      throw InputError(text("a term was made for another kind of problem. Give `condition<", Dim,
                            ", ", problem.components(), ">()` of it."));
    }
  }
}

/// The same operator with other data. Throws `InputError` if those would change it.
template <int Dim>
std::shared_ptr<const Problem<Dim>> with_data(const Problem<Dim>& old,
                                              std::span<const Condition> conditions) {
  Stopwatch clock;
  auto problem = std::make_shared<Problem<Dim>>(old);
  set_data(*problem, conditions);
  const auto [before, now] =
      std::mismatch(old.fixed.begin(), old.fixed.end(), problem->fixed.begin());
  if (before != old.fixed.end()) {
    const auto unknown = (before - old.fixed.begin()) / old.components();
    throw InputError(text("the new conditions ", *now != 0 ? "fix" : "leave free",
                          " an unknown near ",
                          place(old.space->points[old.space->dofs.entity_of[unknown]]),
                          ", and the old ones did not. Give `with` all the conditions, with each "
                          "Dirichlet condition on the same place as before, or `assemble` anew."));
  }
  if (problem->boundary_indices.items != old.boundary_indices.items ||
      problem->boundary_matrices.items != old.boundary_matrices.items) {
    throw InputError("the new conditions change the matrix. Give `with` each Robin condition with "
                     "the same place and transfer coefficient as before, and each `boundary_form` "
                     "as it was, or `assemble` anew.");
  }
  if (problem->constraints.matrix.pattern.items != old.constraints.matrix.pattern.items ||
      problem->constraints.matrix.values != old.constraints.matrix.values) {
    throw InputError("the new conditions change the constraints. Give `with` each sliding support, "
                     "periodic condition, tie and equation as it was, or `assemble` anew.");
  }
  problem->seconds = clock.lap();
  return problem;
}

/// Throws `InputError` if a problem has constraints, which its matrix does not hold.
template <int Dim> void require_unconstrained(const Problem<Dim>& problem, std::string_view call) {
  if (!problem.constraints.empty()) {
    throw InputError(text("`", call, "` cannot hold the support \"",
                          problem.support_places[problem.constraints.rows[0].place].name(),
                          "\", which is a constraint between unknowns. Give the system to `solve`, "
                          "or use Dirichlet conditions."));
  }
}

/// A value that is computed when a thread first asks for it.
template <class T> class Lazy {
public:
  /// `compute(value)` is called again if it threw.
  template <class Compute> const T& get(const Compute& compute) {
    const std::scoped_lock lock(mutex_);
    if (!known_) {
      compute(value_);
      known_ = true;
    }
    return value_;
  }

private:
  std::mutex mutex_;
  bool known_ = false;
  T value_{};
};

/// What the systems of one operator share.
struct SharedOperator {
  Lazy<bool> handed_out;
  Lazy<Eliminated> eliminated;
  Lazy<Sparse> lifting;
  SolverCache solver;
  SolverCache mixed_solver;
};

} // namespace detail

/// A discrete problem, ready for `solve` or for a solver of your own.
///
/// Component a of unknown i has the row `i * Components + a`. Fixed unknowns keep their rows, with
/// only the diagonal left, so that a symmetric form gives a symmetric matrix. The matrix is built
/// when it is first asked for: `solve` does without it on large problems.
template <int Dim, int Components = 1> class System {
public:
  /// The number of unknowns, fixed ones and components included.
  [[nodiscard]] Index size() const { return data_->size(); }
  /// The space that the unknowns belong to. It is the one given to `assemble`, unless that had to
  /// be built again with less smoothness.
  [[nodiscard]] const AnySpace<Dim>& space() const { return space_; }

  /// The matrix A of A u = b.
  ///
  /// This and `rhs` throw `InputError` while another system from the same space has given its own,
  /// if a jump in a coefficient has numbered their unknowns differently. They also throw for a
  /// system with a tie, an equation, periodic faces, or sliding that is not along the axes.
  [[nodiscard]] const Eigen::SparseMatrix<double>& matrix() const {
    hand_out();
    return shared_->eliminated.get([&](auto& result) { detail::eliminate(*data_, result); }).matrix;
  }
  /// The vector b of A u = b. It does not build the matrix.
  [[nodiscard]] const Eigen::VectorXd& rhs() const {
    hand_out();
    return rhs_->get([&](Eigen::VectorXd& result) { find_rhs(result); });
  }
  /// Whether the matrix is symmetric.
  [[nodiscard]] bool is_symmetric() const { return data_->form.is_symmetric(); }
  /// Whether a Dirichlet condition fixes a row's unknown.
  [[nodiscard]] bool is_fixed(Index row) const { return data_->fixed[row] != 0; }

  /// The same operator under new conditions, which replace all of the old. It shares the matrix,
  /// and the factor or the preconditioner of `solve`. Throws `InputError` if they fix other
  /// unknowns, or change a Robin condition's transfer coefficient.
  [[nodiscard]] System with(const std::vector<Condition>& conditions) const {
    System result(space_, detail::with_data<Dim>(*data_, conditions));
    result.shared_ = shared_;
    return result;
  }
  /// The same, with the conditions as arguments.
  template <detail::ConditionOrTerm... Conditions>
  [[nodiscard]] System with(const Conditions&... conditions) const {
    return with(std::vector<Condition>{detail::as_condition<Dim, Components>(conditions)...});
  }

private:
  friend detail::Access;

  System(AnySpace<Dim> space, std::shared_ptr<const detail::Problem<Dim>> problem)
      : space_(std::move(space)), data_(std::move(problem)) {}

  void hand_out() const {
    detail::require_unconstrained(*data_, "matrix` or `rhs");
    shared_->handed_out.get([&](bool& /*done*/) {
      detail::Access::numberings(space_).hand_out(data_->space, shared_);
    });
  }

  void find_rhs(Eigen::VectorXd& rhs) const {
    const detail::Problem<Dim>& problem = *data_;
    rhs = problem.load;
    bool lifted = false;
    for (Index row = 0; row < size(); ++row) {
      rhs[row] = is_fixed(row) ? 0 : rhs[row];
      lifted = lifted || problem.prescribed[row] != 0;
    }
    if (lifted) {
      shared_->lifting.get([&](auto& result) { result = detail::lifting(problem); })
          .apply(problem.prescribed.data(), [&](Index row, double sum) { rhs[row] += sum; });
    }
  }

  AnySpace<Dim> space_;
  std::shared_ptr<const detail::Problem<Dim>> data_;
  std::shared_ptr<detail::SharedOperator> shared_ = std::make_shared<detail::SharedOperator>();
  std::shared_ptr<detail::Lazy<Eigen::VectorXd>> rhs_ =
      std::make_shared<detail::Lazy<Eigen::VectorXd>>();
};

} // namespace polyspline
