/// \file
/// Hierarchical bubbles on reference shapes: the functions that the next degree adds to a space.
///
/// With the hat functions N of the corners, an edge has N0 N1 (N0 - N1)^(k - 2) in degree k. It
/// also has those of degree k - 2, since the error of a spline is not orthogonal to them. A
/// triangle has N0 N1 N2 times a power of each hat, and a tetrahedron its own product. On a square
/// or a cube, that of an edge falls off linearly across it. A cone also has the hat of its apex,
/// and a quadratic on each edge that leads there. Every shape is the image of a cube, with sides
/// collapsed as in `facet_patch`.
#pragma once

#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/quadrature.hpp>

#include <array>
#include <bit>
#include <complex>
#include <vector>

namespace polyspline::detail {

struct Bubble {
  std::vector<int> corners; ///< Of its vertex, edge or simplex. The first is that of the power.
  int degree;

  /// Whether it changes its sign with the direction of its edge.
  [[nodiscard]] bool is_odd() const { return corners.size() == 2 && degree % 2 == 1; }
};

/// A cube or a simplex, or the cone over one, with its bubbles.
class BubbleShape {
public:
  /// Parameters are complex, since an imaginary step gives derivatives without cancellation.
  using Complex = std::complex<double>;
  using Parameters = std::array<Complex, 3>;

  std::vector<Bubble> bubbles;

  BubbleShape(int dimension, bool is_tensor, bool is_cone, int degree)
      : dimension_(dimension), is_tensor_(is_tensor), is_cone_(is_cone) {
    for (int j = 0; j < apex(); ++j) {
      for (int i = 0; i < j; ++i) {
        if (!is_tensor || std::has_single_bit(static_cast<unsigned>(i ^ j))) {
          for (int own = degree; own >= 2; own -= 2) {
            bubbles.push_back({{i, j}, own});
          }
        }
        for (int k = 0; k < i && !is_tensor && degree >= 3; ++k) {
          const std::array<std::vector<int>, 3> turns{{{k, i, j}, {i, j, k}, {j, k, i}}};
          for (int turn = 0; turn < (degree == 3 ? 1 : 3); ++turn) {
            bubbles.push_back({turns[turn], degree});
          }
        }
      }
      if (is_cone) {
        bubbles.push_back({{j, apex()}, 2});
      }
    }
    if (is_cone) {
      bubbles.push_back({{apex()}, 1});
    } else if (!is_tensor && dimension == 3 && degree >= 4) {
      bubbles.push_back({{0, 1, 2, 3}, degree});
    }
  }

  /// The number that a cone's apex has, after the corners of the base.
  [[nodiscard]] int apex() const { return is_tensor_ ? power(2, dimension_) : dimension_ + 1; }

  template <int K> static Parameters parameters(const Point<K>& t) {
    Parameters result{};
    std::copy_n(t.data(), K, result.begin());
    return result;
  }

  [[nodiscard]] Complex value(const Bubble& bubble, const Parameters& t) const {
    Complex product = 1;
    for (const int corner : bubble.corners) {
      product *= hat(corner, t);
    }
    Complex factor = hat(bubble.corners[0], t);
    if (bubble.corners.size() == 2 && bubble.corners[1] != apex()) {
      const Complex to = hat(bubble.corners[1], t);
      const Complex widening = is_tensor_ ? radius(t) / (factor + to) : 1;
      product *= widening;
      factor = (factor - to) * widening;
    }
    for (int k = count(bubble.corners); k < bubble.degree; ++k) {
      product *= factor;
    }
    return product;
  }

  /// A coordinate of the point of the reference shape.
  [[nodiscard]] Complex coordinate(int axis, const Parameters& t) const {
    return axis == dimension_ ? radius(t) : is_tensor_ ? radius(t) * t[axis] : hat(axis + 1, t);
  }

private:
  [[nodiscard]] Complex radius(const Parameters& t) const { return is_cone_ ? t[dimension_] : 1; }

