/// \file
/// Diffusion with reaction, and the mass of a scalar or a vector.
#pragma once

#include <polyspline/forms/form.hpp>

namespace polyspline {

/// -div(k grad u) + c u = f. By default this is Poisson's equation.
struct Diffusion {
  Coefficient conductivity = 1; ///< k, which must be positive.
  Coefficient reaction = 0;     ///< c.

  /// \cond INTERNAL
  template <int Dim> [[nodiscard]] auto form() const {
    auto result =
        detail::make_form<false>([](const auto& u, const auto& v, const auto& /*x*/, double k,
                                    double c) { return k * dot(grad(u), grad(v)) + c * u * v; },
                                 detail::Parameter{conductivity, "the conductivity", 0},
                                 detail::Parameter{reaction, "the reaction"});
    result.uses_position = false;
    return result;
  }
  /// \endcond
};

namespace detail {

template <bool Vector> auto mass_form(const Coefficient& density) {
  auto result = make_form<Vector>([](const auto& u, const auto& v, const auto& /*x*/,
                                     double rho) { return rho * product(u, v); },
                                  Parameter{density, "the density", 0});
  result.uses_position = false;
  return result;
}

} // namespace detail

/// The integral of density u v.
struct Mass {
  Coefficient density = 1; ///< It must be positive.

  /// \cond INTERNAL
  template <int Dim> [[nodiscard]] auto form() const { return detail::mass_form<false>(density); }
  /// \endcond
};

/// The same for an unknown with one component for each axis.
struct VectorMass {
  Coefficient density = 1; ///< It must be positive.

  /// \cond INTERNAL
  template <int Dim> [[nodiscard]] auto form() const { return detail::mass_form<true>(density); }
  /// \endcond
};

} // namespace polyspline
