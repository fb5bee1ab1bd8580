/// \file
/// Quadrature on any cell, by cones from one apex to the patches of its surface.
///
/// The signed cones integrate polynomials exactly from any apex. Weights must be positive too, or
/// an element matrix can turn indefinite. Where a little of the surface faces away, the weights
/// become |w| exp(q), with the quadratic q that restores the moments up to degree 2.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/kernel.hpp>
#include <polyspline/mesh/shell.hpp>

#include <cmath>

namespace polyspline::detail {

/// The share of a cell's volume that its negative weights may have.
inline constexpr double tolerated_negative_volume = 0.02;

/// A rule on [0, 1] for the weight r^(Dim - 1): Gauss-Jacobi for degree 2, else Gauss-Legendre.
template <int Dim> const Quadrature<1>& radial_rule(int degree) {
  static const auto rules = [] {
    std::array<Quadrature<1>, 2> result{Quadrature<1>{}, cube_rule<1, 4>()};
    const double middle = (Dim + 1.0) / (Dim + 3);
    const double half = std::sqrt(2 * middle / ((Dim + 2) * (Dim + 3)));
    const double tilt = (Dim / (Dim + 1.0) - middle) / half;
    for (const int side : {-1, 1}) {
      result[0].points.emplace_back(middle + side * half);
      result[0].weights.push_back((1 + side * tilt) / (2 * Dim));
    }
    for (Index q = 0; q < count(result[1].points); ++q) {
      result[1].weights[q] *= std::pow(result[1].points[q][0], Dim - 1);
    }
    return result;
  }();
  return rules[degree > 2 ? 1 : 0];
}

/// A rule on the parameters of a patch. Over a curved one, the cones are exact to degree 1 only,
/// which is what the linear patch test needs.
template <int Dim> const Quadrature<Dim - 1>& patch_rule(const Patch<Dim>& patch, int degree) {
  if constexpr (Dim == 3) {
    if (patch.size == 3) {
      static const Quadrature<2> three_points{
          {{1. / 6, 1. / 6}, {2. / 3, 1. / 6}, {1. / 6, 2. / 3}}, {1. / 6, 1. / 6, 1. / 6}};
      return patch.bulges != nullptr ? sextic_triangle_rule()
             : degree > 2            ? simplex_rule<2, 3>()
                                     : three_points;
    }
  }
  return patch.bulges != nullptr ? cube_rule<Dim - 1, 4>()
         : degree > 2            ? cube_rule<Dim - 1, 3>()
                                 : cube_rule<Dim - 1, 2>();
}

/// Makes the weights positive and keeps the moments up to degree 2, if that can be done. The
/// exponent minimises the convex function sum(|w| exp(q)) - sum(w q).
template <int Dim> bool make_weights_positive(const RoundFrame<Dim>& frame, Quadrature<Dim>& rule) {
  constexpr int size = (Dim + 1) * (Dim + 2) / 2;
  static thread_local std::vector<Point<size>> monomials;
  monomials.resize(rule.points.size());
  Point<size> wanted = Point<size>::Zero();
  for (Index q = 0; q < count(monomials); ++q) {
    const Point<Dim> x = frame.local(rule.points[q]);
    for (int i = 0, k = 0; i <= Dim; ++i) {
      for (int j = i; j <= Dim; ++j) {
        monomials[q][k++] = (i == 0 ? 1 : x[i - 1]) * (j == 0 ? 1 : x[j - 1]);
      }
    }
    wanted += rule.weights[q] * monomials[q];
    rule.weights[q] = std::abs(rule.weights[q]);
  }
  for (int step = 0; step < 30; ++step) {
    Point<size> change = wanted;
    Tensor<size> curvature = Tensor<size>::Zero();
    for (Index q = 0; q < count(monomials); ++q) {
      const Point<size> weighted = rule.weights[q] * monomials[q];
      change -= weighted;
      for (int j = 0; j < size; ++j) {
        add_multiple(&curvature(0, j), monomials[q][j], weighted.data(), size);
      }
    }
    const bool is_last = std::sqrt(dot(change.data(), change.data(), size)) < 1e-9 * wanted[0];
    if (!solve_definite<size>(curvature, change)) {
      return false;
    }
    double largest = 1; // No weight changes by more than a factor e in one step.
    for (const Point<size>& monomial : monomials) {
      largest = std::max(largest, std::abs(dot(monomial.data(), change.data(), size)));
    }
    for (Index q = 0; q < count(monomials); ++q) {
      rule.weights[q] *= std::exp(dot(monomials[q].data(), change.data(), size) / largest);
    }
    if (is_last) {
      return true;
    }
  }
  return false;
}

/// Fills `rule` with positive weights that are exact to degree 2, or returns false. With `degree`
/// 4 there are about five times as many points, exact to degree 4 if the apex is in the kernel.
template <int Dim>
bool cone_quadrature(const Shell<Dim>& shell, const Point<Dim>& apex, Quadrature<Dim>& rule,
                     int degree = 2) {
  rule.points.clear();
  rule.weights.clear();
  const Quadrature<1>& radial = radial_rule<Dim>(degree);
  double volume = 0;
  double negative = 0;
  for (const Patch<Dim>& patch : shell) {
    const Quadrature<Dim - 1>& surface = patch_rule(patch, degree);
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
  return negative < tolerated_negative_volume * volume &&
         (negative == 0 || make_weights_positive(RoundFrame<Dim>(shell), rule));
}

/// The same for a simplex or a polytope. False means that the cell needs repair.
template <int Dim>
bool cone_quadrature(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& apex,
                     Quadrature<Dim>& rule, int degree = 2) {
  return cone_quadrature<Dim>(shell_of(mesh, cell), apex, rule, degree);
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
