/// \file
/// The dense linear algebra of one cell. Each form of expression is dear to compile, so all go
/// through these few. The products are templates only so that they are compiled on use.
#pragma once

#include <polyspline/core/simd.hpp>
#include <polyspline/core/types.hpp>

#include <cmath>
#include <numeric>
#include <vector>

namespace polyspline::detail {

using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Ref<const Matrix>;

/// `result = a b`
template <class = void> void multiply(const MatrixView& a, const MatrixView& b, Matrix& result) {
  result.noalias() = a * b;
}

/// `result = a^T b`
template <class = void>
void multiply_transposed(const MatrixView& a, const MatrixView& b, Matrix& result) {
  result.noalias() = a.transpose() * b;
}

inline double dot(const double* a, const double* b, Eigen::Index size) {
  Batch<double> sums{};
  const Eigen::Index whole = size - size % lanes<double>;
  for (Eigen::Index i = 0; i < whole; i += lanes<double>) {
    sums += load<double>(a + i) * load<double>(b + i);
  }
  double sum = 0;
  for (int lane = 0; lane < lanes<double>; ++lane) {
    sum += sums[lane];
  }
  return std::inner_product(a + whole, a + size, b + whole, sum);
}

/// `to += factor from`
template <class T> void add_multiple(T* to, T factor, const T* from, Eigen::Index size) {
  const Eigen::Index whole = size - size % lanes<T>;
  for (Eigen::Index i = 0; i < whole; i += lanes<T>) {
    store<T>(to + i, load<T>(to + i) + factor * load<T>(from + i));
  }
  for (Eigen::Index i = whole; i < size; ++i) {
    to[i] += factor * from[i];
  }
}

/// Multiplies each row by its weight.
inline void weigh_rows(const MatrixView& a, const double* weights, Matrix& result) {
  using Column = Eigen::Map<const Eigen::VectorXd>;
  result.resize(a.rows(), a.cols());
  for (Eigen::Index j = 0; j < a.cols(); ++j) {
    Eigen::Map<Eigen::VectorXd>(&result(0, j), a.rows()) =
        Column(a.data() + j * a.outerStride(), a.rows()).cwiseProduct(Column(weights, a.rows()));
  }
}

/// `result = a^T`
inline void transpose(const Matrix& a, Matrix& result) {
  result = a.transpose();
}

/// The upper triangular W with W^T G W = I, for a symmetric semi-definite G. A column of G that
/// depends on the earlier ones gets a zero column, so W W^T is a generalised inverse.
inline Matrix whitening(Matrix gram) {
  const Eigen::Index size = gram.rows();
  std::vector<double> diagonal(size);
  Matrix result = Matrix::Zero(size, size);
  for (Eigen::Index k = 0; k < size; ++k) {
    diagonal[k] = gram(k, k);
    result(k, k) = 1;
  }
  for (Eigen::Index k = 0; k < size; ++k) {
    const double scale = gram(k, k) > 1e-14 * diagonal[k] ? 1 / std::sqrt(gram(k, k)) : 0;
    for (Eigen::Index i = 0; i < size; ++i) {
      gram(i, k) *= scale;
      result(i, k) *= scale;
    }
    for (Eigen::Index j = k + 1; j < size; ++j) {
      add_multiple(&gram(j, j), -gram(j, k), &gram(j, k), size - j);
      add_multiple(&result(0, j), -gram(j, k), &result(0, k), k + 1);
    }
  }
  return result;
}

/// The inverse of a symmetric semi-definite matrix, as far as it has one.
template <class = void> Matrix semidefinite_inverse(Matrix matrix) {
  Matrix root;
  transpose(whitening(matrix), root);
  multiply_transposed(root, root, matrix);
  return matrix;
}

} // namespace polyspline::detail
