/// \file
/// A form is its integrand: a callable `(u, v, x)` that is linear in the trial function u and in
/// the test function v.
///
/// Being bilinear, it is the sum of C_kl(x) D_k v D_l u, where D runs over the value and the first
/// derivatives of each component. Calling it on unit arguments gives C, and assembly needs nothing
/// else. So a user's form takes the same fast paths as ours, and no basis knows the PDE.
#pragma once

#include <polyspline/forms/arguments.hpp>
#include <polyspline/forms/coefficient.hpp>

#include <array>
#include <functional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

/// A coefficient of a form, with the open interval of its valid values.
struct Parameter {
  Coefficient value;
  std::string name = "a coefficient of the form";
  double above = -std::numeric_limits<double>::infinity();
  double below = std::numeric_limits<double>::infinity();
};

/// An integrand `(u, v, x, parameters...)`.
template <bool Vector, class F, std::size_t N> struct Form {
  static constexpr int components(int dimension) { return Vector ? dimension : 1; }

  F integrand;
  std::array<Parameter, N> parameters;
  bool uses_position = true;
  bool plane_strain = false; ///< A 2D stress then has a component out of the plane.
};

template <bool Vector, class F, class... Parameters>
auto make_form(F integrand, Parameters... parameters) {
  return Form<Vector, F, sizeof...(Parameters)>{std::move(integrand),
                                                {Parameter{std::move(parameters)}...}};
}

template <class F> constexpr bool is_form = false;
template <bool Vector, class F, std::size_t N> constexpr bool is_form<Form<Vector, F, N>> = true;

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

/// A form on a mesh, as numbers. Row and column `component * (Dim + 1) + order` of C belong to the
/// value, for order 0, or else to the derivative along axis `order - 1`. Rows are the test
/// function's.
template <int Dim> struct Integrand {
  int components = 1;
  bool uniform = false; ///< C is constant on each material.
  bool plane_strain = false;
  /// Writes C, row by row, at each point in turn.
  std::function<void(Index material, std::span<const Point<Dim>> points, double* matrices)>
      evaluate;

  [[nodiscard]] int size() const { return components * (Dim + 1); }
};

/// The function whose D_k is `entry(k)`.
template <int Dim, bool Vector, class Entry> auto make_argument(const Entry& entry) {
  if constexpr (Vector) {
    VectorArgument<Dim> u{Point<Dim>(Point<Dim>::Zero()), Tensor<Dim>::Zero()};
    for (int k = 0; k < Dim * (Dim + 1); ++k) {
      const int order = k % (Dim + 1);
      (order == 0 ? u[k / (Dim + 1)] : u.gradient(k / (Dim + 1), order - 1)) = entry(k);
    }
    return u;
  } else {
    ScalarArgument<Dim> u{entry(0), Point<Dim>::Zero()};
    for (int axis = 0; axis < Dim; ++axis) {
      u.gradient[axis] = entry(axis + 1);
    }
    return u;
  }
}

/// A trial and a test function without a pattern, on which C must agree with the integrand.
inline constexpr auto trial_probe = [](int k) { return (k % 2 == 0 ? -1 : 1) * (0.6 + 0.37 * k); };
inline constexpr auto test_probe = [](int k) { return 1.3 - 0.47 * k; };

template <int Dim>
void check_bilinear(const double* c, int size, double on_probes, const Point<Dim>& point) {
  double gap = on_probes;
  double scale = 0;
  for (int k = 0; k < size * size; ++k) {
    const double term = test_probe(k / size) * c[k] * trial_probe(k % size);
    gap -= term;
    scale += std::abs(term);
  }
  if (std::abs(gap) > 1e-6 * scale) {
    throw InputError(text("the form's integrand is not linear in u and in v at ", place(point),
                          ". Let each term hold u once and v once, and give a term without u as "
                          "`source` among the conditions."));
  }
}

template <int Dim>
void evaluate_parameter(const Parameter& parameter, const Function& function,
                        std::span<const Point<Dim>> points, std::vector<double>& values) {
  values.resize(points.size());
  function.evaluate(points, values.data(), parameter.name);
  for (Index q = 0; q < count(points); ++q) {
    if (!(values[q] > parameter.above && values[q] < parameter.below)) {
      throw InputError(text(parameter.name, " is ", values[q],
                            function.is_constant() ? "" : " at " + place(points[q]), ". Give a ",
                            parameter.above == 0 ? "positive value"
                                                 : text("value between ", parameter.above, " and ",
                                                        parameter.below, ", both excluded"),
                            "."));
    }
  }
}

template <int Dim, bool Vector, class F, std::size_t N>
Integrand<Dim> bind(const Form<Vector, F, N>& form, const Mesh<Dim>& mesh,
                    const std::vector<Index>& material) {
  constexpr int size = Form<Vector, F, N>::components(Dim) * (Dim + 1);
  Integrand<Dim> result{form.components(Dim), !form.uses_position, form.plane_strain, {}};
  std::array<std::vector<Function>, N> functions;
  for (std::size_t p = 0; p != N; ++p) {
    functions[p] =
        by_material(form.parameters[p].value, mesh, material, 1, form.parameters[p].name);
    for (const Function& function : functions[p]) {
      result.uniform = result.uniform && function.is_constant();
    }
  }
  const std::array probes{make_argument<Dim, Vector>(trial_probe),
                          make_argument<Dim, Vector>(test_probe)};
  std::array<typename decltype(probes)::value_type, size> units{};
  for (int k = 0; k < size; ++k) {
    units[k] = make_argument<Dim, Vector>([k](int l) { return k == l ? 1.0 : 0.0; });
  }
  result.evaluate = [form, functions, units, probes](Index m, std::span<const Point<Dim>> points,
                                                     double* out) {
    static thread_local std::array<std::vector<double>, N> values;
    for (std::size_t p = 0; p != N; ++p) {
      evaluate_parameter(form.parameters[p], functions[p][m], points, values[p]);
    }
    for (Index q = 0; q < count(points); ++q) {
      const auto integrand = [&](const auto& u, const auto& v) -> double {
        return std::apply(
            [&](const auto&... value) { return form.integrand(u, v, points[q], value[q]...); },
            values);
      };
      for (const auto& v : units) {
        for (const auto& u : units) {
          *out++ = integrand(u, v);
        }
      }
      if (q == 0) {
        check_bilinear(out - size * size, size, integrand(probes[0], probes[1]), points[q]);
      }
    }
  };
  return result;
}

} // namespace detail

/// The form with the integrand `(u, v, x, c...)` for a scalar unknown, where each c is the value at
/// x of one of the scalar `coefficients`. An integrand without coefficients is a form as it stands.
template <class F, class... Coefficients>
auto scalar_form(F integrand, Coefficients... coefficients) {
  return detail::make_form<false>(std::move(integrand), Coefficient(std::move(coefficients))...);
}

/// The same for an unknown with one component for each axis.
template <class F, class... Coefficients>
auto vector_form(F integrand, Coefficients... coefficients) {
  return detail::make_form<true>(std::move(integrand), Coefficient(std::move(coefficients))...);
}

} // namespace polyspline
