/// \file
/// The solution of a problem, as a function of position.
#pragma once

#include <polyspline/assembly/system.hpp>
#include <polyspline/field/field_data.hpp>
#include <polyspline/field/integrals.hpp>
#include <polyspline/solve/solve.hpp>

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
      : Field(system, detail::Solution{std::move(unknowns), {}, {}}) {
    if (this->unknowns().size() != system.size()) {
      throw InputError(detail::text("the vector has ", this->unknowns().size(),
                                    " entries. Give one for each of the system's ", system.size(),
                                    " unknowns."));
    }
  }

  /// The value at a point.
  Value operator()(const Point<Dim>& point) const {
    return value_of(jet(point, data_->locate(point), false).value);
  }
  /// The gradient at a point.
  [[nodiscard]] Gradient gradient(const Point<Dim>& point) const {
    return gradient_of(jet(point, data_->locate(point), true).derivative);
  }
  /// The stress at a point; for a scalar, k grad u.
  [[nodiscard]] Gradient stress(const Point<Dim>& point) const { return sample(point).stress; }
  /// The von Mises stress at a point.
  [[nodiscard]] double von_mises(const Point<Dim>& point) const
    requires(Components > 1)
  {
    return sample(point).von_mises;
  }

  /// All of them at a point.
  [[nodiscard]] Sample sample(const Point<Dim>& point) const {
    const auto location = data_->locate(point);
    const auto found = jet(point, location, true);
    const auto flux = data_->flux(location.cell, point, found);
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

  /// Whether the field can be evaluated at a point.
  [[nodiscard]] bool contains(const Point<Dim>& point) const {
    return data_->locator().find(point).has_value();
  }

  /// The integral of k du/dn, or of the traction, over faces. It converges at second order or
  /// better.
  [[nodiscard]] Value flux(const Where& where) const {
    return value_of(detail::boundary_flux(*data_, where));
  }
  /// The heat that Dirichlet conditions supply on `where`, or the force with which they hold the
  /// body. The reactions of all supports balance the loads to the solver's precision.
  [[nodiscard]] Value reaction(const Where& where) const {
    return value_of(detail::boundary_reaction(*data_, where));
  }

  /// The vector of unknowns, ordered as in `System`.
  [[nodiscard]] const Eigen::VectorXd& unknowns() const { return data_->solution().values; }
  /// How `solve` found it.
  [[nodiscard]] const SolveReport& report() const { return data_->solution().report; }

private:
  friend detail::Access;

  Field(const System<Dim, Components>& system, detail::Solution solution)
      : data_(std::make_shared<const detail::FieldData<Dim>>(detail::Access::data(system),
                                                             std::move(solution))) {}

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
    detail::FieldJet<Dim> result;
    data_->evaluate(location.cell, {&point, 1}, {&location.reference, 1}, &result, gradient);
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

/// Solves a system.
///
/// A problem that leaves constants or rigid motions free is solved if its loads balance, and the
/// solution is orthogonal to them in L2; otherwise this throws `InputError`. An iteration that
/// fails falls back to a factorisation, with a warning in the report. Throws `ComputationError`
/// rather than return an answer that has not converged.
template <int Dim, int Components>
Field<Dim, Components> solve(const System<Dim, Components>& system,
                             const SolveOptions& options = {}) {
  return detail::Access::make<Field<Dim, Components>>(
      system, detail::solve_problem<Dim, Components>(*detail::Access::data(system), options));
}

} // namespace polyspline
