/// \file
/// A form is its integrand: a callable `(u, v, x)` that is linear in the trial function u and in
/// the test function v.
///
/// Being bilinear, it is the sum of C_kl(x) D_k v D_l u, where D runs over the value and the first
/// derivatives of each component. Calling it on unit arguments gives C, and assembly needs nothing
/// else. So a user's form takes the same fast paths as ours, and no basis knows the PDE.
#pragma once

#include <polyspline/forms/parameters.hpp>

#include <array>
#include <functional>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

struct NoFinish {
  void operator()(const auto& /*binding*/, auto& /*integrand*/) const {}
};

/// An integrand `(u, v, x, parameters...)`.
template <bool Vector, class F, class P, class Finish = NoFinish> struct Form {
  static constexpr int components(int dimension) { return Vector ? dimension : 1; }
  /// Whether the integrand takes its arguments.
  template <int Dim>
  static constexpr bool is_callable =
      is_integrand<F, P, Dim, false, components(Dim), components(Dim)>;

  F integrand;
  P parameters;
  bool uses_position = true;
  bool plane_strain = false; ///< A 2D stress then has a component out of the plane.
  Finish finish = {};        ///< It may change the `Integrand` once that is bound to a mesh.
};

/// The same form with one more step to its finish.
template <bool Vector, class F, class P, class First, class Second>
auto finished_by(Form<Vector, F, P, First> form, Second second) {
  auto both = [first = std::move(form.finish), second = std::move(second)](const auto& binding,
                                                                           auto& integrand) {
    first(binding, integrand);
    second(binding, integrand);
  };
  return Form<Vector, F, P, decltype(both)>{std::move(form.integrand), std::move(form.parameters),
                                            form.uses_position, form.plane_strain, std::move(both)};
}

template <bool Vector, class F, class... Values> auto make_form(F integrand, Values... values) {
  auto parameters = make_parameters(std::move(values)...);
  return Form<Vector, F, decltype(parameters)>{std::move(integrand), std::move(parameters)};
}

template <class F> constexpr bool is_form = false;
template <bool Vector, class F, class P, class Finish>
constexpr bool is_form<Form<Vector, F, P, Finish>> = true;

/// A `Form` from one of ours, which has `form<Dim>()`, or from a bare scalar integrand.
template <int Dim, class F> auto as_form(const F& form) {
  if constexpr (is_form<F>) {
    return form;
  } else if constexpr (requires { form.template form<Dim>(); }) {
    return form.template form<Dim>();
  } else {
    return make_form<false>(form);
  }
}

template <int Dim, class F> using FormOf = decltype(as_form<Dim>(std::declval<const F&>()));

/// Writes C, row by row, at each point in turn. Row and column `component * (Dim + 1) + order`
/// belong to the value, for order 0, or else to the derivative along axis `order - 1`. Rows are the
/// test function's, and a linear form has one column.
template <int Dim> using PointMatrices = std::function<void(const CellPoints<Dim>&, double*)>;

/// What a nearly incompressible material leaves to a pressure p = modulus (div u - swelling).
struct Bulk {
  double modulus = 0;   ///< The greater part of Lame's lambda, or 0 where there is no pressure.
  double stiffness = 0; ///< What remains of lambda + 2 mu.
  double swelling = 0;  ///< The thermal strain's trace.
};

/// A form on a mesh, as numbers.
template <int Dim> struct Integrand {
  int components = 1;
  bool uniform = false; ///< C is constant on each material.
  bool plane_strain = false;
  PointMatrices<Dim> evaluate;
  /// For each material, what turns a measure of a 2D mesh into the body's: the thickness, or
  /// 2 pi r. It is a factor of C and of every load. Empty if it is 1.
  std::vector<Function> weights = {};
  double axis_radius = 0;          ///< Of a body of revolution: points within it are on the axis.
  PointMatrices<Dim> initial = {}; ///< The linear form that a thermal strain adds to the load.
  /// The stress at one point, where that is not C times the jet.
  std::function<Tensor<3>(const CellPoints<Dim>&, const FieldJet<Dim>&)> stress = {};
  /// At each point of a cell. Empty unless the material may be nearly incompressible.
  std::function<void(const CellPoints<Dim>&, Bulk*)> bulk = {};

  [[nodiscard]] int size() const { return components * (Dim + 1); }
  [[nodiscard]] bool is_revolved() const { return axis_radius > 0; }
  [[nodiscard]] double weight(Index material, const Point<Dim>& x) const {
    double value = 1;
    if (!weights.empty()) {
      weights[material].template evaluate<Dim>({&x, 1}, &value, "the thickness");
    }
    return value;
  }
};

/// The hoop strain of a radial displacement of 1, or 0 unless the body is one of revolution.
template <int Dim> double hoop_factor(double axis_radius, const Point<Dim>& x) {
  return axis_radius > 0 ? 1 / std::max(x[0], axis_radius) : 0;
}

/// The hoop strain u/r, which on the axis is its limit du/dr.
template <int Dim>
double hoop_strain(double axis_radius, const Point<Dim>& x, const FieldJet<Dim>& jet) {
  return axis_radius > 0 && x[0] < axis_radius ? jet.derivative(0, 0)
                                               : hoop_factor(axis_radius, x) * jet.value[0];
}

