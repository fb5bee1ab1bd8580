/// \file
/// Scalar and vector functions of position: sources, boundary data and coefficients.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/types.hpp>

#include <cmath>
#include <concepts>
#include <functional>
#include <initializer_list>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

/// Converts to one kind of point only, where Eigen's own vectors seem to convert to every kind.
template <int Dim> struct Exactly {
  operator const Point<Dim>&() const;
};

/// The dimension of the point that a callable takes: 3 if it is generic.
template <class F> constexpr int argument_dimension() {
  if constexpr (std::is_pointer_v<F> || requires { &F::operator(); }) {
    return std::is_invocable_v<const F&, Exactly<2>> ? 2 : 3;
  } else {
    return 3;
  }
}

template <class F>
concept PointFunction = !std::is_base_of_v<Eigen::EigenBase<F>, F> &&
                        std::invocable<const F&, const Point<argument_dimension<F>()>&>;

/// A callable that was meant for a `Function`, and takes something else than one point.
template <class F>
concept WrongPointFunction =
    !std::is_base_of_v<Eigen::EigenBase<F>, F> && !PointFunction<F> &&
    (requires { &F::operator(); } || std::is_function_v<std::remove_pointer_t<F>> ||
     std::invocable<F, double, double> || std::invocable<F, double, double, double>);

template <class T>
concept FunctionValue = std::is_arithmetic_v<T> || requires { requires T::SizeAtCompileTime > 0; };

template <class F>
using ValueOf = std::decay_t<std::invoke_result_t<const F&, const Point<argument_dimension<F>()>&>>;

/// A point of `dimension` coordinates as one of `Dim`, with z = 0 in the plane.
template <int Dim> Point<Dim> as_point(const double* coordinates, Eigen::Index dimension) {
  if (dimension > Dim) {
    throw InputError("a function of a 2D point was given for a 3D mesh. Let it take a Point<3>.");
  }
  Point<Dim> point = Point<Dim>::Zero();
  for (int axis = 0; axis < dimension; ++axis) {
    point[axis] = coordinates[axis];
  }
  return point;
}

} // namespace detail

/// A number, a vector of numbers, or a callable from a point to either.
///
/// A callable takes a `Point<2>` or a `Point<3>`. A generic one gets a `Point<3>`, with z = 0 on a
/// 2D mesh. It is called from several threads at once.
class Function {
public:
  using Points = Eigen::Map<const Eigen::MatrixXd>; ///< A column of coordinates for each point.
  using Values = Eigen::Map<Eigen::MatrixXd>;       ///< A column of components for each point.

  /// A constant scalar.
  Function(double value = 0) : constant_{value} {}
  /// A constant vector.
  Function(std::initializer_list<double> value) : Function(std::vector<double>(value)) {}
  /// A constant vector.
  Function(std::vector<double> value)
      : components_(detail::count(value)), constant_(std::move(value)) {}
  /// A constant vector.
  template <int N>
  Function(const Point<N>& value) : Function(std::vector<double>(value.begin(), value.end())) {}

  /// A callable that returns a number or a fixed-size Eigen vector.
  template <detail::PointFunction F>
    requires detail::FunctionValue<detail::ValueOf<F>>
  Function(F function) {
    constexpr int dim = detail::argument_dimension<F>();
    using Result = detail::ValueOf<F>;
    if constexpr (!std::is_arithmetic_v<Result>) {
      components_ = Result::SizeAtCompileTime;
    }
    evaluate_ = [function = std::move(function)](Points points, Values values) {
      for (Eigen::Index i = 0; i < points.cols(); ++i) {
        const Point<dim> point =
            detail::as_point<dim>(points.data() + i * points.rows(), points.rows());
        if constexpr (std::is_arithmetic_v<Result>) {
          values(0, i) = function(point);
        } else {
          Eigen::Map<Point<Result::SizeAtCompileTime>>(&values(0, i)) = function(point);
        }
      }
    };
  }

  /// A function that fills in its values at many points in one call, and so can use SIMD.
  static Function batched(int components, std::function<void(Points, Values)> evaluate) {
    Function result;
    result.components_ = components;
    result.constant_.clear();
    result.evaluate_ = std::move(evaluate);
    return result;
  }

  /// The length of a value.
  [[nodiscard]] int components() const { return components_; }

  /// \cond INTERNAL
  template <class F>
    requires(detail::WrongPointFunction<F> ||
             (detail::PointFunction<F> && !detail::FunctionValue<detail::ValueOf<F>>))
  Function(const F& /*function*/) {
    static_assert(sizeof(F) == 0, "a function of position is called as f(const Point<Dim>& x), "
                                  "is not mutable, and returns a double or a Point<N>");
  }
  /// \endcond

  /// Whether it was given as numbers, not as a callable.
  [[nodiscard]] bool is_constant() const { return !evaluate_; }

  /// Writes the components at each point in turn to `values`. Throws `InputError`, naming `what`
  /// the function is and the place, if one is not finite.
  template <int Dim>
  void evaluate(std::span<const Point<Dim>> points, double* values,
                std::string_view what = "a function") const {
    const Index size = detail::count(points);
    if (size == 0) {
      return;
    }
    Values result(values, components_, size);
    if (evaluate_) {
      evaluate_(Points(points[0].data(), Dim, size), result);
    } else {
      for (Index i = 0; i < size * components_; ++i) {
        values[i] = constant_[components_ == 1 ? 0 : i % components_];
      }
    }
    if (std::isfinite(Eigen::Map<Eigen::VectorXd>(values, result.size()).sum())) {
      return;
    }
    for (Index i = 0; i < size * components_; ++i) {
      if (!std::isfinite(values[i])) {
        throw InputError(detail::text(
            what, " is ", std::isnan(values[i]) ? "NaN" : "infinite", " at ",
            detail::place(points[i / components_]),
            ". Make it finite there: look for a division by zero, or a root or logarithm of a "
            "negative number."));
      }
    }
  }

private:
  int components_ = 1;
  std::vector<double> constant_;
  std::function<void(Points, Values)> evaluate_;
};

namespace detail {

/// Whether a function is the constant 0, which stands for a zero of any number of components.
inline bool is_plain_zero(const Function& function) {
  double value = 1;
  if (function.is_constant() && function.components() == 1) {
    const Point<2> origin = Point<2>::Zero();
    function.evaluate<2>({&origin, 1}, &value);
  }
  return value == 0;
}

/// The function, checked to have `components`.
inline Function with_components(Function function, int components, std::string_view what) {
  if (is_plain_zero(function)) {
    return std::vector<double>(components);
  }
  if (function.components() != components) {
    throw InputError(text(what, " has ", function.components(), " component",
                          function.components() == 1 ? "" : "s", ", but this problem needs ",
                          components, ". Give exactly ", components, "."));
  }
  return function;
}

} // namespace detail
} // namespace polyspline
