/// \file
/// The least-squares polynomial through samples of a gradient on a smooth piece of the boundary.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/monomials.hpp>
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

/// A polynomial in tangent coordinates.
template <int Dim> struct GradientFit {
  Point<Dim> origin = Point<Dim>::Zero();
  std::array<Point<Dim>, Dim - 1> axes;
  std::vector<Tensor<Dim>> coefficients;

  /// Fits the samples of some faces, weighted by area.
  void fit(std::span<const Index> faces,
           const std::vector<std::vector<GradientSample<Dim>>>& samples, int degree) {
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
    const int terms = monomial_count(Dim - 1, degree);
    coefficients.resize(terms);
    Matrix gram = Matrix::Zero(terms, terms);
    Matrix moments = Matrix::Zero(Dim * Dim, terms);
    for_each_sample([&](const GradientSample<Dim>& sample) {
      const auto values = monomials_at(sample.position);
      for (int j = 0; j < terms; ++j) {
        const double weight = sample.area.norm() / area * values[j];
        add_multiple(&gram(0, j), weight, values.data(), terms);
        add_multiple(&moments(0, j), weight, sample.gradient.data(), Dim * Dim);
      }
    });
    for (int j = 0; j < terms; ++j) {
      gram(j, j) += 1e-13;
    }
    Matrix solution;
    multiply(moments, semidefinite_inverse(std::move(gram)), solution);
    for (int j = 0; j < terms; ++j) {
      coefficients[j] = Tensor<Dim>(&solution(0, j));
    }
  }

  Tensor<Dim> operator()(const Point<Dim>& x) const {
    const auto values = monomials_at(x);
    Tensor<Dim> sum = Tensor<Dim>::Zero();
    for (Index j = 0; j < count(coefficients); ++j) {
      sum += values[j] * coefficients[j];
    }
    return sum;
  }

  [[nodiscard]] std::array<double, most_monomials<Dim - 1>>
  monomials_at(const Point<Dim>& x) const {
    const std::array y{axes[0].dot(x - origin), axes[Dim - 2].dot(x - origin)};
    std::array<double, most_monomials<Dim - 1>> values;
    evaluate_monomials<Dim - 1>(y, count(coefficients), values.data());
    return values;
  }
};

} // namespace polyspline::detail
