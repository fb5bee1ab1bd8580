/// \file
/// The matrix of an integrand between two spaces, over the cells or over faces.
#pragma once

#include <polyspline/assembly/region_integrals.hpp>
#include <polyspline/space/any_space.hpp>

#include <concepts>
#include <utility>

namespace polyspline {
namespace detail {

/// A pairing without its region and its integrand. It integrates as the space of the higher degree
/// does. Among equals that is the vector space, so that a divergence agrees with that space's own
/// form, or else the one whose map was smoothed. The
/// choice does not depend on which is the trial space.
template <int Dim>
Pairing<Dim> pair_up(const Discretisation<Dim>& trial, int trial_components,
                     const Discretisation<Dim>& test, int test_components) {
  const auto rank = [](const Discretisation<Dim>& space, int components) {
    return std::tuple(space.degree, components, space.mesh.arrays().nets.size(), space.dofs.size());
  };
  return {&trial,
          &test,
          trial_components,
          test_components,
          rank(trial, trial_components) > rank(test, test_components) ? &trial : &test,
          trial_components == test_components && same_unknowns(trial, test),
          {},
          {}};
}

/// Gives a pairing its integrand, over the faces of `where` or else over all cells.
template <int Trial, int Test, bool OnFaces, int Dim, class F, class P>
void set_integrand(Pairing<Dim>& pairing, const Where& where, const F& integrand,
                   const P& parameters) {
  constexpr bool callable = is_integrand<F, P, Dim, OnFaces, Trial, Test>;
  static_assert(callable || OnFaces, "an integrand is called as (u, v, x, coefficients...), and "
                                     "returns a number");
  static_assert(callable || !OnFaces, "an integrand on faces is called as (u, v, x, n, "
                                      "coefficients...), and returns a number");
  if constexpr (callable) {
    const Discretisation<Dim>& map = *pairing.map;
    pairing.region = OnFaces ? select_facets(map, where) : all_cells(map, Integration::assembly);
    pairing.integrand = bilinear_matrices<Trial, Test, OnFaces>(
        integrand, BoundParameters(parameters, binding(map)));
  }
}

template <int Trial, int Test, bool OnFaces, int Dim, class F, class P>
Eigen::SparseMatrix<double> coupling_matrix(const AnySpace<Dim>& trial, const AnySpace<Dim>& test,
                                            const Where& where, const F& integrand,
                                            const P& parameters) {
  const Discretisation<Dim>& trials = *Access::data(trial);
  const Discretisation<Dim>& tests = *Access::data(test);
  require_whole(trials, "coupling");
  require_whole(tests, "coupling");
  require_same_cells(trials, tests, "the trial and the test space");
  Pairing<Dim> pairing = pair_up(trials, Trial, tests, Test);
  set_integrand<Trial, Test, OnFaces>(pairing, where, integrand, parameters);
  return pair_matrix(pairing);
}

/// Whether the first of some arguments is the integrand, and not the place that may come before it.
template <class First, class... Rest>
concept IntegrandFirst = sizeof...(Rest) == 0 || !std::convertible_to<First, Where>;

} // namespace detail

/// The matrix of the integrand `(u, v, x, c...)`, where u is a function of `trial` with `Trial`
/// components and v one of `test` with `Test`. Rows belong to `test`. Rows and columns are ordered
/// as in `System`, but no unknown is fixed. The coefficients are as for `scalar_form`.
///
/// Throws `InputError` unless the spaces have the same cells. Between a space and itself this is
/// the matrix that `assemble` gives, with the penalty of the cells that do not conform.
template <int Trial = 1, int Test = 1, int Dim, class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
Eigen::SparseMatrix<double> coupling(const AnySpace<Dim>& trial, const AnySpace<Dim>& test,
                                     const F& integrand, Coefficients... coefficients) {
  return detail::coupling_matrix<Trial, Test, false>(
      trial, test, "all", integrand, detail::make_parameters(std::move(coefficients)...));
}

/// The same over faces, for the integrand `(u, v, x, n, c...)` with the outward normal n.
template <int Trial = 1, int Test = 1, int Dim, class F, class... Coefficients>
Eigen::SparseMatrix<double> coupling(const AnySpace<Dim>& trial, const AnySpace<Dim>& test,
                                     const Where& where, const F& integrand,
                                     Coefficients... coefficients) {
  return detail::coupling_matrix<Trial, Test, true>(
      trial, test, where, integrand, detail::make_parameters(std::move(coefficients)...));
}

} // namespace polyspline
