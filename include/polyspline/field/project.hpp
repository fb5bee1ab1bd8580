/// \file
/// The function of a space that is closest in L2 to a value, or to a field on any mesh.
#pragma once

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/terms.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/forms/diffusion.hpp>

#include <utility>

namespace polyspline {
namespace detail {

template <int Components, int Dim>
Field<Dim, Components> projection(const AnySpace<Dim>& space, const Condition& load) {
  require_whole(*Access::data(space), "project");
  const auto mass = system_on(space, mass_form<Components != 1>(1), {load});
  Solution solution = solve_problem<Dim, Components>(*Access::data(mass), {});
  const std::vector<std::string>& warnings = Access::data(mass)->warnings;
  solution.report.warnings.insert(solution.report.warnings.begin(), warnings.begin(),
                                  warnings.end());
  solution.reactions.resize(0);
  return Access::make<Field<Dim, Components>>(
      make_field_data<Dim>(space, Components, std::move(solution)));
}

} // namespace detail

/// The L2 projection of a value onto a space: a number, a function of position or the result of
/// `per_group`. The field has this very space, and no system.
template <int Components = 1, int Dim>
Field<Dim, Components> project(const AnySpace<Dim>& space, Coefficient value) {
  return detail::projection<Components>(space, source(std::move(value)));
}

/// The L2 projection of a field, on this mesh or on another of the same body. Where the other mesh
/// ends a little earlier, by up to a tenth of a cell, its last cells are continued. Beyond that
/// this throws `InputError`.
template <int Components = 0, int Dim, int Own>
Field<Dim, Own> project(const AnySpace<Dim>& space, const Field<Dim, Own>& field) {
  static_assert(Components == 0 || Components == Own, "a projection has its field's components");
  const auto load = [](const auto& v, const auto& /*x*/, const auto& u) {
    return detail::product(u, v);
  };
  return detail::projection<Own>(
      space,
      linear_form(load, Known<Dim, Own>{field.as_coefficient()}).template condition<Dim, Own>());
}

/// The L2 projection of `g(u, x, c...)`, which may use `grad(u)` and returns a number or a vector:
/// a stress or a vorticity, say. The coefficients are as for `scalar_form`.
template <int Components = 1, int Dim, int Own, class F, class... Coefficients>
Field<Dim, Components> project(const AnySpace<Dim>& space, const Field<Dim, Own>& field, const F& g,
                               Coefficients... coefficients) {
  using Result = detail::IntegrandResult<F, detail::Parameters<detail::kind_of<Coefficients>...>,
                                         Dim, false, Own>;
  constexpr bool callable =
      !std::is_void_v<Result> && (Components == 1) == std::is_convertible_v<Result, double>;
  static_assert(callable, "what is projected is called as (u, x, coefficients...), and returns a "
                          "number, or for project<Dim> a vector");
  const auto load = [&g](const auto& v, const auto& x, const auto& u, const auto&... c) -> double {
    if constexpr (!callable) {
      return 0;
    } else if constexpr (Components == 1) {
      return g(u, x, c...) * v.value;
    } else {
      return v.dot(g(u, x, c...));
    }
  };
  return detail::projection<Components>(space,
                                        linear_form(load, known(field), std::move(coefficients)...)
                                            .template condition<Dim, Components>());
}

} // namespace polyspline
