/// \file
/// The least-squares quadratic through samples of a gradient on a smooth piece of the boundary.
#pragma once

#include <polyspline/mesher/surface/normals.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace polyspline::detail {

template <int Dim> struct GradientSample {
  Point<Dim> position;
  Point<Dim> area; ///< The normal, as long as the sample's weight.
  Tensor<Dim> gradient;
};

/// A quadratic in tangent coordinates.
template <int Dim> struct GradientFit {
  static constexpr int terms = Dim * (Dim + 1) / 2;

  Point<Dim> origin = Point<Dim>::Zero();
  std::array<Point<Dim>, Dim - 1> axes;
  std::array<Tensor<Dim>, terms> coefficients;

  /// Fits the samples of some faces, weighted by area.
  void fit(std::span<const Index> faces,
           const std::vector<std::vector<GradientSample<Dim>>>& samples) {
    const auto for_each_sample = [&](const auto& visit) {
      for (const Index face : faces) {
        std::ranges::for_each(samples[face], visit);
      }
    };
    Point<Dim> normal = Point<Dim>::Zero();
    double area = 0;
    for_each_sample([&](const GradientSample<Dim>& sample) {
      normal += sample.area;
      origin += sample.area.norm() * sample.position;
      area += sample.area.norm();
    });
    origin = origin / area;
    Tensor<Dim> spread = Tensor<Dim>::Zero();
    for_each_sample([&](const GradientSample<Dim>& sample) {
      const Point<Dim> offset = sample.position - origin;
      spread += outer(sample.area.norm() / area * offset, offset);
    });
    axes = even_tangents<Dim>(normal.normalized(), spread);
    Tensor<terms> gram = Tensor<terms>::Zero();
    std::array<Point<terms>, std::size_t{Dim} * Dim> moments;
    moments.fill(Point<terms>::Zero());
    for_each_sample([&](const GradientSample<Dim>& sample) {
      const Point<terms> values = monomials(sample.position);
      const Point<terms> weighted = sample.area.norm() / area * values;
      for (int j = 0; j < terms; ++j) {
        add_multiple(&gram(0, j), values[j], weighted.data(), terms);
      }
      for (int k = 0; k < Dim * Dim; ++k) {
        moments[k] += sample.gradient.data()[k] * weighted;
      }
    });
    for (int k = 0; k < Dim * Dim; ++k) {
      solve_definite<terms>(shifted(gram, 1e-13), moments[k]);
      for (int j = 0; j < terms; ++j) {
        coefficients[j].data()[k] = moments[k][j];
      }
    }
  }

  Tensor<Dim> operator()(const Point<Dim>& x) const {
    const Point<terms> values = monomials(x);
    Tensor<Dim> sum = Tensor<Dim>::Zero();
    for (int j = 0; j < terms; ++j) {
      sum += values[j] * coefficients[j];
    }
    return sum;
  }

  [[nodiscard]] Point<terms> monomials(const Point<Dim>& x) const {
    std::array<double, Dim> y{1};
    Point<terms> result;
    for (int i = 0, next = 0; i < Dim; ++i) {
      y[i] = i == 0 ? 1 : axes[i - 1].dot(x - origin);
      for (int j = 0; j <= i; ++j) {
        result[next++] = y[i] * y[j];
      }
    }
    return result;
  }
};

} // namespace polyspline::detail
