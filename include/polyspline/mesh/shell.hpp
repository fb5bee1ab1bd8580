/// \file
/// The surface of one straight cell as plain geometry: segments, triangles and bilinear quads.
#pragma once

#include <polyspline/mesh/mesh.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Overwrites the lower triangle of a symmetric matrix with its Cholesky factor. False if the
/// matrix is not positive definite.
template <int N> bool factor_cholesky(Tensor<N>& matrix) {
  for (int j = 0; j < N; ++j) {
    for (int i = j; i < N; ++i) {
      double sum = matrix(i, j);
      for (int k = 0; k < j; ++k) {
        sum -= matrix(i, k) * matrix(j, k);
      }
      if (i == j && !(sum > 0)) {
        return false;
      }
      matrix(i, j) = i == j ? std::sqrt(sum) : sum / matrix(j, j);
    }
  }
  return true;
}

/// Overwrites `vector` with the solution of a small positive definite system, if it is one.
template <int N> bool solve_definite(Tensor<N> matrix, Point<N>& vector) {
  if (!factor_cholesky<N>(matrix)) {
    return false;
  }
  for (int i = 0; i < N; ++i) {
    for (int k = 0; k < i; ++k) {
      vector[i] -= matrix(i, k) * vector[k];
    }
    vector[i] /= matrix(i, i);
  }
  for (int i = N - 1; i >= 0; --i) {
    for (int k = i + 1; k < N; ++k) {
      vector[i] -= matrix(k, i) * vector[k];
    }
    vector[i] /= matrix(i, i);
  }
  return true;
}

/// A segment, a triangle or a bilinear quad, oriented outwards.
template <int Dim> struct Patch {
  std::array<Point<Dim>, corner_count<Dim - 1>> corners;
  int size = 0;

  /// The area vector of the parallelogram that the edges at a corner span.
  [[nodiscard]] Point<Dim> normal(int corner) const {
    if constexpr (Dim == 2) {
      return area_vector<2>(corners[1] - corners[0]);
    } else {
      return cross(corners[corner + 1 == size ? 0 : corner + 1] - corners[corner],
                   corners[(corner == 0 ? size : corner) - 1] - corners[corner]);
    }
  }
};

/// The patches around one cell.
template <int Dim> using Shell = std::vector<Patch<Dim>>;

/// Adds a facet. One with more than four vertices becomes its fan.
template <int Dim>
void add_facet(Shell<Dim>& shell, const Point<Dim>* points, std::span<const Index> loop) {
  const Index size = count(loop);
  Patch<Dim> patch;
  patch.corners.fill(Point<Dim>::Zero());
  if (size <= corner_count<Dim - 1>) {
    patch.size = size;
    for (int i = 0; i < size; ++i) {
      patch.corners[i] = points[loop[i]];
    }
    shell.push_back(patch);
  } else if constexpr (Dim == 3) {
    patch.size = 3;
    for (const Index vertex : loop) {
      patch.corners[2] += points[vertex];
    }
    patch.corners[2] /= size;
    for (Index i = 0; i < size; ++i) {
      patch.corners[0] = points[loop[i]];
      patch.corners[1] = points[loop[(i + 1) % size]];
      shell.push_back(patch);
    }
  }
}

/// The shell of a cell, in storage that the calling thread's next call reuses.
template <int Dim> const Shell<Dim>& shell_of(const Mesh<Dim>& mesh, Index cell) {
  static thread_local Shell<Dim> shell;
  shell.clear();
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    add_facet<Dim>(shell, mesh.arrays().vertices.data(), loop);
  });
  return shell;
}

/// The shell of the facets `loops`, which name `points`.
template <int Dim> Shell<Dim> shell_of(const Point<Dim>* points, const Jagged<Index>& loops) {
  Shell<Dim> shell;
  shell.reserve(loops.size());
  for (Index facet = 0; facet < loops.size(); ++facet) {
    add_facet<Dim>(shell, points, loops[facet]);
  }
  return shell;
}

/// Affine coordinates in which a cell is round: its corners have mean 0 and unit covariance.
/// Judging a cell there does not punish it for being long or flat.
template <int Dim> struct RoundFrame {
  Point<Dim> origin = Point<Dim>::Zero();
  Tensor<Dim> axes = Tensor<Dim>::Identity();
  Tensor<Dim> inverse_axes = Tensor<Dim>::Identity();
  bool is_flat = true; ///< The corners lie in a plane, up to rounding.

  explicit RoundFrame(const Shell<Dim>& shell) {
    int corners = 0;
    for (const Patch<Dim>& patch : shell) {
      for (int i = 0; i < patch.size; ++i, ++corners) {
        origin += patch.corners[i];
      }
    }
    origin /= corners;
    Tensor<Dim> spread = Tensor<Dim>::Zero();
    for (const Patch<Dim>& patch : shell) {
      for (int i = 0; i < patch.size; ++i) {
        const Point<Dim> offset = patch.corners[i] - origin;
        spread += outer(offset, offset);
      }
    }
    spread = spread / corners;
    const double least = 1e-7 * std::sqrt(spread.trace());
    if (factor_cholesky<Dim>(spread) &&
        std::min({spread(0, 0), spread(1, 1), spread(Dim - 1, Dim - 1)}) > least) {
      is_flat = false;
      for (int i = 0; i < Dim; ++i) {
        for (int j = 0; j <= i; ++j) {
          axes(i, j) = spread(i, j);
        }
      }
      inverse_axes = inverse<Dim>(axes);
    }
  }

  [[nodiscard]] Point<Dim> local(const Point<Dim>& point) const {
    return inverse_axes * (point - origin);
  }
  [[nodiscard]] Point<Dim> global(const Point<Dim>& point) const { return origin + axes * point; }
};

} // namespace polyspline::detail
