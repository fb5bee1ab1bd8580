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
      inertia += volume.weights[q] / measure * offset * offset.transpose();
    }
    constexpr double most_aspect = 25;
    const Tensor<Dim> metric = Tensor<Dim>::Identity() / inertia.trace() +
                               inverse<Dim>(inertia) / (most_aspect * most_aspect);
    Matrix spread(Dim, Dim); // Through a fixed block, or GCC 12 warns of a load that never happens.
    spread.topLeftCorner<Dim, Dim>() = inverse<Dim>(metric);
    scale = whitening(spread).transpose();
    double radius = 0;
    for (const Point<Dim>& point : boundary) {
      radius = std::max(radius, (*this)(point).squaredNorm());
    }
    scale /= std::sqrt(radius);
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
        points[k] = pole_distance *
                    Point<3>(radius * std::cos(angle), radius * std::sin(angle), z).head<Dim>();
      }
      return points;
    }();
    return result;
  }

  void tabulate(std::span<const Point<Dim>> points, Table<Dim>& table) const {
    const Index size = count(points);
    table.resize(size, this->size());
    for (Index begin = 0; begin < size; begin += strip) {
      tabulate_strip(points.subspan(begin, std::min(strip, size - begin)), begin, table);
    }
  }

private:
  static constexpr Index strip = 16;
  using Strip = Eigen::Array<double, strip, 1>;

  /// SIMD across the points of a strip.
  void tabulate_strip(std::span<const Point<Dim>> points, Index row, Table<Dim>& table) const {
    std::array<Strip, Dim + 1> y; // The constant 1, then the coordinates.
    y[0].setOnes();
    for (Index q = 0; q < strip; ++q) {
      const Point<Dim> local = frame(points[std::min(q, count(points) - 1)]);
      for (int axis = 0; axis < Dim; ++axis) {
        y[axis + 1][q] = local[axis];
      }
    }
    Eigen::Matrix<double, Dim + 1, Dim> slope; // Of each y.
    slope.row(0).setZero();
    slope.template bottomRows<Dim>() = frame.scale;
    int column = 0;
    const auto put = [&](int order, const Strip& values) {
      double* to = table.part(order).col(column).data() + row;
      if (count(points) == strip) {
        Eigen::Map<Strip>{to} = values;
      } else {
        std::copy_n(values.data(), points.size(), to);
      }
    };
    for (int i = 0; i <= Dim; ++i) {
      for (int j = i; j <= Dim; ++j, ++column) {
        put(0, y[i] * y[j]);
        for (int axis = 0; axis < Dim; ++axis) {
          put(axis + 1, slope(i, axis) * y[j] + slope(j, axis) * y[i]);
        }
      }
    }
    // Each kernel is taken less its tangent at the origin, which the monomials hold already. That
    // keeps two digits from cancelling.
    constexpr double d = pole_distance;
    for (const Point<Dim>& pole : poles()) {
      Strip squared = Strip::Zero();
      Strip along = Strip::Zero();
      for (int axis = 0; axis < Dim; ++axis) {
        squared += (y[axis + 1] - pole[axis]).square();
        along += pole[axis] * y[axis + 1];
      }
      constexpr double tangent = Dim == 2 ? 1 / (d * d) : 1 / (d * d * d);
      Strip falloff = squared.inverse();
      if constexpr (Dim == 2) {
        put(0, -0.5 * (squared * tangent).log() - tangent * along);
      } else {
        const Strip kernel = falloff.sqrt();
        put(0, kernel - 1 / d - tangent * along);
        falloff *= kernel;
      }
      const Point<Dim> towards = frame.scale.transpose() * pole;
      for (int axis = 0; axis < Dim; ++axis) {
        Strip offset = Strip::Constant(towards[axis]);
        for (int k = 0; k < Dim; ++k) {
          offset -= frame.scale(k, axis) * y[k + 1];
        }
        put(axis + 1, falloff * offset - tangent * towards[axis]);
      }
      ++column;
    }
  }
};

} // namespace polyspline::detail