  [[nodiscard]] Complex hat(int corner, const Parameters& t) const {
    if (corner == apex()) {
      return 1.0 - radius(t);
    }
    Complex product = radius(t);
    for (int axis = is_tensor_ ? 0 : std::max(corner - 1, 0); axis < dimension_; ++axis) {
      const bool is_upper = is_tensor_ ? digit(corner, 2, axis) == 1 : corner == axis + 1;
      product *= is_upper ? t[axis] : 1.0 - t[axis];
    }
    return product;
  }

  int dimension_; ///< Without the radius of a cone.
  bool is_tensor_;
  bool is_cone_;
};

/// The bubbles of a shape of Dim dimensions, tabulated.
template <int Dim> class BubbleTable : public BubbleShape {
public:
  static constexpr int orders = Dim + 1;

  /// A column for each bubble: its values at the Gauss points of assembly, and then its derivatives
  /// there along each parameter.
  Matrix samples;
  /// Column `i * orders + j` is the matrix of the integrals of order i times order j.
  Matrix moments;
  Tensor<Dim> to_parameters; ///< The inverse Jacobian of the shape, in the middle of the cube.
  double measure = 0;

  /// `order` is the number of the Gauss points of assembly along an axis.
  BubbleTable(bool is_tensor, bool is_cone, int degree, int order)
      : BubbleShape(is_cone ? Dim - 1 : Dim, is_tensor, is_cone, degree),
        to_parameters(inverse<Dim>(jacobian(Point<Dim>::Constant(0.5)))) {
    const auto& points = cube_rule<Dim>(order).points;
    samples.resize(orders * count(points), size());
    for (int m = 0; m < size(); ++m) {
      for (int q = 0; q < count(points); ++q) {
        const auto jet = bubble_jet(m, points[q]);
        for (int part = 0; part < orders; ++part) {
          samples(part * count(points) + q, m) = jet[part];
        }
      }
    }
    moments.setZero(size() * size(), orders * orders);
    const Quadrature<Dim>& rule = cube_rule<Dim>(order + 1);
    for (Index q = 0; q < count(rule.points); ++q) {
      add_moments(rule.points[q], rule.weights[q]);
    }
  }

  [[nodiscard]] int size() const { return count(bubbles); }

private:
  template <class F> static std::array<double, orders> jet_of(const F& f, const Point<Dim>& t) {
    constexpr double step = 1e-20;
    std::array<double, orders> jet{f(parameters(t)).real()};
    for (int axis = 0; axis < Dim; ++axis) {
      Parameters moved = parameters(t);
      moved[axis].imag(step);
      jet[axis + 1] = f(moved).imag() / step;
    }
    return jet;
  }

  [[nodiscard]] std::array<double, orders> bubble_jet(int m, const Point<Dim>& t) const {
    return jet_of([&](const Parameters& at) { return value(bubbles[m], at); }, t);
  }

  [[nodiscard]] Tensor<Dim> jacobian(const Point<Dim>& t) const {
    Tensor<Dim> result;
    for (int row = 0; row < Dim; ++row) {
      const auto jet = jet_of([&](const Parameters& at) { return coordinate(row, at); }, t);
      for (int axis = 0; axis < Dim; ++axis) {
        result(row, axis) = jet[axis + 1];
      }
    }
    return result;
  }

  void add_moments(const Point<Dim>& t, double weight) {
    const Tensor<Dim> map = jacobian(t);
    const Tensor<Dim> back = transposed(inverse<Dim>(map));
    weight *= std::abs(determinant<Dim>(map));
    measure += weight;
    Matrix jets(size(), orders);
    for (int m = 0; m < size(); ++m) {
      const auto jet = bubble_jet(m, t);
      const Point<Dim> gradient = back * Point<Dim>(&jet[1]);
      for (int order = 0; order < orders; ++order) {
        jets(m, order) = order == 0 ? jet[0] : gradient[order - 1];
      }
    }
    for (int pair = 0; pair < orders * orders; ++pair) {
      for (int n = 0; n < size(); ++n) {
        add_multiple(&moments(n * size(), pair), weight * jets(n, pair % orders),
                     &jets(0, pair / orders), size());
      }
    }
  }
};

} // namespace polyspline::detail
