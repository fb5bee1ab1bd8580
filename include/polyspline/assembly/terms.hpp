/// \file
/// Terms of a weak form that are given among the conditions: loads as integrands of the test
/// function, and bilinear integrands on faces.
#pragma once

#include <polyspline/assembly/coupling.hpp>
#include <polyspline/assembly/system.hpp>

#include <utility>

namespace polyspline {

/// What `linear_form`, `boundary_form` and `residual` return. `assemble` and `System::with` take it
/// among their conditions, call its integrand at once, and keep nothing of it. Several add up.
template <class Add> class Term {
public:
  /// \cond INTERNAL
  static constexpr bool is_term = true;
  /// `add.template to<Components>(problem, where)` adds the term to a problem.
  Term(Where where, Add add) : where_(std::move(where)), add_(std::move(add)) {}
  /// \endcond

  /// As a plain `Condition` for a kind of problem, to put in a `std::vector` with others.
  template <int Dim, int Components = 1> [[nodiscard]] Condition condition() const {
    const auto add = [term = *this](detail::Problem<Dim>& problem) {
      detail::require_whole(*problem.space, Add::name);
      term.add_.template to<Components>(problem, term.where_);
    };
    Condition result = source(0);
    result.data.where = where_;
    result.data.term = detail::WeakTerm<Dim>{Components, add};
    return result;
  }

private:
  Where where_;
  Add add_;
};

namespace detail {

template <bool OnFaces, class F, class P> struct AddLinear {
  static constexpr std::string_view name = "linear_form";
  F integrand;
  P parameters;

  template <int Components, int Dim> void to(Problem<Dim>& problem, const Where& where) const {
    add<Components>(*problem.space, where, problem.load);
  }

  template <int Components, int Dim>
  void add(const Discretisation<Dim>& space, const Where& where, Eigen::VectorXd& load) const {
    constexpr bool callable = is_integrand<F, P, Dim, OnFaces, Components>;
    static_assert(callable || OnFaces, "a linear integrand is called as (v, x, coefficients...), "
                                       "and returns a number");
    static_assert(callable || !OnFaces, "a linear integrand on faces is called as (v, x, n, "
                                        "coefficients...), and returns a number");
    if constexpr (callable) {
      add_linear(space, Components,
                 OnFaces ? select_facets(space, where) : all_cells(space, Integration::assembly),
                 linear_matrices<Components, OnFaces>(integrand,
                                                      BoundParameters(parameters, binding(space))),
                 load);
    }
  }
};

template <bool OnFaces, class F, class... Values> auto make_linear(F integrand, Values... values) {
  auto parameters = make_parameters(std::move(values)...);
  return AddLinear<OnFaces, F, decltype(parameters)>{std::move(integrand), std::move(parameters)};
}

template <class F, class P> struct AddBilinear {
  static constexpr std::string_view name = "boundary_form";
  F integrand;
  P parameters;

  template <int Components, int Dim> void to(Problem<Dim>& problem, const Where& where) const {
    Pairing<Dim> pairing = pair_up(*problem.space, Components, *problem.space, Components);
    set_integrand<Components, Components, true>(pairing, where, integrand, parameters);
    add_boundary_matrices(pairing, problem);
  }
};

template <int Components, int Dim, class Add>
Eigen::VectorXd load_of(const AnySpace<Dim>& space, const Where& where, const Add& linear) {
  require_whole(*Access::data(space), "load_vector");
  Eigen::VectorXd load = Eigen::VectorXd::Zero(space.size() * Components);
  linear.template add<Components>(*Access::data(space), where, load);
  return load;
}

} // namespace detail

/// Adds the integral of `(v, x, c...)` over the cells to the right-hand side. It must be linear in
/// the test function v, and may use `grad(v)`. The coefficients are as for `scalar_form`.
template <class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
auto linear_form(F integrand, Coefficients... coefficients) {
  return Term("all", detail::make_linear<false>(std::move(integrand), std::move(coefficients)...));
}

/// The same over faces, for the integrand `(v, x, n, c...)` with the outward normal n.
template <class F, class... Coefficients>
auto linear_form(Where where, F integrand, Coefficients... coefficients) {
  return Term(std::move(where),
              detail::make_linear<true>(std::move(integrand), std::move(coefficients)...));
}

/// Adds the integral of `(u, v, x, n, c...)` over faces to the matrix. It must be linear in u and
/// in v, and may use their gradients. The body counts as held wherever it acts.
template <class F, class... Coefficients>
auto boundary_form(Where where, F integrand, Coefficients... coefficients) {
  auto parameters = detail::make_parameters(std::move(coefficients)...);
  return Term(std::move(where), detail::AddBilinear<F, decltype(parameters)>{
                                    std::move(integrand), std::move(parameters)});
}

/// The integrals of `(v, x, c...)` for each function v of a space, ordered as in `System`.
template <int Components = 1, int Dim, class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
Eigen::VectorXd load_vector(const AnySpace<Dim>& space, F integrand, Coefficients... coefficients) {
  return detail::load_of<Components>(
      space, "all", detail::make_linear<false>(std::move(integrand), std::move(coefficients)...));
}

/// The same over faces, for the integrand `(v, x, n, c...)`.
template <int Components = 1, int Dim, class F, class... Coefficients>
Eigen::VectorXd load_vector(const AnySpace<Dim>& space, const Where& where, F integrand,
                            Coefficients... coefficients) {
  return detail::load_of<Components>(
      space, where, detail::make_linear<true>(std::move(integrand), std::move(coefficients)...));
}

} // namespace polyspline
