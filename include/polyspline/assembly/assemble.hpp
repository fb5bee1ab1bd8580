/// \file
/// The assembler: one template over the space and the form.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/assembly/interfaces.hpp>
#include <polyspline/assembly/system.hpp>
#include <polyspline/forms/form.hpp>
#include <polyspline/space/space.hpp>

#include <concepts>
#include <memory>
#include <vector>

namespace polyspline {
namespace detail {

template <int Dim>
std::shared_ptr<const Problem<Dim>>
make_problem(std::shared_ptr<const Discretisation<Dim>> space, Integrand<Dim> integrand,
             std::span<const Condition> conditions, std::span<const std::string> warnings) {
  report_progress("assembling the loads");
  Stopwatch clock;
  FormTable<Dim> form(*space, std::move(integrand));
  auto problem =
      std::make_shared<Problem<Dim>>(Problem<Dim>{{}, std::move(space), std::move(form)});
  problem->form_warnings.assign(warnings.begin(), warnings.end());
  set_data(*problem, conditions);
  problem->seconds = clock.lap();
  return problem;
}

/// The system on this very space.
template <int Dim, class Form>
auto system_on(const AnySpace<Dim>& space, const Form& form,
               const std::vector<Condition>& conditions,
               std::span<const std::string> warnings = {}) {
  const auto& data = Access::data(space);
  return Access::make<System<Dim, Form::components(Dim)>>(
      space, make_problem<Dim>(data, detail::bind(form, data->mesh, data->material, data.get()),
                               conditions, warnings));
}

} // namespace detail

/// The system of a form on a space under some conditions: a `System<Dim, 1>` for a scalar form, and
/// a `System<Dim, Dim>` for a vector one.
///
/// `form` is `Diffusion`, `Mass`, `Elasticity`, an integrand `(u, v, x)`, or the result of
/// `scalar_form` or `vector_form`. The system keeps a copy of it and calls it later, from several
/// threads, so what it refers to must outlive the system and its solutions.
template <int Dim, class Form>
auto assemble(const AnySpace<Dim>& space, const Form& form,
              const std::vector<Condition>& conditions) {
  constexpr bool callable = detail::FormOf<Dim, Form>::template is_callable<Dim>;
  static_assert(callable,
                "an integrand is called as (u, v, x, coefficients...), and returns a number");
  if constexpr (callable) {
    const auto weak = detail::as_form<Dim>(form);
    const auto suited = detail::with_interfaces(space, detail::binder<Dim>(weak), conditions);
    auto system = detail::system_on(suited.space, weak, conditions, suited.warnings);
    detail::Access::numberings(space).enrol(
        {detail::Access::life(system), detail::Access::data(space),
         detail::Access::data(suited.space),
         !detail::Access::data(system)->form.couples(true, true)});
    return system;
  } else { // A system of the right type, so that no further errors follow.
    return detail::Access::make<System<Dim, detail::FormOf<Dim, Form>::components(Dim)>>(space,
                                                                                         nullptr);
  }
}

/// The same, with the conditions and any `Term` as arguments.
template <int Dim, class Form, detail::ConditionOrTerm... Conditions>
auto assemble(const AnySpace<Dim>& space, const Form& form, const Conditions&... conditions) {
  [[maybe_unused]] constexpr int components = detail::FormOf<Dim, Form>::components(Dim);
  return assemble(space, form,
                  std::vector<Condition>{detail::as_condition<Dim, components>(conditions)...});
}

} // namespace polyspline
