/// \file
/// A proof that the map of a quad or hex has a positive Jacobian throughout.
///
/// Column a of the Jacobian is a convex combination of the net's differences along axis a. Seen in
/// the frame of the mean Jacobian, the vectors v with v_a > sum of |v_b| over b != a form a convex
/// cone. If every difference lies in its cone, the Jacobian is diagonally dominant, hence positive.
/// Where that fails the cell is subdivided, which shrinks the spread of the differences.
#pragma once

#include <polyspline/core/bernstein.hpp>
#include <polyspline/mesh/mesh.hpp>

#include <algorithm>

namespace polyspline::detail {

/// The Jacobian at a corner of a net, up to a positive factor.
template <int Dim> Tensor<Dim> corner_jacobian(const Net<Dim>& net, int corner) {
  const int at = corner_in_net(corner);
  Tensor<Dim> jacobian;
  for (int axis = 0; axis < Dim; ++axis) {
    const int inward = digit(corner, 2, axis) == 0 ? 1 : -1;
    jacobian.col(axis) = inward * (net[at + inward * power(net_order, axis)] - net[at]);
  }
  return jacobian;
}

/// The least determinant of the normalised edge directions at a corner: 1 for a box, and 0 or less
/// for a cell with a flat or inverted corner.
template <int Dim> double scaled_jacobian(const Net<Dim>& net) {
  double least = 1;
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    const Tensor<Dim> jacobian = corner_jacobian<Dim>(net, corner);
    double lengths = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      lengths *= Point<Dim>(&jacobian(0, axis)).squaredNorm();
    }
    lengths = std::sqrt(lengths);
    least = std::min(least, lengths > 0 ? determinant<Dim>(jacobian) / lengths : 0);
  }
  return least;
}

/// Whether `for_each_difference(axis, visit)` gives only vectors in the cone of their axis.
template <int Dim, class Differences> bool is_dominant(const Differences& for_each_difference) {
  std::array<Point<Dim>, Dim> sums;
  sums.fill(Point<Dim>::Zero());
  for (int axis = 0; axis < Dim; ++axis) {
    for_each_difference(axis, [&](const Point<Dim>& difference) { sums[axis] += difference; });
  }
  const Tensor<Dim> mean(sums[0].data());
  if (!(determinant<Dim>(mean) > 0)) {
    return false;
  }
  constexpr double margin = 0.95; // Keeps a flat corner from passing by a rounding error.
  const Tensor<Dim> frame = inverse<Dim>(mean);
  bool dominant = true;
  for (int axis = 0; axis < Dim; ++axis) {
    for_each_difference(axis, [&](const Point<Dim>& difference) {
      const Point<Dim> v = frame * difference;
      dominant = dominant && (1 + margin) * v[axis] > v.cwiseAbs().sum();
    });
  }
  return dominant;
}

/// True only if the Jacobian is positive everywhere. A cell that is too close to call is refused.
template <int Dim> bool is_positive(const Net<Dim>& net, int depth = 6) {
  const bool dominant = is_dominant<Dim>([&](int axis, const auto& visit) {
    for_each_line<Dim>(net, axis, [&](const auto& a, const auto& b, const auto& c) {
      visit(b - a);
      visit(c - b);
    });
  });
  if (dominant || depth == 0 || !(scaled_jacobian<Dim>(net) > 0)) {
    return dominant;
  }
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    if (!is_positive<Dim>(subdivide<Dim>(net, corner), depth - 1)) {
      return false;
    }
  }
  return true;
}

/// The same for a tensor cell of a mesh. Most straight cells pass on their edges alone.
template <int Dim> bool is_positive(const Mesh<Dim>& mesh, Index cell) {
  const auto corners = mesh.cell(cell);
  const auto edges = [&](int axis, const auto& visit) {
    const int stride = power(2, axis);
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      if ((corner & stride) == 0) {
        visit(mesh.vertex(corners[corner + stride]) - mesh.vertex(corners[corner]));
      }
    }
  };
  return (!mesh.is_curved(cell) && is_dominant<Dim>(edges)) || is_positive<Dim>(net(mesh, cell));
}

} // namespace polyspline::detail
