/// \file
/// The geometric map of a quad or a hex of a space: the mesh's, or one of the space's own degree.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/mesh/curve/cell_map.hpp>

namespace polyspline::detail {

/// A function on a tensor cell, by its Bernstein coefficients.
template <int Dim>
Jet<1, Dim> evaluate_samples(const Sweeps<Dim>& sweeps, const Samples<Dim>& coefficients,
                             const Point<Dim>& t) {
  static_assert(sizeof(Point<1>) == sizeof(double));
  return sweeps.evaluate(static_cast<const Point<1>*>(static_cast<const void*>(&coefficients)), t);
}

template <int Dim> class TensorMap {
public:
  TensorMap(const Skeleton<Dim>& skeleton, Index cell) {
    if (!skeleton.has_own_map(cell)) {
      quadratic_ = net(skeleton.mesh, cell);
      return;
    }
    sweeps_ = skeleton.sweeps;
    for (int k = 0; k < Dim * sweeps_->size; ++k) {
      coordinates_[k % Dim][k / Dim] = skeleton.own_maps[cell][k / Dim][k % Dim];
    }
  }

  Jet<Dim, Dim> operator()(const Point<Dim>& t) const {
    if (sweeps_ == nullptr) {
      return evaluate_net(quadratic_.data(), t);
    }
    Jet<Dim, Dim> jet;
    for (int row = 0; row < Dim; ++row) {
      const Jet<1, Dim> part = evaluate_samples(*sweeps_, coordinates_[row], t);
      jet.value[row] = part.value[0];
      for (int axis = 0; axis < Dim; ++axis) {
        jet.derivative(row, axis) = part.derivative[axis];
      }
    }
    return jet;
  }

private:
  const Sweeps<Dim>* sweeps_ = nullptr; ///< Null for the mesh's map.
  Net<Dim> quadratic_;
  std::array<Samples<Dim>, Dim> coordinates_;
};

/// A map at the Gauss points of assembly: each coordinate, and its derivative along each axis.
template <int Dim> struct SampledMap {
  std::array<std::array<Samples<Dim>, Dim + 1>, Dim> parts;

  /// From Bernstein coefficients of degree 2, or of that of the sweeps.
  void set(const Sweeps<Dim>& sweeps, std::span<const Point<Dim>> points) {
    for (int row = 0; row < Dim; ++row) {
      Samples<Dim>& coefficients = parts[row][0];
      for (Index i = 0; i < count(points); ++i) {
        coefficients[i] = points[i][row] - points[0][row];
      }
      for (int axis = 0; axis < Dim && count(points) < sweeps.size; ++axis) {
        elevate(sweeps.order - 1, axis, coefficients);
      }
      sweeps.sample(parts[row].data(), true);
      for (int q = 0; q < sweeps.size; ++q) {
        coefficients[q] += points[0][row];
      }
    }
  }
  void set(const Skeleton<Dim>& skeleton, Index cell) {
    if (skeleton.has_own_map(cell)) {
      return set(*skeleton.sweeps, skeleton.own_maps[cell]);
    }
    set(*skeleton.sweeps, net(skeleton.mesh, cell));
  }

  [[nodiscard]] Point<Dim> position(int q) const {
    return Point<Dim>(std::array{parts[0][0][q], parts[1][0][q], parts[Dim - 1][0][q]}.data());
  }
  [[nodiscard]] Tensor<Dim> jacobian(int q) const {
    Tensor<Dim> result;
#pragma GCC unroll 9
    for (int k = 0; k < Dim * Dim; ++k) {
      result.data()[k] = parts[k % Dim][k / Dim + 1][q];
    }
    return result;
  }

private:
  /// Raises the degree along one axis from 2, after all earlier axes.
  static void elevate(int degree, int axis, Samples<Dim>& coefficients) {
    const int stride = power(degree + 1, axis);
    const double scale = 1.0 / (degree * (degree - 1));
    for (int rest = power(net_order, Dim - 1 - axis) - 1; rest >= 0; --rest) {
      for (int k = 0; k < stride; ++k) {
        const double* from = &coefficients[k + stride * net_order * rest];
        const std::array line{scale * from[0], scale * from[stride], scale * from[2 * stride]};
        for (int i = 0; i <= degree; ++i) {
          const int j = degree - i;
          coefficients[k + stride * ((degree + 1) * rest + i)] =
              j * (j - 1) * line[0] + 2 * i * j * line[1] + i * (i - 1) * line[2];
        }
      }
    }
  }
};

/// `cell_quadrature` for the degree and the map of a skeleton.
template <int Dim>
void cell_quadrature(const Skeleton<Dim>& skeleton, Index cell, Quadrature<Dim>& rule,
                     int extra = 0) {
  if (skeleton.has_own_map(cell)) {
    map_rule(cube_rule<Dim>(skeleton.degree + 1 + extra), TensorMap<Dim>(skeleton, cell), rule);
  } else {
    cell_quadrature(skeleton.mesh, cell, rule, skeleton.degree, extra);
  }
}

} // namespace polyspline::detail
