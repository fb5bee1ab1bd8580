/// \file
/// The solution of a problem, as a function of position.
#pragma once

#include <polyspline/assembly/system.hpp>
#include <polyspline/field/boundary_stress.hpp>
#include <polyspline/field/field_data.hpp>
#include <polyspline/field/integrals.hpp>
#include <polyspline/field/maximum.hpp>
#include <polyspline/field/reader.hpp>
#include <polyspline/solve/mixed.hpp>
#include <polyspline/solve/solve.hpp>

#include <cmath>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

namespace polyspline {

/// A scalar or vector function on a mesh. It may be evaluated from several threads at once. Copies
/// are cheap, and a field keeps its space alive.
///
/// A point outside the mesh throws `InputError`. Points of the input mesh are never outside, even
/// where the smooth map moved the boundary.
template <int Dim, int Components = 1> class Field {
  static_assert(Components == 1 || Components == Dim,
                "a field has one component, or one for each axis");

public:
  /// A number, or a vector.
  using Value = std::conditional_t<Components == 1, double, Point<Dim>>;
  /// A vector, or a matrix with a row for each component.
  using Gradient = std::conditional_t<Components == 1, Point<Dim>, Tensor<Dim>>;

  /// Everything about the field at one point.
  struct Sample {
    Value value;       ///< The value.
    Gradient gradient; ///< The gradient.
    Gradient stress;   ///< The stress; for a scalar k grad u, which is minus the heat flux.
    double von_mises;  ///< The von Mises stress; 0 for a scalar.
  };

  /// The function with these unknowns, such as your own solver's answer to the system.
  Field(const System<Dim, Components>& system, Eigen::VectorXd unknowns)
      : Field(system, checked(system.space(), std::move(unknowns), true)) {}

  /// The function of a space with these unknowns, ordered as in `System`. Without a system it has
  /// no material, so its stress, flux and reactions throw `InputError`.
  Field(const AnySpace<Dim>& space, Eigen::VectorXd unknowns)
      : Field(detail::make_field_data(space, Components,
                                      checked(space, std::move(unknowns), false))) {}

  /// The value at a point.
  Value operator()(const Point<Dim>& point) const {
    return value_of(jet(point, data_->locate(point), false).value);
  }
  /// The gradient at a point.
  [[nodiscard]] Gradient gradient(const Point<Dim>& point) const {
    return gradient_of(jet(point, data_->locate(point), true).derivative);
  }
  /// The stress at a point; for a scalar, k grad u. On a free or loaded face of a vector that
  /// `solve` found, it comes from the displacement along the face and the known traction.
  [[nodiscard]] Gradient stress(const Point<Dim>& point) const {
    static_cast<void>(data_->problem());
    return sample(point).stress;
  }
  /// The von Mises stress at a point.
  [[nodiscard]] double von_mises(const Point<Dim>& point) const
    requires(Components > 1)
  {
    static_cast<void>(data_->problem());
    return sample(point).von_mises;
  }

  /// All of them at a point. Without a system the stresses are NaN.
  [[nodiscard]] Sample sample(const Point<Dim>& point) const {
    const auto location = data_->locate(point);
    const auto found = jet(point, location, true);
    detail::Flux<Dim> flux{Tensor<Dim>::Constant(NAN), NAN};
    if (data_->has_problem()) {
      data_->reported_fluxes(location.cell, {&point, 1}, &found, &flux);
    }
    return {value_of(found.value), gradient_of(found.derivative), gradient_of(flux.stress),
            flux.von_mises};
  }

  /// The values at many points, on all threads and in an order that suits the caches.
  [[nodiscard]] std::vector<Value> values(std::span<const Point<Dim>> points) const {
    return at_each<Value>(points, [&](const Point<Dim>& point) { return (*this)(point); });
  }
  /// The samples at many points, on all threads.
  [[nodiscard]] std::vector<Sample> samples(std::span<const Point<Dim>> points) const {
    return at_each<Sample>(points, [&](const Point<Dim>& point) { return sample(point); });
  }

  /// The largest magnitude of the field.
  [[nodiscard]] Maximum<Dim> maximum() const { return detail::largest_magnitude(*data_); }
  /// The peak of the von Mises stress.
  [[nodiscard]] Maximum<Dim> maximum_von_mises() const
    requires(Components > 1)
  {
    return detail::largest_von_mises(*data_);
  }

  /// Whether the field can be evaluated at a point.
  [[nodiscard]] bool contains(const Point<Dim>& point) const {
    return data_->locator().find(point).has_value();
  }

  /// The integral of k du/dn, or of the traction, over faces. It converges at second order or
  /// better.
  [[nodiscard]] Value flux(const Where& where) const {
    return value_of(detail::boundary_flux(*data_, where));
  }
  /// The heat that supports supply on `where`, or the force with which they hold the
  /// body. The reactions of all supports balance the loads to the solver's precision. What two
  /// supports both name counts for the later one, and for "all".
  [[nodiscard]] Value reaction(const Where& where) const {
    return value_of(detail::boundary_reaction(*data_, where));
  }

  /// Each load on faces, edges or vertices in the order given, with the heat or the force that it
  /// puts into the body.
  [[nodiscard]] std::vector<Resultant<Value>> loads() const {
    return detail::resultants_as<Value>(detail::load_resultants(*data_), value_of);
  }
  /// Each place that supports name, with its reaction. No reaction is in two of them.
  [[nodiscard]] std::vector<Resultant<Value>> supports() const {
    return detail::resultants_as<Value>(detail::support_resultants(*data_), value_of);
  }

  /// The space that its unknowns belong to.
  [[nodiscard]] const AnySpace<Dim>& space() const { return data_->any_space(); }
  /// The vector of unknowns, ordered as in `System`.
  [[nodiscard]] const Eigen::VectorXd& unknowns() const { return data_->solution().values; }
  /// How `solve` found it.
  [[nodiscard]] const SolveReport& report() const { return data_->solution().report; }

  /// The sum of two fields with the same unknowns. Like the next three, it has no system.
  friend Field operator+(const Field& a, const Field& b) { return a.combined(1, b, 1); }
  /// Their difference.
  friend Field operator-(const Field& a, const Field& b) { return a.combined(1, b, -1); }
  /// A multiple.
  friend Field operator*(double factor, const Field& a) { return a.combined(factor, a, 0); }
  /// A multiple.
  friend Field operator*(const Field& a, double factor) { return factor * a; }

  /// \cond INTERNAL
  [[nodiscard]] Coefficient as_coefficient() const {
    return detail::field_coefficient(*data_, detail::Match::map);
  }
  /// \endcond

private:
  friend detail::Access;

  Field(const System<Dim, Components>& system, detail::Solution solution) {
    detail::FluxRecovery<Dim> recovery;
    if constexpr (Components > 1) {
      if (solution.reactions.size() > 0) { // Only a solution is sure to bear the system's loads.
        recovery = detail::boundary_recovery<Dim>();
      }
    }
    data_ = detail::make_field_data(system.space(), Components, std::move(solution),
                                    detail::Access::data(system), std::move(recovery));
  }
  explicit Field(std::shared_ptr<const detail::FieldData<Dim>> data) : data_(std::move(data)) {}

  static detail::Solution checked(const AnySpace<Dim>& space, Eigen::VectorXd unknowns,
                                  bool has_system) {
    detail::require_whole(*detail::Access::data(space), "Field");
    if (unknowns.size() != space.size() * Components) {
      throw InputError(detail::text(
          "the vector has ", unknowns.size(), " entries. Give one for each of the ",
          space.size() * Components, " unknowns. Those of a system belong to `system.space()`."));
    }
    detail::Solution solution{std::move(unknowns), {}, {}};
    if (detail::Access::numberings(space).is_in_doubt(*detail::Access::data(space))) {
      const std::string doubt = detail::text(
          "Systems from this space number their unknowns differently, because `assemble` built it "
          "again for a predicate or a jump, and the vector may mix them. ",
          detail::share_unknowns, " If they are unrelated, give each a Space of its own.");
      if (!has_system) {
        throw InputError(doubt);
      }
      solution.report.warnings.push_back(doubt);
    }
    return solution;
  }

  [[nodiscard]] Field combined(double factor, const Field& other, double other_factor) const {
    if (!detail::same_unknowns(data_->space(), other.data_->space())) {
      throw InputError(detail::text("two fields with different unknowns cannot be added. Carry one "
                                    "over with `project`. ",
                                    detail::share_unknowns));
    }
    return Field(detail::make_field_data(
        space(), Components, {factor * unknowns() + other_factor * other.unknowns(), {}, {}}));
  }

  static Value value_of(const Point<Dim>& value) {
    if constexpr (Components == 1) {
      return value[0];
    } else {
      return value;
    }
  }
  static Gradient gradient_of(const Tensor<Dim>& gradient) {
    if constexpr (Components == 1) {
      return gradient.row(0);
    } else {
      return gradient;
    }
  }

  [[nodiscard]] detail::FieldJet<Dim>
  jet(const Point<Dim>& point, const detail::Location<Dim>& location, bool gradient) const {
    using detail::operator+=, detail::operator-, detail::operator*;
    detail::FieldJet<Dim> result;
    const bool is_beyond = location.beyond.squaredNorm() > 0;
    const Point<Dim> reached = point - location.beyond;
    data_->evaluate(location.cell, {&reached, 1}, {&location.reference, 1}, &result,
                    gradient || is_beyond);
    if (is_beyond) {
      result.value += result.derivative * location.beyond;
    }
    return result;
  }

  template <class Result, class Evaluate>
  std::vector<Result> at_each(std::span<const Point<Dim>> points, const Evaluate& evaluate) const {
    constexpr Index cached_cells = 20'000; // On a smaller mesh, sorting costs more than it saves.
    std::vector<Index> order;
    if (data_->space().mesh.cell_count() > cached_cells) {
      Box<Dim> box;
      for (const Point<Dim>& point : points) {
        box.extend(point);
      }
      order = detail::morton_order(box, detail::count(points), [&](Index i) { return points[i]; });
    }
    std::vector<Result> results(points.size());
    const auto at = [&](Index k) {
      const Index i = order.empty() ? k : order[k];
      results[i] = evaluate(points[i]);
    };
    detail::parallel_for(detail::count(points), at, 256);
    return results;
  }

  std::shared_ptr<const detail::FieldData<Dim>> data_;
};

/// A field as a coefficient of an integrand, which receives it like u and v: with its value and
/// `grad`. It copies the unknowns, and keeps nothing else of the field alive but its space.
///
/// On a space with the same cells the field is read cell by cell, and on any other by a search.
template <int Dim, int Components>
Known<Dim, Components> known(const Field<Dim, Components>& field) {
  return {detail::field_coefficient(*detail::Access::data(field), detail::Match::cells)};
}

/// Solves a system, which keeps the factor or the preconditioner for the next call and for `with`.
///
/// A problem that leaves constants or rigid motions free is solved if its loads balance, and the
/// solution is orthogonal to them in L2; otherwise this throws `InputError`. An iteration that
/// fails falls back to a factorisation, with a warning in the report. Throws `ComputationError`
/// rather than return an answer that has not converged.
template <int Dim, int Components>
Field<Dim, Components> solve(const System<Dim, Components>& system,
                             const SolveOptions& options = {}) {
  const detail::Problem<Dim>& problem = *detail::Access::data(system);
  detail::SharedOperator& shared = detail::Access::shared(system);
  if constexpr (Components > 1) {
    if (auto solution = detail::solve_mixed(problem, options, shared.mixed_solver)) {
      return detail::Access::make<Field<Dim, Components>>(system, std::move(*solution));
    }
  }
  return detail::Access::make<Field<Dim, Components>>(
      system, detail::solve_problem<Dim, Components>(problem, options, shared.solver));
}

} // namespace polyspline
