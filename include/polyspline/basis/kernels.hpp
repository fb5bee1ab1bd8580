/// \file
/// The functions that span a harmonic basis: the quadratic monomials, and fundamental solutions of
/// Laplace's equation (1/r; log r in 2D) with their poles on a sphere around the cell.
///
/// Both are centred and scaled on the cell. Only a very flat or long cell is also stretched along
/// its principal axes: that keeps its fit well conditioned, but the kernels are then no longer
/// harmonic, and stretching every cell raises the error on real meshes by up to a half.
#pragma once

#include <polyspline/basis/concept.hpp>
#include <polyspline/core/dense.hpp>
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
  static constexpr int monomials = (Dim + 1) * (Dim + 2) / 2;
  /// Thirty kernels halve the error of the monomials alone; more cost time and conditioning.
  static constexpr int kernels = Dim == 2 ? 12 : 30;
  static constexpr double pole_distance = 2.5;

  Frame<Dim> frame;

  [[nodiscard]] Index size() const { return monomials + kernels; }

  /// Evenly spaced on the circle, or on the sphere along a Fibonacci spiral.
  static const std::array<Point<Dim>, kernels>& poles() {
    static const auto result = [] {
      std::array<Point<Dim>, kernels> points;
      for (int k = 0; k < kernels; ++k) {
        const double z = Dim == 2 ? 0 : 1 - (2 * k + 1.0) / kernels;
        const double angle =
            2 * std::numbers::pi * k * (Dim == 2 ? 1.0 / kernels : std::numbers::phi);
        const double radius = std::sqrt(1 - z * z);
        const std::array direction{radius * std::cos(angle), radius * std::sin(angle), z};
        points[k] = pole_distance * Point<Dim>(direction.data());
      }
      return points;
    }();
    return result;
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
    const auto slope = [&](int i, int axis) { return i == 0 ? 0 : scale(i - 1, axis); };
    double* column = &table.values()(row, 0);
    const Eigen::Index rows = table.values().rows();
    const auto put = [&](int order, Strip values) __attribute__((always_inline)) {
      double* to = column + order * rows * size();
      if (count(points) == strip) {
        store<double>(to, values);
      } else {
        std::memcpy(to, &values, sizeof(double) * points.size());
      }
    };
    for (int i = 0; i <= Dim; ++i) {
      for (int j = i; j <= Dim; ++j, column += rows) {
        put(0, y[i] * y[j]);
        for (int axis = 0; axis < Dim && slopes; ++axis) {
          put(axis + 1, slope(i, axis) * y[j] + slope(j, axis) * y[i]);
        }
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
