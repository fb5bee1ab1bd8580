/// \file
/// Quadrature on any cell, by cones from one apex to the patches of its surface.
///
/// The signed cones integrate polynomials exactly from any apex. Weights must be positive too, or
/// an element matrix can turn indefinite. Where a little of the surface faces away, the weights
/// become |w| exp(q), with the polynomial q that restores the moments up to its degree.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/monomials.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/kernel.hpp>
#include <polyspline/mesh/shell.hpp>

#include <cmath>

namespace polyspline::detail {

/// The share of a cell's volume that its negative weights may have.
inline constexpr double tolerated_negative_volume = 0.02;

/// A rule on the parameters of a patch, for cones that are exact to `degree`. Over a curved one
/// they are exact to half of `kept` only, which is what the linear patch test needs.
template <int Dim>
const Quadrature<Dim - 1>& patch_rule(const Patch<Dim>& patch, int degree, int kept = 2) {
  const bool is_curved = patch.bulges != nullptr;
  const int size = is_curved ? kept / 2 + 3 : degree / 2 + 1;
  if constexpr (Dim == 3) {
    if (patch.size == 3) {
      static const Quadrature<2> three_points{
          {{1. / 6, 1. / 6}, {2. / 3, 1. / 6}, {1. / 6, 2. / 3}}, {1. / 6, 1. / 6, 1. / 6}};
      return size == 2 ? three_points : triangle_rule(size);
    }
  }
  return cube_rule<Dim - 1>(size);
}

/// Makes the weights positive and keeps the moments up to `degree`, if that can be done. The
/// exponent minimises the convex function sum(|w| exp(q)) - sum(w q).
template <int Dim>
bool make_weights_positive(const RoundFrame<Dim>& frame, int degree, Quadrature<Dim>& rule) {
  const int size = monomial_count(Dim, degree);
  const Index points = count(rule.points);
  static thread_local Matrix values, weighted, curvature, change, exponents;
  values.resize(points, size);
  for (Index q = 0; q < points; ++q) {
    std::array<double, most_monomials<Dim>> own;
    evaluate_monomials<Dim>(frame.local(rule.points[q]), size, own.data());
    for (int k = 0; k < size; ++k) {
      values(q, k) = own[k];
    }
  }
  const double volume = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  std::vector<double> weights(points);
  std::ranges::transform(rule.weights, weights.begin(), [](double w) { return std::abs(w); });
  Matrix lack(size, 1);
  for (int step = 0; step < 30; ++step) {
    for (int k = 0; k < size; ++k) {
      lack(k) = dot(&values(0, k), rule.weights.data(), points) -
                dot(&values(0, k), weights.data(), points);
    }
    const bool is_last = std::sqrt(dot(lack.data(), lack.data(), size)) < 1e-9 * volume;
    weigh_rows(values, weights.data(), weighted);
    multiply_transposed(values, weighted, curvature);
    multiply(semidefinite_inverse(curvature), lack, change);
    multiply(values, change, exponents);
    double largest = 1; // No weight changes by more than a factor e in one step.
    for (Index q = 0; q < points; ++q) {
      largest = std::max(largest, std::abs(exponents(q)));
    }
    for (Index q = 0; q < points; ++q) {
      weights[q] *= std::exp(exponents(q) / largest);
    }
    if (is_last) {
      rule.weights = std::move(weights);
      return true;
    }
  }
  return false;
}

/// Fills `rule` with weights that are exact to `degree` if the apex is in the kernel, and else to
/// `kept`. Returns false if the cell needs repair, which makes sure of positive weights for `kept`
/// 2. Where there are none for more moments, the signed ones stay.
template <int Dim>
bool cone_quadrature(const Shell<Dim>& shell, const Point<Dim>& apex, Quadrature<Dim>& rule,
                     int degree = 2, int kept = 2) {
  rule.points.clear();
  rule.weights.clear();
  const Quadrature<1>& radial = radial_rule<Dim>(degree / 2 + 1);
  double volume = 0;
  double negative = 0;
  for (const Patch<Dim>& patch : shell) {
    const Quadrature<Dim - 1>& surface = patch_rule(patch, degree, kept);
    for (Index q = 0; q < count(surface.points); ++q) {
      const FacetPoint<Dim> point = patch.at(surface.points[q]);
      const Point<Dim> ray = patch.corners[0] - apex + point.offset;
      const double cone = surface.weights[q] * ray.dot(point.area());
      volume += cone;
      negative -= std::min(cone, 0.0);
      for (Index r = 0; r < count(radial.points) && cone != 0; ++r) {
        rule.points.push_back(apex + radial.points[r][0] * ray);
        rule.weights.push_back(cone * radial.weights[r]);
      }
    }
  }
  const bool is_mended =
      negative < tolerated_negative_volume * volume &&
      (negative == 0 || make_weights_positive(RoundFrame<Dim>(shell), kept, rule));
  return is_mended || kept > 2;
}

/// The same for a simplex or a polytope.
template <int Dim>
bool cone_quadrature(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& apex,
                     Quadrature<Dim>& rule, int degree = 2, int kept = 2) {
  return cone_quadrature<Dim>(shell_of(mesh, cell), apex, rule, degree, kept);
}

/// Whether both rules exist from `view`, the shell's best viewpoint.
template <int Dim> bool is_sound(const Shell<Dim>& shell, const Viewpoint<Dim>& view) {
  if (view.depth > 1e-6 || view.hidden > 0.25) {
    return view.depth > 1e-6;
  }
  static thread_local Quadrature<Dim> rule;
  return cone_quadrature<Dim>(shell, view.point, rule, 2) &&
         cone_quadrature<Dim>(shell, view.point, rule, 4);
}

} // namespace polyspline::detail
