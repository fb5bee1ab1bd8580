/// \file
/// Small-strain elasticity of an isotropic material.
#pragma once

#include <polyspline/forms/form.hpp>

namespace polyspline {

/// What a 2D elastic body stands for.
enum class Plane : std::uint8_t {
  strain, ///< The section of a long body.
  stress, ///< A thin plate.
};

/// -div(stress) = f, with stress = 2 mu strain(u) + lambda div(u) I.
struct Elasticity {
  Coefficient young = 1;         ///< Young's modulus, which must be positive.
  Coefficient poisson_ratio = 0; ///< Between -1 and 0.5.
  Plane plane = Plane::strain;   ///< Ignored in 3D.

  /// \cond INTERNAL
  template <int Dim> [[nodiscard]] auto form() const {
    const bool thin = Dim == 2 && plane == Plane::stress;
    auto result = detail::make_form<true>(
        [=](const auto& u, const auto& v, const auto& /*x*/, double e, double nu) {
          const double mu = e / (2 * (1 + nu));
          const double lambda = 2 * mu * nu / (1 - (thin ? nu : 2 * nu));
          return 2 * mu * dot(strain(u), strain(v)) + lambda * div(u) * div(v);
        },
        detail::Parameter{young, "Young's modulus", 0},
        detail::Parameter{poisson_ratio, "the Poisson ratio", -1, 0.5});
    result.uses_position = false;
    result.plane_strain = Dim == 2 && !thin;
    return result;
  }
  /// \endcond
};

} // namespace polyspline
