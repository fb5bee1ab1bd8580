/// \file
/// Small-strain elasticity.
#pragma once

#include <polyspline/forms/solid.hpp>

#include <memory>

namespace polyspline {

struct Elasticity;

namespace detail {
template <int Dim> void finish_elasticity(const Elasticity&, const Binding<Dim>&, Integrand<Dim>&);
} // namespace detail

/// -div(stress) = f, with stress = 2 mu strain(u) + lambda div(u) I unless a `stiffness` is given.
///
/// Above a Poisson ratio of 0.49, `solve` finds a pressure too, and takes the stress from it.
struct Elasticity {
  Coefficient young = 1;         ///< Young's modulus, which must be positive.
  Coefficient poisson_ratio = 0; ///< Between -1 and 0.5.
  Plane plane = Plane::strain;   ///< Plane strain and plane stress are ignored in 3D.
  /// The matrix that takes the strain (11, 22, 33, 2 x 23, 2 x 13, 2 x 12) to the stress: its 36
  /// entries, the 21 in the rows of its upper triangle, or what `orthotropic` returns. Where it is
  /// not 0 it replaces the first two.
  Coefficient stiffness = 0;
  /// A material's first axis and a vector towards its second, as 6 numbers; in 2D the first alone
  /// will do. With 0 they are x and y.
  Coefficient axes = 0;
  /// The thermal strain per degree: one number, one for each of the axes, or the 9 of a tensor.
  Coefficient expansion = 0;
  Coefficient temperature = 0; ///< Above that at which there is no strain. It may be a `Field`.
  Coefficient thickness = 1;   ///< Of a 2D body.

  /// \cond INTERNAL
  [[nodiscard]] detail::Parameter young_parameter() const { return {young, "Young's modulus", 0}; }
  [[nodiscard]] detail::Parameter poisson_parameter() const {
    return {poisson_ratio, "the Poisson ratio", -1, 0.5};
  }
  [[nodiscard]] bool is_heated() const {
    return !detail::is_plain_zero_everywhere(expansion) &&
           !detail::is_plain_zero_everywhere(temperature);
  }
  /// Whether its first three members say all, and the body is not one of revolution.
  [[nodiscard]] bool is_plain() const {
    return !is_heated() && detail::is_plain_zero_everywhere(stiffness) &&
           plane != Plane::axisymmetric && detail::is_plain_one(thickness);
  }

  template <int Dim> [[nodiscard]] auto form() const {
    const bool thin = Dim == 2 && plane == Plane::stress;
    auto result = detail::make_form<true>(
        [=](const auto& u, const auto& v, const auto& /*x*/, double e, double nu) {
          const double mu = e / (2 * (1 + nu));
          const double lambda = 2 * mu * nu / (1 - (thin ? nu : 2 * nu));
          return 2 * mu * dot(strain(u), strain(v)) + lambda * div(u) * div(v);
        },
        young_parameter(), poisson_parameter());
    result.uses_position = false;
    result.plane_strain = Dim == 2 && !thin;
    return detail::finished_by(std::move(result), [self = *this](const auto& on, auto& integrand) {
      detail::finish_elasticity<Dim>(self, on, integrand);
    });
  }
  /// \endcond
};

/// The `stiffness` of an orthotropic material, from E1, E2, E3, from nu12, nu13, nu23, and from
/// G12, G13, G23. nu12 is the contraction along axis 2 under a pull along axis 1. Throws
/// `InputError` unless it is positive definite.
inline Function orthotropic(const std::array<double, 3>& young,
                            const std::array<double, 3>& poisson_ratios,
                            const std::array<double, 3>& shear_moduli) {
  Tensor<3> compliance;
  bool is_definite = true;
  for (int k = 0; k < 3; ++k) {
    const int i = k / 2;
    const int j = k == 0 ? 1 : 2;
    compliance(k, k) = 1 / young[k];
    compliance(i, j) = compliance(j, i) = -poisson_ratios[k] / young[i];
    is_definite = is_definite && young[k] > 0 && shear_moduli[k] > 0;
  }
  if (Tensor<3> factor = compliance; !is_definite || !detail::factor_cholesky<3>(factor)) {
    throw InputError("these orthotropic constants are not positive definite. Give positive moduli, "
                     "and smaller Poisson ratios: nu12 must at least be below sqrt(E1 / E2).");
  }
  const Tensor<3> normal = detail::inverse<3>(compliance);
  std::vector<double> entries(detail::TensorParameter::most_components);
  for (int i = 0; i < 3; ++i) {
    std::copy_n(&normal(0, i), 3, &entries[6 * i]);
    entries[7 * (5 - i)] = shear_moduli[i];
  }
  return entries;
}

namespace detail {

/// Puts in all that the isotropic integrand lacks.
template <int Dim>
void finish_elasticity(const Elasticity& form, const Binding<Dim>& on, Integrand<Dim>& integrand) {
  const Section section = bind_section(form.plane, form.thickness, on);
  const auto solid = std::make_shared<const Solid<Dim>>(form, on, section.axis_radius);
  const auto may_lock = [](const Coefficient::Part& part) {
    return !part.second.is_constant() || constant_values(part.second)[0] > nearly_incompressible;
  };
  const auto& ratios = form.poisson_ratio.parts();
  if ((Dim == 3 || form.plane != Plane::stress) &&
      std::any_of(ratios.begin(), ratios.end(), may_lock)) {
    integrand.bulk = [solid](const CellPoints<Dim>& at, Bulk* out) { solid->bulk(at, out); };
  }
  if (form.is_plain()) {
    return;
  }
  integrand.uniform = integrand.uniform && solid->is_uniform();
  integrand.axis_radius = section.axis_radius;
  integrand.evaluate = [solid](const CellPoints<Dim>& at, double* out) {
    solid->matrices(at, out);
  };
  integrand.stress = [solid](const CellPoints<Dim>& at, const FieldJet<Dim>& jet) {
    return solid->stress(at, jet);
  };
  if (form.is_heated()) {
    integrand.initial = [solid](const CellPoints<Dim>& at, double* out) {
      solid->initial(at, out);
    };
  }
  weigh(integrand, section.weights);
}

} // namespace detail
} // namespace polyspline
