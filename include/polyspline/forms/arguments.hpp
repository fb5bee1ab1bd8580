/// \file
/// The trial and test functions that an integrand receives, and the operators on them.
#pragma once

#include <polyspline/core/types.hpp>

namespace polyspline {

/// An Eigen vector or matrix, whose type lets `dot` be found without its namespace.
template <int Rows, int Columns> struct Derivative : Eigen::Matrix<double, Rows, Columns> {};

/// A scalar function at a point. It converts to its value, so `u * v` is a number.
template <int Dim> struct ScalarArgument {
  double value;        ///< The value.
  Point<Dim> gradient; ///< The gradient.

  /// The value.
  operator double() const { return value; }
};

/// A vector function at a point: its value, as an Eigen vector, with its gradient.
template <int Dim> struct VectorArgument : Point<Dim> {
  Tensor<Dim> gradient; ///< Row i is the gradient of component i.
};

/// The gradient, a vector.
template <int Dim> Derivative<Dim, 1> grad(const ScalarArgument<Dim>& u) {
  return {u.gradient};
}

/// The gradient, a matrix with a row for each component.
template <int Dim> Derivative<Dim, Dim> grad(const VectorArgument<Dim>& u) {
  return {u.gradient};
}

/// The symmetric part of the gradient.
template <int Dim> Derivative<Dim, Dim> strain(const VectorArgument<Dim>& u) {
  return {Tensor<Dim>((u.gradient + u.gradient.transpose()) / 2)};
}

/// The divergence.
template <int Dim> double div(const VectorArgument<Dim>& u) {
  return u.gradient.trace();
}

/// \cond INTERNAL
template <int Dim> double div(const ScalarArgument<Dim>& /*u*/) {
  static_assert(Dim == 0, "div needs a vector: write vector_form(integrand), or give the numbers "
                          "of components as in coupling<Dim, 1>");
  return 0;
}
template <int Dim> Derivative<Dim, Dim> strain(const ScalarArgument<Dim>& u) {
  return {Tensor<Dim>::Constant(div(u))};
}
/// \endcond

/// The sum of the products of corresponding entries, of two vectors or two matrices.
template <class A, class B>
double dot(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<B>& b) {
  return a.cwiseProduct(b).sum();
}

} // namespace polyspline
