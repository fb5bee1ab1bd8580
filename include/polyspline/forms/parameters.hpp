/// \file
/// The arguments of an integrand that follow its trial and test functions: the position, on a face
/// the normal, and then its coefficients and known fields.
#pragma once

#include <polyspline/core/scratch.hpp>
#include <polyspline/forms/arguments.hpp>
#include <polyspline/forms/coefficient.hpp>
#include <polyspline/space/cell_points.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <functional>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace polyspline {

/// What `known` returns: a field that an integrand receives with its gradient.
template <int Dim, int Components> struct Known : Coefficient {};

namespace detail {

/// Writes a field's jets at some points. Without `gradients` those are left undefined.
template <int Dim>
using FieldReader = std::function<void(const CellPoints<Dim>&, FieldJet<Dim>*, bool gradients)>;

/// What a `Coefficient` holds of a field. It makes the reader for the points of a space, or for
/// any points if that is null.
template <int Dim> using ReaderMaker = std::function<FieldReader<Dim>(const Discretisation<Dim>*)>;

/// A coefficient of a form, with the open interval of its valid values.
struct Parameter {
  Coefficient value;
  std::string name = "a coefficient of the form";
  double above = -std::numeric_limits<double>::infinity();
  double below = std::numeric_limits<double>::infinity();
};

/// 0 for what an integrand receives as a number, and else the components of a known field.
template <class T> inline constexpr int kind_of = 0;
template <int Dim, int Components>
inline constexpr int kind_of<Known<Dim, Components>> = Components;

/// The parameters of an integrand, before there is a mesh.
template <int... Kinds> struct Parameters : std::array<Parameter, sizeof...(Kinds)> {
  [[nodiscard]] bool has_field() const {
    return std::any_of(this->begin(), this->end(),
                       [](const auto& p) { return p.value.is_field(); });
  }
};

template <class... Values> auto make_parameters(Values... values) {
  return Parameters<kind_of<Values>...>{{{Parameter{std::move(values)}...}}};
}

template <int Dim, int Kind>
using Argument =
    std::conditional_t<Kind == 0, double,
                       std::conditional_t<Kind == 1, ScalarArgument<Dim>, VectorArgument<Dim>>>;

template <int Components, int Dim> Argument<Dim, Components> as_argument(const FieldJet<Dim>& jet) {
  if constexpr (Components == 1) {
    ScalarArgument<Dim> u{jet.value[0], Point<Dim>::Zero()};
    for (int axis = 0; axis < Dim; ++axis) {
      u.gradient[axis] = jet.derivative(0, axis);
    }
    return u;
  } else {
    return {jet.value, jet.derivative};
  }
}

template <int Dim> double product(const ScalarArgument<Dim>& u, const ScalarArgument<Dim>& v) {
  return u * v;
}
template <int Dim> double product(const VectorArgument<Dim>& u, const VectorArgument<Dim>& v) {
  return u.dot(v);
}

/// One parameter at some points.
template <int Dim> struct ParameterValues {
  std::vector<double> numbers;
  std::vector<FieldJet<Dim>> jets;

  template <int Kind> [[nodiscard]] Argument<Dim, Kind> at(Index q) const {
    if constexpr (Kind == 0) {
      return numbers[q];
    } else {
      return as_argument<Kind>(jets[q]);
    }
  }
};

/// Where a form is bound. Without a space, fields are found by searching for each point.
template <int Dim> struct Binding {
  const Mesh<Dim>& mesh;
  const std::vector<Index>& material;
  const Discretisation<Dim>* space = nullptr;
};

template <int Dim> Binding<Dim> binding(const Discretisation<Dim>& space) {
  return {space.mesh, space.material, &space};
}

/// A parameter on a mesh.
template <int Dim> class BoundParameter {
public:
  BoundParameter(Parameter parameter, int kind, const Binding<Dim>& on)
      : parameter_(std::move(parameter)), is_number_(kind == 0) {
    const Coefficient& value = parameter_.value;
    if (is_number_) {
      functions_ = by_material(value, on.mesh, on.material, 1, parameter_.name);
    }
    if (const auto* make = std::any_cast<ReaderMaker<Dim>>(&value.field())) {
      reader_ = (*make)(on.space);
    } else if (value.is_field()) {
      throw InputError(text(parameter_.name, " is a field in ", 5 - Dim, "D, but the mesh is ", Dim,
                            "D. Give a function of position that samples it."));
    }
  }

  [[nodiscard]] bool is_constant() const { return !reader_ && are_constant(functions_); }

  void evaluate(const CellPoints<Dim>& at, ParameterValues<Dim>& values) const {
    if (reader_) {
      values.jets.resize(at.points.size());
      reader_(at, values.jets.data(), !is_number_);
    }
    if (!is_number_) {
      return;
    }
    values.numbers.resize(at.points.size());
    if (reader_) {
      std::transform(values.jets.begin(), values.jets.end(), values.numbers.begin(),
                     [](const FieldJet<Dim>& jet) { return jet.value[0]; });
    } else {
      functions_[at.material].evaluate(at.points, values.numbers.data(), parameter_.name);
    }
    for (Index q = 0; q < count(at.points); ++q) {
      if (const double x = values.numbers[q]; !(x > parameter_.above && x < parameter_.below)) {
        refuse(x, functions_[at.material].is_constant() ? "" : " at " + place(at.points[q]));
      }
    }
  }

private:
  [[noreturn]] void refuse(double value, const std::string& where) const {
    const auto& [unused, name, above, below] = parameter_;
    throw InputError(text(name, " is ", value, where, ". Give a ",
                          above == 0
                              ? "positive value"
                              : text("value between ", above, " and ", below, ", both excluded"),
                          "."));
  }

  Parameter parameter_;
  bool is_number_;
  std::vector<Function> functions_; ///< For each material.
  FieldReader<Dim> reader_;
};

/// The parameters of an integrand on a mesh.
template <int Dim, int... Kinds> class BoundParameters {
public:
  BoundParameters(const Parameters<Kinds...>& parameters, const Binding<Dim>& on) {
    const std::array<int, sizeof...(Kinds)> kinds{Kinds...};
    for (std::size_t p = 0; p != kinds.size(); ++p) {
      bound_.emplace_back(parameters[p], kinds[p], on);
    }
  }

  [[nodiscard]] bool is_constant() const {
    return std::all_of(bound_.begin(), bound_.end(), [](const auto& p) { return p.is_constant(); });
  }

  /// Calls `body(q, x, c...)` at each point, or on a face `body(q, x, n, c...)`.
  template <bool OnFace, class Body>
  void for_each_point(const CellPoints<Dim>& at, const Body& body) const {
    const Scratch<std::array<ParameterValues<Dim>, sizeof...(Kinds)>> values;
    for (std::size_t p = 0; p != bound_.size(); ++p) {
      bound_[p].evaluate(at, (*values)[p]);
    }
    [&]<std::size_t... P>(std::index_sequence<P...> /*positions*/) {
      for (Index q = 0; q < count(at.points); ++q) {
        if constexpr (OnFace) {
          body(q, at.points[q], at.normals[q], (*values)[P].template at<Kinds>(q)...);
        } else {
          body(q, at.points[q], (*values)[P].template at<Kinds>(q)...);
        }
      }
    }(std::make_index_sequence<sizeof...(Kinds)>());
  }

private:
  std::vector<BoundParameter<Dim>> bound_;
};

/// What F returns for functions with these `Components`, followed by the rest of its arguments. It
/// is `void` if F does not take those.
template <class F, int Dim, bool OnFace, int... Components, int... Kinds>
auto result_of(const Parameters<Kinds...>& /*parameters*/) {
  const auto with = []<class... Place>(const Place*... /*place*/) {
    if constexpr (std::is_invocable_v<const F&, const Argument<Dim, Components>&...,
                                      const Place&..., const Argument<Dim, Kinds>&...>) {
      return std::invoke_result<const F&, const Argument<Dim, Components>&..., const Place&...,
                                const Argument<Dim, Kinds>&...>();
    } else {
      return std::type_identity<void>();
    }
  };
  constexpr const Point<Dim>* point = nullptr;
  if constexpr (OnFace) {
    return with(point, point);
  } else {
    return with(point);
  }
}

template <class F, class P, int Dim, bool OnFace, int... Components>
using IntegrandResult = std::decay_t<typename decltype(result_of<F, Dim, OnFace, Components...>(
    std::declval<P>()))::type>;

/// Whether F takes those arguments and returns a number.
template <class F, class P, int Dim, bool OnFace, int... Components>
inline constexpr bool is_integrand =
    std::is_convertible_v<IntegrandResult<F, P, Dim, OnFace, Components...>, double>;

} // namespace detail
} // namespace polyspline
