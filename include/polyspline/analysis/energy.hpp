/// \file
/// Nonlinear laws from a density of energy. Its first derivatives are the flux and the reaction,
/// and its second the tangent. Dual numbers whose parts are dual numbers give both.
#pragma once

#include <polyspline/analysis/law.hpp>

#include <Eigen/LU>

#include <cmath>
#include <utility>

namespace polyspline {

/// The law whose solutions make the integral of `energy(u, gradient, x, c...)`, less the work of
/// the loads, stationary. The arguments are those of the flux in `law`, and the result is a number.
template <int Dim, int Components = 1, class F, class... Coefficients>
Law<Dim, Components> energy_law(F energy, const Coefficients&... coefficients) {
  static_assert(Components == 1 || Components == Dim,
                "an unknown has one component, or one for each axis");
  Law<Dim, Components> result;
  result.parameters = {detail::Parameter{coefficients}...};
  result.respond = [energy = std::move(energy)](const detail::FieldJet<Dim>& jet,
                                                const Point<Dim>& x, const double* values) {
    constexpr int orders = Dim + 1;
    using Number = Dual<Components * orders, Dual<Components * orders>>;
    const auto variable = [](double value, int entry) {
      Number number(value);
      number.value.slopes[entry] = 1;
      number.slopes[entry] = 1;
      return number;
    };
    Eigen::Matrix<Number, Components, 1> u;
    Eigen::Matrix<Number, Dim, Components> gradient;
    for (int a = 0; a < Components; ++a) {
      u[a] = variable(jet.value[a], a * orders);
      for (int axis = 0; axis < Dim; ++axis) {
        gradient(a + Components * axis) = variable(jet.derivative(a, axis), a * orders + axis + 1);
      }
    }
    const Number density = detail::with_values<sizeof...(Coefficients)>(values, [&](auto... c) {
      if constexpr (Components == 1) {
        return Number(energy(u[0], gradient, x, c...));
      } else {
        return Number(energy(u, gradient, x, c...));
      }
    });
    detail::Response<Dim, Components> response = density.slopes;
    // The logarithm of a negative number is NaN, but its derivatives are not.
    response[1] += 0 * density.value.value;
    return response;
  };
  return result;
}

/// The solid with the energy `energy(f, c...)` per undeformed volume, where f is the 3 by 3
/// deformation gradient. In 2D that is of plane strain. The energy is not asked about an inverted
/// state. The stress of its solutions is Cauchy's, at the points of the undeformed body.
template <int Dim, class F, class... Coefficients>
Law<Dim, Dim> hyperelastic(F energy, const Coefficients&... coefficients) {
  const auto deformation = []<class Number>(const Eigen::Matrix<Number, Dim, Dim>& gradient) {
    Eigen::Matrix<Number, 3, 3> f;
    for (int k = 0; k < 9; ++k) {
      f(k) = k % 3 < Dim && k / 3 < Dim ? gradient(k % 3, k / 3) : Number(0);
      f(k) += k % 3 == k / 3 ? 1 : 0;
    }
    return f;
  };
  const auto of_gradient = [=](const auto& /*u*/, const auto& gradient, const Point<Dim>& /*x*/,
                               auto... c) {
    const auto f = deformation(gradient);
    using Number = typename decltype(f)::Scalar;
    Tensor<3> plain;
    for (int k = 0; k < 9; ++k) {
      plain(k) = f(k).value.value;
    }
    return plain.determinant() > 0 ? Number(energy(f, c...)) : Number(NAN);
  };
  Law<Dim, Dim> result = energy_law<Dim, Dim>(of_gradient, coefficients...);
  result.stress = [=](const Tensor<Dim>& gradient, const double* values) {
    const Tensor<3> plain = deformation(gradient);
    Eigen::Matrix<Dual<9>, 3, 3> f;
    for (int k = 0; k < 9; ++k) {
      f(k) = plain(k);
      f(k).slopes[k] = 1;
    }
    const Dual<9> density = detail::with_values<sizeof...(Coefficients)>(
        values, [&](auto... c) { return Dual<9>(energy(f, c...)); });
    Tensor<3> cauchy = Tensor<3>::Zero(); // P F^T / J
    const double volume = plain.determinant();
    for (int k = 0; k < 27; ++k) {
      cauchy(k % 3, k / 9) += density.slopes[k % 9] * plain(k / 9, k % 9 / 3) / volume;
    }
    return cauchy;
  };
  return result;
}

} // namespace polyspline
