/// \file
/// A nonlinear equation -div(flux) + reaction = f, where both terms depend on u and its gradient.
/// The user writes those, and automatic differentiation gives the tangent.
#pragma once

#include <polyspline/analysis/dual.hpp>
#include <polyspline/forms/form.hpp>

#include <algorithm>
#include <array>
#include <functional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

/// What multiplies the test function and its derivatives at a point, ordered as the rows of a
/// form's C. The slopes are by the same entries of u, so they are the C of the tangent.
template <int Dim, int Components>
using Response = std::array<Dual<Components*(Dim + 1)>, std::size_t{Components} * (Dim + 1)>;

template <class T>
concept PlainMatrix = std::is_base_of_v<Eigen::PlainObjectBase<T>, T>;

/// `evaluate(u, gradient)` at a jet, with its derivatives.
template <int Components, int Dim, class Evaluate>
Response<Dim, Components> differentiate(const FieldJet<Dim>& jet, const Evaluate& evaluate) {
  using Number = Dual<Components*(Dim + 1)>;
  constexpr int orders = Dim + 1;
  // Entry `a + Components * axis` is the same for a scalar's vector and a vector's matrix.
  Eigen::Matrix<Number, Components, 1> u;
  Eigen::Matrix<Number, Dim, Components> gradient;
  for (int a = 0; a < Components; ++a) {
    u[a] = jet.value[a];
    u[a].slopes[a * orders] = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      gradient(a + Components * axis) = jet.derivative(a, axis);
      gradient(a + Components * axis).slopes[a * orders + axis + 1] = 1;
    }
  }
  Response<Dim, Components> response;
  const auto set_flux = [&]<class Flux>(const Flux& flux) {
    static_assert(PlainMatrix<Flux>, "a flux is an Eigen vector or matrix, and not an expression "
                                     "that refers to arguments that are gone: end it with .eval()");
    static_assert(int{Flux::SizeAtCompileTime} == Components * Dim,
                  "a flux has the shape of the gradient");
    for (int k = 0; k < Components * Dim; ++k) {
      response[k % Components * orders + k / Components + 1] = flux(k);
    }
  };
  if constexpr (Components > 1) {
    set_flux(evaluate(u, gradient));
  } else {
    const auto result = evaluate(u[0], gradient);
    if constexpr (requires { result.second; }) {
      set_flux(result.first);
      response[0] = result.second;
    } else {
      set_flux(result);
    }
  }
  return response;
}

/// `evaluate(c...)` with the first `Count` of some values.
template <std::size_t Count, class Evaluate>
auto with_values(const double* values, const Evaluate& evaluate) {
  std::array<double, Count> numbers{};
  std::copy_n(values, Count, numbers.begin());
  return std::apply(evaluate, numbers);
}

} // namespace detail

/// A nonlinear material or equation, as `law` and `neo_hookean` return it.
template <int Dim, int Components = 1> struct Law {
  /// \cond INTERNAL
  std::vector<detail::Parameter> parameters;
  /// Its last argument has the values of the parameters.
  std::function<detail::Response<Dim, Components>(const detail::FieldJet<Dim>&, const Point<Dim>&,
                                                  const double*)>
      respond;
  /// The stress to report for a gradient. If it is empty, that is the flux.
  std::function<Tensor<3>(const Tensor<Dim>&, const double*)> stress = {};
  std::vector<std::string> warnings = {};
  /// \endcond
};

/// The law with the flux `(u, gradient, x, c...)`, where each c is the value of one of the scalar
/// `coefficients`. The numbers in u and the gradient are of a type `Dual`.
///
/// The flux has the shape of the gradient: an Eigen vector, or for `Components = Dim` a matrix with
/// a row for each component. A scalar law may return `std::pair(flux, reaction)`. A state that the
/// law does not admit gives NaN. It is called from several threads, as long as a solution lives.
template <int Dim, int Components = 1, class F, class... Coefficients>
Law<Dim, Components> law(F flux, const Coefficients&... coefficients) {
  static_assert(Components == 1 || Components == Dim,
                "an unknown has one component, or one for each axis");
  Law<Dim, Components> result;
  result.parameters = {detail::Parameter{coefficients}...};
  result.respond = [flux = std::move(flux)](const detail::FieldJet<Dim>& jet, const Point<Dim>& x,
                                            const double* values) {
    return detail::differentiate<Components>(jet, [&](const auto& u, const auto& gradient) {
      return detail::with_values<sizeof...(Coefficients)>(
          values, [&](auto... c) { return flux(u, gradient, x, c...); });
    });
  };
  return result;
}

} // namespace polyspline
