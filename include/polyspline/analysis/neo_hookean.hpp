/// \file
/// The compressible neo-Hookean solid, with the energy mu/2 (I1 - 3) - mu ln J + lambda/2 (ln J)^2.
///
/// With H = grad u and F = I + H, its Kirchhoff stress is tau = mu (F F^T - I) + lambda ln J I. The
/// flux is the first Piola-Kirchhoff stress tau F^-T, and Cauchy's stress is tau / J. All is
/// written in H, so that small strains lose no digits.
#pragma once

#include <polyspline/analysis/law.hpp>
#include <polyspline/forms/elasticity.hpp>

#include <cmath>

namespace polyspline {
namespace detail {

template <int Dim, class Number> class NeoHookeanState {
public:
  using Square = Eigen::Matrix<Number, Dim, Dim>;

  NeoHookeanState(const Square& h, double young, double poisson_ratio, bool is_thin)
      : mu_(young / (2 * (1 + poisson_ratio))),
        lambda_(2 * mu_ * poisson_ratio / (1 - 2 * poisson_ratio)) {
    using std::log1p;
    Square f = h;
    Number growth = 0; // det F - 1, as the sum of the principal minors of H.
    for (int i = 0; i < Dim; ++i) {
      f(i, i) += 1;
      growth += h(i, i) + cofactor_of(h, i, i) * (Dim - 2);
      growth += h(0, i) * cofactor_of(h, 0, i);
    }
    log_volume_ = log1p(growth); // NaN if the cell is inverted.
    if (is_thin) {
      log_volume_ += log_thickness(log_volume_);
    }
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) {
        Number stretch = h(i, j) + h(j, i);
        for (int k = 0; k < Dim; ++k) {
          stretch += h(i, k) * h(j, k);
        }
        kirchhoff_(i, j) = mu_ * stretch;
        inverse_transpose_(i, j) = cofactor_of(f, i, j) / (1 + growth);
      }
      kirchhoff_(i, i) += lambda_ * log_volume_;
    }
  }

  [[nodiscard]] Square piola() const {
    Square result;
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) {
        result(i, j) = 0;
        for (int k = 0; k < Dim; ++k) {
          result(i, j) += kirchhoff_(i, k) * inverse_transpose_(k, j);
        }
      }
    }
    return result;
  }

  [[nodiscard]] Tensor<3> cauchy(bool is_thin) const {
    const double volume = std::exp(log_volume_);
    Tensor<3> result = Tensor<3>::Zero();
    result(2, 2) = is_thin ? 0 : lambda_ * log_volume_ / volume;
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) {
        result(i, j) = kirchhoff_(i, j) / volume;
      }
    }
    return result;
  }

private:
  static Number cofactor_of(const Square& m, int i, int j) {
    if constexpr (Dim == 2) {
      return m(1 - i, 1 - j) * (i == j ? 1 : -1);
    } else {
      return m((i + 1) % 3, (j + 1) % 3) * m((i + 2) % 3, (j + 2) % 3) -
             m((i + 1) % 3, (j + 2) % 3) * m((i + 2) % 3, (j + 1) % 3);
    }
  }

  /// The logarithm e of the stretch across a plate, at which tau vanishes in that direction:
  /// mu (exp(2 e) - 1) + lambda (log_area + e) = 0. It is found by Newton's method.
  [[nodiscard]] Number log_thickness(const Number& log_area) const {
    using std::abs;
    using std::expm1;
    constexpr int most_steps = 50;
    constexpr double tolerance = 1e-13;
    Number e = 0;
    for (int step = 0; step < most_steps; ++step) {
      const Number excess = expm1(2 * e);
      const Number change =
          (mu_ * excess + lambda_ * (log_area + e)) / (2 * mu_ * (1 + excess) + lambda_);
      e -= change;
      if (abs(change) <= tolerance * abs(e)) {
        return e;
      }
    }
    return NAN;
  }

  double mu_;
  double lambda_;
  Number log_volume_ = 0;
  Square kirchhoff_;
  Square inverse_transpose_;
};

} // namespace detail

/// The neo-Hookean law that agrees with a linear material at small strains. The stress of its
/// solutions is Cauchy's, at the points of the undeformed body.
template <int Dim> Law<Dim, Dim> neo_hookean(const Elasticity& material) {
  if (!material.is_plain()) {
    throw InputError("the neo-Hookean law takes no anisotropy, thermal strain, thickness or "
                     "axisymmetry. Leave those out, or use small strain.");
  }
  const bool is_thin = material.plane == Plane::stress && Dim == 2;
  const auto piola = [is_thin](const auto& /*u*/, const auto& h, const auto& /*x*/, double young,
                               double poisson_ratio) {
    using Number = Dual<Dim*(Dim + 1)>;
    return detail::NeoHookeanState<Dim, Number>(h, young, poisson_ratio, is_thin).piola();
  };
  Law<Dim, Dim> result = law<Dim, Dim>(piola, material.young, material.poisson_ratio);
  result.parameters = {material.young_parameter(), material.poisson_parameter()};
  result.stress = [is_thin](const Tensor<Dim>& h, const double* values) {
    return detail::NeoHookeanState<Dim, double>(h, values[0], values[1], is_thin).cauchy(is_thin);
  };
  const auto locks = [](const Coefficient::Part& part) {
    return part.second.is_constant() &&
           detail::constant_values(part.second)[0] > detail::nearly_incompressible;
  };
  if (!is_thin && std::ranges::any_of(material.poisson_ratio.parts(), locks)) {
    result.warnings.emplace_back(
        "Large strain is solved without a pressure, so at a Poisson ratio above 0.49 the body may "
        "be far too stiff, and its stress is noisy. Lower the ratio, or compare with a finer "
        "mesh.");
  }
  return result;
}

} // namespace polyspline
