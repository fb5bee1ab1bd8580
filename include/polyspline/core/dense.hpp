/// \file
/// The dense linear algebra of one cell. Each form of product costs seconds to compile, so every
/// product goes through these two. They are templates only so that they are compiled on use.
#pragma once

#include <polyspline/core/types.hpp>

#include <cmath>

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

/// The upper triangular W with W^T G W = I, for a symmetric semi-definite G. A column of G that
/// depends on the earlier ones gets a zero column, so W W^T is a generalised inverse.
inline Matrix whitening(Matrix gram) {
  const Eigen::Index size = gram.rows();
  const Eigen::VectorXd diagonal = gram.diagonal();
  Matrix result = Matrix::Identity(size, size);
  for (Eigen::Index k = 0; k < size; ++k) {
    const double scale = gram(k, k) > 1e-14 * diagonal[k] ? 1 / std::sqrt(gram(k, k)) : 0;
    gram.col(k) *= scale;
    result.col(k) *= scale;
    for (Eigen::Index j = k + 1; j < size; ++j) {
      const double factor = gram(j, k);
      gram.col(j).tail(size - j) -= factor * gram.col(k).tail(size - j);
      result.col(j).head(k + 1) -= factor * result.col(k).head(k + 1);
    }
  }
  return result;
}

} // namespace polyspline::detail
