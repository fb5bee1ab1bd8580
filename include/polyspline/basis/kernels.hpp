/// \file
/// The functions that span a harmonic basis: the monomials of its degree, and fundamental solutions
/// of Laplace's equation (1/r; log r in 2D) with their poles on a sphere around the cell.
///
/// Both are centred and scaled on the cell. Only a very flat or long cell is also stretched along
/// its principal axes: that keeps its fit well conditioned, but the kernels are then no longer
/// harmonic, and stretching every cell raises the error on real meshes by up to a half.
#pragma once

#include <polyspline/basis/concept.hpp>
#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/monomials.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/core/simd.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

namespace polyspline::detail {

/// The affine coordinates `scale (x - origin)`, in which a cell lies in the unit ball.
template <int Dim> struct Frame {
  Point<Dim> origin;
  Tensor<Dim> scale;
  Tensor<Dim> inertia = Tensor<Dim>::Zero(); ///< Per volume.

  Frame(const Quadrature<Dim>& volume, std::span<const Point<Dim>> boundary) {
    Point<Dim> first = Point<Dim>::Zero();
    double measure = 0;
    for (Index q = 0; q < count(volume.points); ++q) {
      first += volume.weights[q] * (volume.points[q] - volume.points[0]);
      measure += volume.weights[q];
    }
    origin = volume.points[0] + first / measure;
    for (Index q = 0; q < count(volume.points); ++q) {
      const Point<Dim> offset = volume.points[q] - origin;
      inertia += outer(volume.weights[q] / measure * offset, offset);
    }
    constexpr double most_aspect = 25;
    const Tensor<Dim> spread = inverse<Dim>(
        shifted(inverse<Dim>(inertia) / (most_aspect * most_aspect), 1 / inertia.trace()));
    Matrix root(Dim, Dim);
    std::copy_n(spread.data(), Dim * Dim, root.data());
    root = whitening(root);
    std::copy_n(root.data(), Dim * Dim, scale.data());
    scale = transposed(scale);
    double radius = 0;
    for (const Point<Dim>& point : boundary) {
      radius = std::max(radius, (*this)(point).squaredNorm());
    }
    scale = scale / std::sqrt(radius);
  }

  Point<Dim> operator()(const Point<Dim>& point) const { return scale * (point - origin); }

  /// One over twice the width, in a direction, of a box with the cell's inertia.
  [[nodiscard]] double inverse_width(const Point<Dim>& normal) const {
    return 1 / std::sqrt(48 * normal.dot(inertia * normal));
  }
};

template <int Dim> struct HarmonicKernels {
  static constexpr double pole_distance = 2.5;

  Frame<Dim> frame;
  int degree = net_degree;

  [[nodiscard]] int polynomials() const { return monomial_count(Dim, degree); }
  [[nodiscard]] Index size() const { return polynomials() + kernel_count(degree); }

  /// Thirty kernels halve the error of the quadratics alone; more cost time and conditioning.
  static constexpr int kernel_count(int of_degree) { return (Dim == 2 ? 4 : 10) * (of_degree + 1); }

  /// Evenly spaced on the circle, or on the sphere along a Fibonacci spiral.
  [[nodiscard]] std::span<const Point<Dim>> poles() const {
    static const auto all = [] {
      std::array<std::array<Point<Dim>, kernel_count(most_degree)>, most_order> points;
      for (int p = 0; p <= most_degree; ++p) {
        for (int k = 0, kernels = kernel_count(p); k < kernels; ++k) {
          const double z = Dim == 2 ? 0 : 1 - (2 * k + 1.0) / kernels;
          const double angle =
              2 * std::numbers::pi * k * (Dim == 2 ? 1.0 / kernels : std::numbers::phi);
          const double radius = std::sqrt(1 - z * z);
          const std::array direction{radius * std::cos(angle), radius * std::sin(angle), z};
          points[p][k] = pole_distance * Point<Dim>(direction.data());
        }
      }
      return points;
    }();
    return std::span(all[degree]).first(kernel_count(degree));
  }

  /// Without `slopes`, the derivatives are left undefined.
  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table, bool slopes = true) const {
    const Index size = count(points);
    table.resize(size, this->size());
    for (Index begin = 0; begin < size; begin += strip) {
      tabulate_strip(points.subspan(begin, std::min(strip, size - begin)), begin, table, slopes);
    }
  }

private:
  static constexpr Index strip = lanes<double>;
  using Strip = Batch<double>;

