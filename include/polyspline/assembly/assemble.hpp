/// \file
/// The assembler: one template over the space and the form.
#pragma once

#include <polyspline/assembly/boundary.hpp>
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
std::shared_ptr<const Problem<Dim>> make_problem(std::shared_ptr<const Discretisation<Dim>> space,
                                                 Integrand<Dim> integrand,
                                                 std::span<const Condition> conditions) {
  report_progress("assembling the loads");
  Stopwatch clock;
  FormTable<Dim> form(*space, std::move(integrand));
  auto problem =
      std::make_shared<Problem<Dim>>(Problem<Dim>{{}, std::move(space), std::move(form)});
  apply_conditions(*problem, conditions);
  problem->seconds = clock.lap();
  return problem;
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
  const auto weak = detail::as_form<Dim>(form);
  const auto fitted = detail::with_interfaces(space, weak, conditions);
  const auto& data = detail::Access::data(fitted);
  return detail::Access::make<System<Dim, decltype(weak)::components(Dim)>>(
      detail::make_problem<Dim>(data, detail::bind(weak, data->mesh, data->material), conditions));
}

/// The same, with the conditions as arguments.
template <int Dim, class Form, std::same_as<Condition>... Conditions>
auto assemble(const AnySpace<Dim>& space, const Form& form, const Conditions&... conditions) {
  return assemble(space, form, std::vector<Condition>{conditions...});
}

} // namespace polyspline
