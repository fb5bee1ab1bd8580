/// \file
/// The right-hand side of a step of Newton's method.
#pragma once

#include <polyspline/assembly/terms.hpp>
#include <polyspline/field/field.hpp>

#include <utility>

namespace polyspline {
namespace detail {

/// Subtracts the penalty of the problem's own form, times a field, from its load. The matrix has
/// that penalty, and Newton's method converges fast only if the residual has it too.
template <int Dim> void subtract_penalty(const FieldData<Dim>& field, Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  for (const BlockView<Dim>& block : space.blocks) {
    if (block.conforming) {
      continue;
    }
    for_each_cell(block.schedule, [&](Index cell, int /*thread*/) {
      CellRule<Dim> rule;
      std::vector<double> scratch;
      std::vector<Index> unknowns;
      rule.set_cell(space, cell, Integration::assembly);
      append_unknowns(space, cell, unknowns);
      const FormValues c = problem.form.at(rule.at(), scratch);
      const GapMatrix gap(space, cell);
      for (int a = 0; a < components; ++a) {
        const double factor = cell_penalty<Dim>(c, a, rule.weights, gap.width_squared);
        for (Index j = 0; j < count(unknowns); ++j) {
          const double value = factor * field.local_value(unknowns[j], a);
          for (Index i = 0; i < count(unknowns); ++i) {
            problem.load[unknowns[i] * components + a] -= gap.matrix(i, j) * value;
          }
        }
      }
    });
  }
}

template <bool OnFaces, int Dim, int Components, class F, int... Kinds> struct AddResidual {
  static constexpr std::string_view name = "residual";
  Field<Dim, Components> field;
  F integrand;
  Parameters<Components, Kinds...> parameters; ///< The field, and then the coefficients.

  template <int C, int D> void to(Problem<D>& problem, const Where& where) const {
    constexpr bool callable =
        is_integrand<F, Parameters<Kinds...>, Dim, OnFaces, Components, Components>;
    static_assert(C == Components && D == Dim, "a residual's field is of the problem's own kind");
    static_assert(callable, "a residual is called as (u, v, x, coefficients...), or on faces as "
                            "(u, v, x, n, coefficients...), and returns a number");
    if constexpr (callable && C == Components && D == Dim) {
      const auto negated = [&] {
        if constexpr (OnFaces) {
          return [&](const auto& v, const auto& x, const auto& n, const auto& u, const auto&... c) {
            return -1.0 * integrand(u, v, x, n, c...);
          };
        } else {
          return [&](const auto& v, const auto& x, const auto& u, const auto&... c) {
            return -1.0 * integrand(u, v, x, c...);
          };
        }
      }();
      if (!same_unknowns(Access::data(field)->space(), *problem.space)) {
        throw InputError(
            text("the field of a residual has other unknowns than the system. ", share_unknowns));
      }
      AddLinear<OnFaces, decltype(negated), decltype(parameters)>{negated, parameters}
          .template to<Components>(problem, where);
      problem.iterate = field.unknowns();
      if (!OnFaces) {
        subtract_penalty(*Access::data(field), problem);
      }
    }
  }
};

template <bool OnFaces, int Dim, int Components, class F, class... Values>
auto make_residual(const Field<Dim, Components>& field, F integrand, Values... values) {
  return AddResidual<OnFaces, Dim, Components, F, kind_of<Values>...>{
      field, std::move(integrand), make_parameters(known(field), std::move(values)...)};
}

} // namespace detail

/// Makes the right-hand side minus the integral of `(u, v, x, c...)` with this field for u, in
/// which it need not be linear. If the system's form is its derivative, the solution is Newton's
/// step. It includes the penalty of that form on polytopes, so give one such term to a system.
template <int Dim, int Components, class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
auto residual(const Field<Dim, Components>& u, F integrand, Coefficients... coefficients) {
  return Term("all",
              detail::make_residual<false>(u, std::move(integrand), std::move(coefficients)...));
}

/// The same over faces, for the integrand `(u, v, x, n, c...)`. Its derivative is a
/// `boundary_form`, and a system may have several.
template <int Dim, int Components, class F, class... Coefficients>
auto residual(const Field<Dim, Components>& u, Where where, F integrand,
              Coefficients... coefficients) {
  return Term(std::move(where),
              detail::make_residual<true>(u, std::move(integrand), std::move(coefficients)...));
}

} // namespace polyspline