  /// The kernel, up to a constant, from one over the squared distance.
  static Strip kernel_of(Strip falloff) {
    Eigen::Array<double, strip, 1> values;
    store<double>(values.data(), falloff);
    if constexpr (Dim == 2) {
      values = values.log();
      return load<double>(values.data()) / 2;
    } else {
      values = values.sqrt();
      return load<double>(values.data());
    }
  }

  /// SIMD across the points of a strip.
  void tabulate_strip(std::span<const Point<Dim>> points, Index row, Table<Dim>& table,
                      bool slopes) const {
    std::array<Strip, Dim + 1> y{Strip{} + 1}; // The constant 1, then the coordinates.
    for (Index q = 0; q < strip; ++q) {
      const Point<Dim> local = frame(points[std::min(q, count(points) - 1)]);
      for (int axis = 0; axis < Dim; ++axis) {
        y[axis + 1][q] = local[axis];
      }
    }
    const Tensor<Dim> scale = frame.scale; // No store can change a copy.
    double* column = &table.values()(row, 0);
    const Eigen::Index rows = table.values().rows();
    const Eigen::Index part = rows * size();
    const auto put = [&](int order, Strip values) __attribute__((always_inline)) {
      store_first(column + order * part, values, count(points));
    };
    std::array<Strip, monomial_count(Dim, most_degree)> values;
    evaluate_monomials<Dim>(&y[1], polynomials(), values.data());
    for (int k = 0, end = polynomials(); k < end; ++k, column += rows) {
      put(0, values[k]);
      const Monomial& monomial = monomials<Dim>[k];
      for (int axis = 0; axis < Dim && slopes; ++axis) {
        Strip slope{};
#pragma GCC unroll 3
        for (int i = 0; i < Dim; ++i) {
          slope += monomial.exponents[i] * scale(i, axis) * values[monomial.lower[i]];
        }
        put(axis + 1, slope);
      }
    }
    // Each kernel is taken less its tangent at the origin, which the monomials hold already. That
    // keeps two digits from cancelling.
    constexpr double d = pole_distance;
    constexpr double tangent = Dim == 2 ? 1 / (d * d) : 1 / (d * d * d);
    for (const Point<Dim>& pole : poles()) {
      Strip squared{};
      Strip along{};
#pragma GCC unroll 3
      for (int axis = 0; axis < Dim; ++axis) {
        squared += (y[axis + 1] - pole[axis]) * (y[axis + 1] - pole[axis]);
        along += pole[axis] * y[axis + 1];
      }
      Strip falloff = 1 / squared;
      const Strip kernel = kernel_of(Dim == 2 ? falloff * (d * d) : falloff);
      put(0, kernel - (Dim == 2 ? 0 : 1 / d) - tangent * along);
      if (slopes) {
        falloff = Dim == 2 ? falloff : falloff * kernel;
        std::array<Strip, Dim> gradient{};
#pragma GCC unroll 9
        for (int i = 0; i < Dim * Dim; ++i) {
          const int k = i / Dim;
          gradient[i % Dim] +=
              scale(k, i % Dim) * (falloff * (pole[k] - y[k + 1]) - tangent * pole[k]);
        }
#pragma GCC unroll 3
        for (int axis = 0; axis < Dim; ++axis) {
          put(axis + 1, gradient[axis]);
        }
      }
      column += rows;
    }
  }
};

} // namespace polyspline::detail
