/// \file
/// The quadratic map of a triangle or a tetrahedron, and its inverse.
///
/// In the barycentric coordinates b it is the sum of b_i b_j c_ij, where c_ii is vertex i and c_ij
/// the control point of an edge. The reference point t holds all of b but the first.
#pragma once

#include <polyspline/mesh/curve/bulges.hpp>

namespace polyspline::detail {

template <int Dim> class SimplexMap {
public:
  SimplexMap(const Mesh<Dim>& mesh, Index cell) : origin_(mesh.vertex(mesh.cell(cell)[0])) {
    const auto vertices = mesh.cell(cell);
    for (int i = 0; i <= Dim; ++i) {
      for (int j = 0; j <= Dim; ++j) {
        control_[i][j] =
            ((mesh.vertex(vertices[i]) - origin_) + (mesh.vertex(vertices[j]) - origin_)) / 2;
      }
    }
    if (!mesh.is_curved(cell)) {
      return;
    }
    const auto bulges = mesh.arrays().bulges[mesh.arrays().curve_of[cell]];
    for (int k = 0; k < count(bulges); ++k) {
      const int i = Dim == 2 ? k : tetrahedron_facets[k / 3][k % 3];
      const int j = Dim == 2 ? (k + 1) % 3 : tetrahedron_facets[k / 3][(k + 1) % 3];
      control_[i][j] = control_[j][i] = (control_[i][i] + control_[j][j]) / 2 + 2 * bulges[k];
    }
  }

  Jet<Dim, Dim> operator()(const Point<Dim>& t) const {
    Jet<Dim, Dim> jet = from_origin(t);
    jet.value += origin_;
    return jet;
  }

  /// The reference point of x, by Newton's iteration. Slightly outside, the map is extended.
  [[nodiscard]] Point<Dim> inverse_of(const Point<Dim>& x) const {
    const Point<Dim> target = x - origin_;
    Point<Dim> t = Point<Dim>::Constant(1.0 / (Dim + 1));
    for (int step = 0; step < 40; ++step) {
      const Jet<Dim, Dim> at = from_origin(t);
      const Point<Dim> change = inverse<Dim>(at.derivative) * (target - at.value);
      const double size = change.norm();
      if (!std::isfinite(size)) {
        break;
      }
      // The map may fold outside the cell, so the first steps stay in it.
      t = confined(t + change / std::max(1.0, 2 * size), step < 3 ? 0 : 0.25);
      if (size < 1e-8) { // The error is now the square of that.
        break;
      }
    }
    return t;
  }

  /// A point near `t` whose barycentric coordinates are all `-margin` or more.
  static Point<Dim> confined(Point<Dim> t, double margin) {
    double sum = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      t[axis] = std::max(t[axis], -margin);
      sum += t[axis];
    }
    return sum > 1 + margin ? t * ((1 + margin) / sum) : t;
  }

  /// The least Jacobian over the mean one, on a lattice: 1 for a straight cell of any shape.
  [[nodiscard]] double jacobian_ratio() const {
    constexpr int steps = 6;
    double least = std::numeric_limits<double>::max();
    double sum = 0;
    int points = 0;
    for (int k = 0; k < power(steps + 1, Dim); ++k) {
      Point<Dim> t;
      int total = 0;
      for (int axis = 0; axis < Dim; ++axis) {
        t[axis] = digit(k, steps + 1, axis) / double{steps};
        total += digit(k, steps + 1, axis);
      }
      if (total <= steps) {
        const double jacobian = determinant<Dim>(from_origin(t).derivative);
        least = std::min(least, jacobian);
        sum += jacobian;
        ++points;
      }
    }
    return sum > 0 ? least * points / sum : -1;
  }

private:
  [[nodiscard]] Jet<Dim, Dim> from_origin(const Point<Dim>& t) const {
    std::array<Point<Dim>, Dim + 1> rows;
    for (int i = 0; i <= Dim; ++i) {
      rows[i] = control_[i][0];
      for (int axis = 0; axis < Dim; ++axis) {
        rows[i] += t[axis] * (control_[i][axis + 1] - control_[i][0]);
      }
    }
    Jet<Dim, Dim> jet{rows[0], {}};
    for (int axis = 0; axis < Dim; ++axis) {
      const Point<Dim> step = rows[axis + 1] - rows[0];
      jet.value += t[axis] * step;
      std::copy_n((2 * step).data(), Dim, &jet.derivative(0, axis));
    }
    return jet;
  }

  Point<Dim> origin_;
  std::array<std::array<Point<Dim>, Dim + 1>, Dim + 1> control_; ///< Less the origin.
};

} // namespace polyspline::detail