/// A trial and a test function without a pattern, on which C must agree with the integrand.
inline double trial_probe(int k) {
  return (k % 2 == 0 ? -1 : 1) * (0.6 + 0.37 * k);
}
inline double test_probe(int k) {
  return 1.3 - 0.47 * k;
}

/// The functions on which an integrand is called.
template <int Dim, int Components> struct UnitArguments {
  static_assert(Components == 1 || Components == Dim,
                "an unknown has one component, or one for each axis");
  static constexpr int size = Components * (Dim + 1);

  std::array<Argument<Dim, Components>, size> units; ///< D_l of the k-th is 1 if l is k, else 0.
  Argument<Dim, Components> probe;

  explicit UnitArguments(double (*probe_entry)(int)) : probe(with_entries(probe_entry)) {
    for (int k = 0; k < size; ++k) {
      units[k] = with_entries([k](int l) { return k == l ? 1.0 : 0.0; });
    }
  }

private:
  template <class Entry> static Argument<Dim, Components> with_entries(const Entry& entry) {
    FieldJet<Dim> jet{Point<Dim>::Zero(), Tensor<Dim>::Zero()};
    for (int k = 0; k < size; ++k) {
      const int order = k % (Dim + 1);
      (order == 0 ? jet.value[k / (Dim + 1)] : jet.derivative(k / (Dim + 1), order - 1)) = entry(k);
    }
    return as_argument<Components>(jet);
  }
};

/// Throws `InputError` unless C gives what the integrand gave on the probes.
template <int Dim>
void check_linear(const double* c, int rows, int columns, double on_probes,
                  const Point<Dim>& point) {
  constexpr double rounding = 1e-6; // An integrand may be a difference quotient.
  double gap = on_probes;
  double scale = 0;
  for (int k = 0; k < rows * columns; ++k) {
    const double term =
        test_probe(k / columns) * c[k] * (columns == 1 ? 1 : trial_probe(k % columns));
    gap -= term;
    scale += std::abs(term);
  }
  if (std::abs(gap) > rounding * scale) {
    throw InputError(
        columns == 1 ? text("the integrand is not linear in v at ", place(point),
                            ". Let each term hold v once.")
                     : text("the form's integrand is not linear in u and in v at ", place(point),
                            ". Let each term hold u once and v once, and give a term without u as "
                            "`source` or `linear_form` among the conditions."));
  }
}

template <int Trial, int Test, bool OnFace, int Dim, class F, int... Kinds>
PointMatrices<Dim> bilinear_matrices(const F& integrand,
                                     const BoundParameters<Dim, Kinds...>& parameters) {
  return [integrand, parameters, trial = UnitArguments<Dim, Trial>(trial_probe),
          test = UnitArguments<Dim, Test>(test_probe)](const CellPoints<Dim>& at, double* out) {
    constexpr int rows = Test * (Dim + 1);
    constexpr int columns = Trial * (Dim + 1);
    parameters.template for_each_point<OnFace>(at, [&](Index q, const auto&... rest) {
      for (const auto& v : test.units) {
        for (const auto& u : trial.units) {
          *out++ = integrand(u, v, rest...);
        }
      }
      if (q == 0) {
        check_linear(out - rows * columns, rows, columns,
                     integrand(trial.probe, test.probe, rest...), at.points[q]);
      }
    });
  };
}

template <int Test, bool OnFace, int Dim, class F, int... Kinds>
PointMatrices<Dim> linear_matrices(const F& integrand,
                                   const BoundParameters<Dim, Kinds...>& parameters) {
  return [integrand, parameters,
          test = UnitArguments<Dim, Test>(test_probe)](const CellPoints<Dim>& at, double* out) {
    constexpr int rows = Test * (Dim + 1);
    parameters.template for_each_point<OnFace>(at, [&](Index q, const auto&... rest) {
      for (const auto& v : test.units) {
        *out++ = integrand(v, rest...);
      }
      if (q == 0) {
        check_linear(out - rows, rows, 1, integrand(test.probe, rest...), at.points[q]);
      }
    });
  };
}

template <int Dim, bool Vector, class F, class P, class Finish>
Integrand<Dim> bind(const Form<Vector, F, P, Finish>& form, const Mesh<Dim>& mesh,
                    const std::vector<Index>& material,
                    const Discretisation<Dim>* space = nullptr) {
  constexpr int components = Form<Vector, F, P>::components(Dim);
  const Binding<Dim> on{mesh, material, space};
  const BoundParameters parameters(form.parameters, on);
  Integrand<Dim> result{
      components, !form.uses_position && parameters.is_constant(), form.plane_strain,
      bilinear_matrices<components, components, false>(form.integrand, parameters)};
  form.finish(on, result);
  return result;
}

} // namespace detail

/// The form with the integrand `(u, v, x, c...)` for a scalar unknown. Each c is the value at x of
/// one of the scalar `coefficients`, or for `known(field)` that field with its gradient. An
/// integrand without coefficients is a form as it stands.
template <class F, class... Coefficients>
auto scalar_form(F integrand, Coefficients... coefficients) {
  return detail::make_form<false>(std::move(integrand), std::move(coefficients)...);
}

/// The same for an unknown with one component for each axis.
template <class F, class... Coefficients>
auto vector_form(F integrand, Coefficients... coefficients) {
  return detail::make_form<true>(std::move(integrand), std::move(coefficients)...);
}

} // namespace polyspline
