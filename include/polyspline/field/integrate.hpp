/// \file
/// Integrals of any function of fields: over the body, groups of cells, faces, or each cell.
#pragma once

#include <polyspline/assembly/coupling.hpp>
#include <polyspline/field/field.hpp>

#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

/// Calls `body(i, rule)` on each item of a region, from all threads.
template <int Dim>
void for_each_rule(const Discretisation<Dim>& space, const IntegrationSet<Dim>& region,
                   const std::function<void(Index, const CellRule<Dim>&)>& body) {
  constexpr Index grain = 64;
  parallel_ranges(region.size(), grain, [&](Index begin, Index end, int /*thread*/) {
    CellRule<Dim> rule;
    for (Index i = begin; i < end; ++i) {
      region.set_rule(space, i, rule);
      body(i, rule);
    }
  });
}

/// The zero of what an integrand returns: a number, or a fixed-size Eigen vector or matrix.
template <class Result> auto zero_like() {
  if constexpr (std::is_convertible_v<Result, double> || std::is_void_v<Result>) {
    return 0.0;
  } else {
    using Plain = Eigen::Matrix<double, Result::RowsAtCompileTime, Result::ColsAtCompileTime>;
    return Plain(Plain::Zero());
  }
}

inline bool is_finite(double value) {
  return std::isfinite(value);
}
template <int Rows, int Columns> bool is_finite(const Small<Rows, Columns>& value) {
  return std::isfinite(value.sum());
}

/// The integrals of `g(u, x, c...)` over each cell of `where`, or of `g(u, x, n, c...)` over each
/// face.
template <bool OnFaces, int Dim, int Components, class F, class... Values>
auto integrals(const Field<Dim, Components>& field, const Where* where, const F& g,
               Values... values) {
  using Result = IntegrandResult<F, Parameters<kind_of<Values>...>, Dim, OnFaces, Components>;
  using Sum = decltype(zero_like<Result>());
  static_assert(!std::is_void_v<Result>,
                "what is integrated is called as (u, x, coefficients...), or on faces as (u, x, n, "
                "coefficients...), and returns a number or a fixed-size Eigen matrix");
  const FieldData<Dim>& data = *Access::data(field);
  const Discretisation<Dim>& space = data.space();
  const IntegrationSet<Dim> region = where == nullptr ? all_cells(space, Integration::fine)
                                     : OnFaces        ? select_facets(space, *where)
                                               : select_cells(space, *where, Integration::fine);
  std::vector<Sum> sums(region.size(), zero_like<Result>());
  if constexpr (!std::is_void_v<Result>) {
    const BoundParameters parameters(make_parameters(std::move(values)...), binding(space));
    for_each_rule<Dim>(space, region, [&](Index i, const CellRule<Dim>& rule) {
      const Scratch<std::vector<FieldJet<Dim>>> jets;
      jets->resize(rule.points.size());
      read_on_cell(data, rule.at(), jets->data(), true);
      parameters.template for_each_point<OnFaces>(rule.at(), [&](Index q, const auto&... rest) {
        const Sum value = g(as_argument<Components>((*jets)[q]), rest...);
        if (!is_finite(value)) {
          throw InputError(text("what is integrated is not finite at ", place(rule.points[q]),
                                ". Check it for a division by zero."));
        }
        sums[i] += rule.weights[q] * value;
      });
    });
  }
  return sums;
}

template <class Sum> Sum total(const std::vector<Sum>& sums) {
  Sum result = zero_like<Sum>();
  for (const Sum& sum : sums) {
    result += sum;
  }
  return result;
}

} // namespace detail

/// The integral of `g(u, x, c...)` over the body. It may use `grad(u)`, and returns a number or a
/// fixed-size Eigen vector or matrix. The coefficients are as for `scalar_form`, so other fields
/// come in by `known`. It is called from several threads.
template <int Dim, int Components, class F, class... Coefficients>
  requires detail::IntegrandFirst<F, Coefficients...>
auto integrate(const Field<Dim, Components>& u, const F& g, Coefficients... coefficients) {
  return detail::total(detail::integrals<false>(u, nullptr, g, std::move(coefficients)...));
}

/// The integral of `g(u, x, n, c...)` over faces, with the outward normal n. If `g` takes no
/// normal, it is the integral over a group of cells, or those at whose centre a predicate holds.
template <int Dim, int Components, class F, class... Coefficients>
auto integrate(const Field<Dim, Components>& u, const Where& where, const F& g,
               Coefficients... coefficients) {
  constexpr bool on_faces = !std::is_void_v<detail::IntegrandResult<
      F, detail::Parameters<detail::kind_of<Coefficients>...>, Dim, true, Components>>;
  return detail::total(detail::integrals<on_faces>(u, &where, g, std::move(coefficients)...));
}

/// A `std::vector` with the integral of `g(u, x, c...)` over each cell of the space's mesh.
template <int Dim, int Components, class F, class... Coefficients>
auto cell_integrals(const Field<Dim, Components>& u, const F& g, Coefficients... coefficients) {
  return detail::integrals<false>(u, nullptr, g, std::move(coefficients)...);
}

} // namespace polyspline
