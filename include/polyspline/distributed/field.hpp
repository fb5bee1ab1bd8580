/// \file
/// The solution of a divided problem.
#pragma once

#include <polyspline/distributed/krylov.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/field/estimate.hpp>

#include <limits>
#include <optional>

namespace polyspline {

/// A `Field` that is divided among ranks. All of them must ask each question together, and all get
/// the answer.
template <int Dim, int Components = 1> class DistributedField {
public:
  using Value = typename Field<Dim, Components>::Value;   ///< As in `Field`.
  using Sample = typename Field<Dim, Components>::Sample; ///< As in `Field`.

  /// The function with these unknowns, such as your own solver's answer to the system.
  DistributedField(const DistributedSystem<Dim, Components>& system, Vec unknowns)
      : DistributedField(system, [&](const auto& problem, const detail::RankNumbering& numbering) {
          detail::Solution solution{Eigen::VectorXd::Zero(problem.size()), {}, {}};
          detail::read_vec(numbering, Components, unknowns, solution.values.data());
          numbering.spread(detail::entries_of(solution.values));
          return solution;
        }) {}

  /// The value at a point.
  Value operator()(const Point<Dim>& point) const { return sample(point).value; }

  /// Everything about the field at a point. Throws `InputError` if that is outside the mesh.
  [[nodiscard]] Sample sample(const Point<Dim>& point) const {
    return data_.ranks.together([&] {
      const auto found = detail::Access::data(data_.local)->locator().find(point);
      const bool here = sharing().wins(found ? -found->distance : -HUGE_VAL) && found;
      const auto root = static_cast<int>(sharing().largest(here ? data_.ranks.rank() : -1));
      if (root < 0) {
        throw InputError(detail::text("the point ", detail::place(point),
                                      " is outside the mesh. Give a point inside it."));
      }
      Sample result = here ? data_.local.sample(point) : Sample{};
      data_.ranks.broadcast(std::span(&result, 1), root);
      return result;
    });
  }

  /// The largest magnitude of the field.
  [[nodiscard]] Maximum<Dim> maximum() const {
    return data_.ranks.together([&] { return data_.local.maximum(); });
  }
  /// The peak of the von Mises stress.
  [[nodiscard]] Maximum<Dim> maximum_von_mises() const
    requires(Components > 1)
  {
    return data_.ranks.together([&] { return data_.local.maximum_von_mises(); });
  }

  /// The integral of k du/dn, or of the traction, over faces.
  [[nodiscard]] Value flux(const Where& where) const {
    return data_.ranks.together([&] { return total(data_.local.flux(where)); });
  }
  /// The heat that Dirichlet conditions supply on `where`, or the force with which they hold.
  [[nodiscard]] Value reaction(const Where& where) const {
    return data_.ranks.together([&] { return total(data_.local.reaction(where)); });
  }
  /// The loads with their resultants, as in `Field`.
  [[nodiscard]] std::vector<Resultant<Value>> loads() const {
    return data_.ranks.together([&] { return data_.local.loads(); });
  }
  /// The supports with their reactions, as in `Field`.
  [[nodiscard]] std::vector<Resultant<Value>> supports() const {
    return data_.ranks.together([&] { return data_.local.supports(); });
  }
  /// How `solve` found the field, with this rank's times.
  [[nodiscard]] const SolveReport& report() const { return data_.local.report(); }

private:
  friend detail::Access;
  struct Data {
    detail::Ranks ranks;
    Field<Dim, Components> local;
  };

  template <std::invocable<const detail::Problem<Dim>&, const detail::RankNumbering&> Find>
  DistributedField(const DistributedSystem<Dim, Components>& system, const Find& find)
      : data_(detail::Access::data(system).numbering->ranks().together([&] {
          const auto& part = detail::Access::data(system);
          return Data{part.numbering->ranks(),
                      detail::Access::make<Field<Dim, Components>>(
                          part.local, find(*detail::Access::data(part.local), *part.numbering))};
        })) {}

  [[nodiscard]] const detail::Sharing& sharing() const {
    return detail::Access::data(data_.local)->space().sharing;
  }
  [[nodiscard]] Value total(Value value) const {
    if constexpr (Components == 1) {
      return sharing().total(value);
    } else {
      sharing().sum(detail::entries_of(value));
      return value;
    }
  }

  Data data_;
};

/// Solves a divided system with PETSc, whose options choose the method. Singular problems are
/// treated as on one process. If the default iteration fails, it falls back to a factorisation,
/// with a warning. Throws `ComputationError` rather than return an answer that has not converged.
template <int Dim, int Components>
DistributedField<Dim, Components> solve(const DistributedSystem<Dim, Components>& system,
                                        const SolveOptions& options = {}) {
  return detail::Access::make<DistributedField<Dim, Components>>(
      system, [&](const detail::Problem<Dim>& problem, const detail::RankNumbering& numbering) {
        const auto& data = detail::Access::data(system);
        return detail::solve_divided<Dim, Components>(problem, numbering, *data.bodies, options,
                                                      *data.solver);
      });
}

/// The errors of a divided field against a known solution.
template <int Dim, int Components>
Errors errors(const DistributedField<Dim, Components>& field, const Function& exact,
              const std::optional<Function>& gradient = std::nullopt) {
  const auto& part = detail::Access::data(field);
  return part.ranks.together([&] {
    Errors own = errors(part.local, exact, gradient);
    std::array squares{own.l2 * own.l2, own.h1 * own.h1};
    part.ranks.reduce(squares, MPI_SUM);
    part.ranks.reduce({&own.linf, 1}, MPI_MAX);
    return Errors{std::sqrt(squares[0]), own.linf, std::sqrt(squares[1])};
  });
}

/// Estimates the error of a divided solution, as for a `Field`. The `cells` are those of this
/// rank's own mesh, with 0 in its halo.
template <int Dim, int Components>
Estimate estimate(const DistributedField<Dim, Components>& field,
                  const std::vector<Condition>& conditions) {
  const auto& part = detail::Access::data(field);
  return part.ranks.together([&] { return estimate(part.local, conditions); });
}

} // namespace polyspline
