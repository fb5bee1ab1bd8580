/// \file
/// Diffusion with reaction, and the mass of a scalar or a vector.
#pragma once

#include <polyspline/forms/material_axes.hpp>
#include <polyspline/forms/section.hpp>

namespace polyspline {

struct Diffusion;

namespace detail {

template <int Dim> void finish_diffusion(const Diffusion&, const Binding<Dim>&, Integrand<Dim>&);

inline bool is_scalar(const Coefficient& coefficient) {
  const auto& parts = coefficient.parts();
  return std::all_of(parts.begin(), parts.end(),
                     [](const auto& part) { return part.second.components() == 1; });
}

} // namespace detail

/// -div(k grad u) + c u = f. By default this is Poisson's equation.
struct Diffusion {
  /// k, which must be positive definite: one number, the diagonal of a tensor, or all its entries.
  Coefficient conductivity = 1;
  Coefficient reaction = 0;    ///< c.
  Plane plane = Plane::strain; ///< Only `Plane::axisymmetric` makes a difference.
  Coefficient thickness = 1;   ///< Of a 2D body.
  Coefficient axes = 0;        ///< Those along which a tensor is given, as in `Elasticity`.

  /// \cond INTERNAL
  template <int Dim> [[nodiscard]] auto form() const {
    auto result = detail::make_form<false>(
        [](const auto& u, const auto& v, const auto& /*x*/, double k, double c) {
          return k * dot(grad(u), grad(v)) + c * u * v;
        },
        detail::Parameter{detail::is_scalar(conductivity) ? conductivity : Coefficient(1),
                          "the conductivity", 0},
        detail::Parameter{reaction, "the reaction"});
    result.uses_position = false;
    return detail::finished_by(std::move(result), [self = *this](const auto& on, auto& integrand) {
      detail::finish_diffusion<Dim>(self, on, integrand);
    });
  }
  /// \endcond
};

namespace detail {

/// Puts in a conductivity that is a tensor, and the section's weights.
template <int Dim>
void finish_diffusion(const Diffusion& form, const Binding<Dim>& on, Integrand<Dim>& integrand) {
  if (!is_scalar(form.conductivity)) {
    const TensorParameter conductivity(form.conductivity, on, "the conductivity",
                                       {1, Dim, Dim * Dim, 3, 9},
                                       "one, one for each axis, or all entries of a tensor");
    const TensorParameter axes = bind_axes(form.axes, on);
    integrand.uniform = integrand.uniform && conductivity.is_constant() && axes.is_constant();
    integrand.evaluate = [rest = integrand.evaluate, conductivity, axes](const CellPoints<Dim>& at,
                                                                         double* out) {
      rest(at, out);
      for (const Point<Dim>& x : at.points) {
        const Tensor<3> own = tensor_of(conductivity.at(at.material, x));
        require_definite<3>(own, "the conductivity", x);
        const Tensor<3> k = rotated<3>(own, axes_of(axes.at(at.material, x), x));
        for (int i = 0; i < Dim * Dim; ++i) {
          out[(i / Dim + 1) * (Dim + 1) + i % Dim + 1] = k(i / Dim, i % Dim);
        }
        out += power(Dim + 1, 2);
      }
    };
  }
  weigh(integrand, bind_section(form.plane, form.thickness, on).weights);
}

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
