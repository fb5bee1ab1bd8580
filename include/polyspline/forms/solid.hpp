/// \file
/// A linear elastic material in full: anisotropic, heated, or in a body of revolution.
///
/// In Voigt's notation a strain is (xx, yy, zz, 2 yz, 2 xz, 2 xy), and the stress is D (strain -
/// thermal strain). Each entry of a jet adds to one component of the strain, so each entry of C is
/// a multiple of one of D.
#pragma once

#include <polyspline/forms/material_axes.hpp>
#include <polyspline/forms/section.hpp>

namespace polyspline::detail {

/// The position of a tensor's entry in Voigt's notation.
constexpr int voigt(int i, int j) {
  return i == j ? i : 6 - i - j;
}

/// What takes a stress in Voigt's notation from the axes that are the columns of `rotation`.
inline Tensor<6> stress_rotation(const Tensor<3>& rotation) {
  Tensor<6> result = Tensor<6>::Zero();
  for (int i = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) {
      for (int k = 0; k < 9; ++k) {
        result(voigt(i, j), voigt(k / 3, k % 3)) += rotation(i, k / 3) * rotation(j, k % 3);
      }
    }
  }
  return result;
}

/// From all 36 entries, or from the rows of the upper triangle.
inline Tensor<6> moduli_of(const TensorParameter::Value& value) {
  Tensor<6> result(value.entries.data());
  for (int i = 0, next = 0; i < 6 && value.size < result.size(); ++i) {
    for (int j = i; j < 6; ++j) {
      result(i, j) = result(j, i) = value.entries[next++];
    }
  }
  return result;
}

/// Above this Poisson ratio a pressure is solved for, beside the displacement.
inline constexpr double nearly_incompressible = 0.49;

template <int Dim> class Solid {
public:
  template <class Material>
  Solid(const Material& material, const Binding<Dim>& on, double axis_radius)
      : scalars_(make_parameters(material.young_parameter(), material.poisson_parameter(),
                                 Parameter{material.temperature, "the temperature"}),
                 on),
        stiffness_(material.stiffness, on, "the stiffness", {0, 21, 36},
                   "the 21 of the upper triangle, row by row, or all 36"),
        axes_(bind_axes(material.axes, on)),
        expansion_(material.expansion, on, "the expansion", {1, Dim, 3, 9},
                   "one, one for each axis, or the 9 of a tensor"),
        is_thin_(Dim == 2 && material.plane == Plane::stress), axis_radius_(axis_radius) {}

  /// Whether D is constant, if Young's modulus and the Poisson ratio are.
  [[nodiscard]] bool is_uniform() const { return stiffness_.is_constant() && axes_.is_constant(); }

  void matrices(const CellPoints<Dim>& at, double* out) const {
    for_each_point(at, [&](const Point<Dim>& x, const State& state) {
      const auto terms = strain_terms(x);
      for (const Term& test : terms) {
        for (const Term& trial : terms) {
          *out++ = test.factor * trial.factor * state.moduli(test.strain, trial.strain);
        }
      }
    });
  }

  /// The work of the stress that would keep the thermal strain from happening.
  void initial(const CellPoints<Dim>& at, double* out) const {
    for_each_point(at, [&](const Point<Dim>& x, const State& state) {
      const Point<6> stress = state.moduli * state.thermal;
      for (const Term& test : strain_terms(x)) {
        *out++ = test.factor * stress[test.strain];
      }
    });
  }

  [[nodiscard]] Tensor<3> stress(const CellPoints<Dim>& at, const FieldJet<Dim>& jet) const {
    Tensor<3> result = Tensor<3>::Zero();
    for_each_point(at, [&](const Point<Dim>& x, const State& state) {
      Point<6> strain = -state.thermal;
      strain[2] += hoop_strain(axis_radius_, x, jet);
      for (int k = 0; k < Dim * Dim; ++k) {
        strain[voigt(k / Dim, k % Dim)] += jet.derivative(k / Dim, k % Dim);
      }
      const Point<6> stress = state.moduli * strain;
      for (int k = 0; k < 9; ++k) {
        result.data()[k] = stress[voigt(k / 3, k % 3)];
      }
    });
    return result;
  }

  /// A cell has a pressure only if it is nearly incompressible at all points.
  void bulk(const CellPoints<Dim>& at, Bulk* out) const {
    Bulk* next = out;
    bool everywhere = true;
    for_each_point(at, [&](const Point<Dim>& /*x*/, const State& state) {
      const double mu = state.moduli(5, 5);
      everywhere = everywhere && state.is_incompressible;
      *next++ = {state.moduli(0, 1) - 2 * mu, 4 * mu,
                 state.thermal[0] + state.thermal[1] + state.thermal[2]};
    });
    if (!everywhere) {
      std::fill(out, next, Bulk{});
    }
  }

private:
  struct State {
    Tensor<6> moduli = Tensor<6>::Zero();
    Point<6> thermal = Point<6>::Zero();
    bool is_incompressible = false;
  };
  /// What an entry of a jet adds to the strain.
  struct Term {
    int strain;
    double factor;
  };

  [[nodiscard]] auto strain_terms(const Point<Dim>& x) const {
    std::array<Term, std::size_t{Dim} * (Dim + 1)> terms{};
    for (int k = 0; k < Dim * Dim; ++k) {
      terms[k / Dim * (Dim + 1) + k % Dim + 1] = {voigt(k / Dim, k % Dim), 1};
    }
    terms[0] = {2, hoop_factor(axis_radius_, x)};
    return terms;
  }

  template <class Body> void for_each_point(const CellPoints<Dim>& at, const Body& body) const {
    scalars_.template for_each_point<false>(
        at, [&](Index /*q*/, const Point<Dim>& x, double young, double ratio, double temperature) {
          body(x, state_at(at.material, x, young, ratio, temperature));
        });
  }

  [[nodiscard, gnu::noinline]] State state_at(Index material, const Point<Dim>& x, double young,
                                              double ratio, double temperature) const {
    State state;
    const Tensor<3> axes = axes_of(axes_.at(material, x), x);
    if (const auto given = stiffness_.at(material, x); given.size > 1) {
      const Tensor<6> own = moduli_of(given);
      require_definite<6>(own, "the stiffness", x);
      state.moduli = rotated<6>(own, stress_rotation(axes));
    } else {
      const double mu = young / (2 * (1 + ratio));
      for (int k = 0; k < 9; ++k) {
        state.moduli(k / 3, k % 3) = 2 * mu * ratio / (1 - 2 * ratio);
      }
      for (int k = 0; k < 6; ++k) {
        state.moduli(k, k) += k < 3 ? 2 * mu : mu;
      }
      state.is_incompressible = ratio > nearly_incompressible;
    }
    for (int across = 2; across < 5 && is_thin_; ++across) { // These stresses vanish in a plate.
      const Point<6> column(&state.moduli(0, across));
      state.moduli -= outer(column, column) / column[across];
      for (int k = 0; k < 6; ++k) {
        state.moduli(k, across) = state.moduli(across, k) = 0;
      }
    }
    const Tensor<3> expansion = rotated<3>(tensor_of(expansion_.at(material, x)), axes);
    for (int k = 0; k < 9; ++k) {
      state.thermal[voigt(k / 3, k % 3)] += temperature * expansion.data()[k];
    }
    return state;
  }

  BoundParameters<Dim, 0, 0, 0> scalars_;
  TensorParameter stiffness_;
  TensorParameter axes_;
  TensorParameter expansion_;
  bool is_thin_;
  double axis_radius_;
};

} // namespace polyspline::detail
