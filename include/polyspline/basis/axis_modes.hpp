/// \file
/// The splines of one cell along one axis, over their whole supports, as a small eigenproblem of
/// their stiffness against their mass. Products of such modes diagonalise a box's matrix.
#pragma once

#include <polyspline/basis/knots.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/quadrature.hpp>

#include <array>
#include <cmath>
#include <tuple>

namespace polyspline::detail {

/// What lies beyond a side of a cell.
enum class Beyond : std::uint8_t { cell, nothing, fixed };

struct AxisModes {
  using Square = std::array<std::array<double, most_order>, most_order>;

  Square vectors{}; ///< Entry [k][i] is function i's share in mode k, whose mass is 1.
  std::array<double, most_order> eigenvalues{};
  std::array<double, most_order> masses{};      ///< The diagonal of the mass,
  std::array<double, most_order> stiffnesses{}; ///< and of the stiffness.
};

/// Jacobi's rotations make a small symmetric matrix diagonal, and turn the columns of `vectors`.
inline void diagonalise(Matrix& matrix, Matrix& vectors) {
  constexpr int sweeps = 6;
  const Eigen::Index size = matrix.rows();
  for (Eigen::Index k = 0; k < sweeps * size * size; ++k) {
    const Eigen::Index i = k % size;
    const Eigen::Index j = k / size % size;
    if (i < j && matrix(i, j) != 0) {
      const double angle = std::atan(2 * matrix(i, j) / (matrix(j, j) - matrix(i, i))) / 2;
      const auto turn = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
        std::tie(a, b) = std::pair(c * a - s * b, s * a + c * b);
      };
      for (Eigen::Index n = 0; n < size; ++n) {
        turn(matrix(n, i), matrix(n, j));
        turn(vectors(n, i), vectors(n, j));
      }
      for (Eigen::Index n = 0; n < size; ++n) {
        turn(matrix(i, n), matrix(j, n));
      }
    }
  }
}

/// `shares` are the `Knots` of one axis. The knots further out are guessed.
template <class = void>
AxisModes axis_modes(int degree, const double* shares, std::array<Beyond, 2> beyond) {
  const int order = degree + 1;
  std::array<double, 4 * most_order> knots{}; // The cell is from `middle` to the next.
  const int middle = 2 * degree;
  for (int side = 0; side < 2; ++side) {
    double step = 0;
    for (int k = 0; k <= middle; ++k) {
      const int at = side == 0 ? middle - k : middle + 1 + k;
      const double before = k == 0 ? 0 : std::abs(knots[at + 1 - 2 * side] - side);
      const bool goes_on = k == degree && before == 0 && beyond[side] == Beyond::cell;
      step = k == 0       ? 0
             : k < degree ? 1 / shares[2 * (k - 1) + side] - 1 - before
             : goes_on    ? 1
                          : step;
      knots[at] = side + (2 * side - 1) * (before + step);
    }
  }
  Matrix mass = Matrix::Zero(order, order);
  Matrix stiffness = mass;
  const Quadrature<1>& rule = cube_rule<1>(order);
  for (int span = middle - degree; span <= middle + degree; ++span) {
    const double width = knots[span + 1] - knots[span];
    std::array<double, most_knots<1>> own{};
    for (int k = 1; k < degree && width > 0; ++k) {
      own[2 * k - 2] = width / (knots[span + 1] - knots[span - k]);
      own[2 * k - 1] = width / (knots[span + 1 + k] - knots[span]);
    }
    for (int q = 0; q < order && width > 0; ++q) {
      AxisJets jets = bernstein_jets(degree, rule.points[q][0]);
      to_splines<1>(degree, own.data(), jets);
      for (int pair = 0; pair < order * order; ++pair) {
        const int i = pair / order + middle - span;
        const int j = pair % order + middle - span;
        if (std::min(i, j) >= 0 && std::max(i, j) <= degree) {
          mass(pair) += rule.weights[q] * width * jets[0][i] * jets[0][j];
          stiffness(pair) += rule.weights[q] / width * jets[1][i] * jets[1][j];
        }
      }
    }
  }
  AxisModes modes;
  for (int i = 0; i < order; ++i) {
    modes.masses[i] = mass(i, i);
    modes.stiffnesses[i] = stiffness(i, i);
    if (i % degree == 0 && beyond[i / degree] == Beyond::fixed) {
      mass(i, i) = 0; // It gets no part in any mode.
    }
  }
  Matrix vectors = whitening(mass);
  multiply(stiffness, vectors, mass);
  multiply_transposed(vectors, mass, stiffness);
  diagonalise(stiffness, vectors);
  for (int k = 0; k < order; ++k) {
    modes.eigenvalues[k] = stiffness(k, k);
    std::copy_n(&vectors(0, k), order, modes.vectors[k].begin());
  }
  return modes;
}

} // namespace polyspline::detail
