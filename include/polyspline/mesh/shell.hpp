/// \file
/// The surface of one cell as plain geometry: segments, triangles and quadrilaterals.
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

/// A point of a patch, and its derivatives. A segment has only the first.
template <int Dim> struct FacetPoint {
  Point<Dim> offset; ///< From the first corner.
  Point<Dim> along;
  Point<Dim> across;

  [[nodiscard]] Point<Dim> area() const { return area_vector(along, across); }
};

/// A segment, a triangle or a quadrilateral, oriented outwards.
template <int Dim> struct Patch {
  std::array<Point<Dim>, corner_count<Dim - 1>> corners;
  int size = 0;
  const Point<Dim>* bulges =
      nullptr; ///< In the mesh, as `bulge_count` describes; null if straight.

  /// The parameters of a corner, in the unit interval, triangle or square.
  [[nodiscard]] Point<Dim - 1> parameter(int corner) const {
    const std::array<double, 2> t{corner == 1 || (corner == 2 && size == 4) ? 1.0 : 0.0,
                                  corner > 1 ? 1.0 : 0.0};
    return Point<Dim - 1>(t.data());
  }
  [[nodiscard]] Point<Dim - 1> middle() const {
    return Point<Dim - 1>::Constant(size == 3 ? 1.0 / 3 : 0.5);
  }

  [[nodiscard]] FacetPoint<Dim> at(const Point<Dim - 1>& parameters) const {
    const double s = parameters[0];
    const double t = Dim == 3 ? parameters[Dim - 2] : 0;
    FacetPoint<Dim> point{{}, corners[1] - corners[0], corners[size - 1] - corners[0]};
    point.offset = s * point.along + t * point.across;
    const auto add = [&](const Point<Dim>& term, double value, double along, double across) {
      point.offset += value * term;
      point.along += along * term;
      point.across += across * term;
    };
    if (Dim == 3 && size == 4) {
      add(corners[size - 2] - corners[size - 1] - point.along, s * t, t, s);
    }
    if (bulges != nullptr && size == 3) {
      const double r = 1 - s - t;
      add(4 * bulges[0], r * s, r - s, -s);
      add(4 * bulges[1], s * t, t, s);
      add(4 * bulges[2], t * r, -t, r - t);
    } else if (bulges != nullptr) {
      const double u = 4 * s * (1 - s);
      const double du = 4 - 8 * s;
      add(bulges[0], u * (1 - t), du * (1 - t), -u);
      if (size == 4) {
        const double v = 4 * t * (1 - t);
        const double dv = 4 - 8 * t;
        add(bulges[1], s * v, v, s * dv);
        add(bulges[2], u * t, du * t, u);
        add(bulges[3], (1 - s) * v, -v, (1 - s) * dv);
        add(bulges[4], u * v, du * v, u * dv);
      }
    }
    return point;
  }

  /// The area vector of the parallelogram that the straight edges at a corner span.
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

/// Adds the facets of a cell, and calls `visit(loop, patch)` on those that are curved. For a
/// triangle of a fan, `loop` is its first edge alone. A tensor cell's are all straight here, since
/// it has its net.
template <int Dim, class Visit>
void add_facets(Shell<Dim>& shell, const Mesh<Dim>& mesh, Index cell, const Visit& visit) {
  const MeshArrays<Dim>& arrays = mesh.arrays();
  const bool is_curved = mesh.is_curved(cell) && mesh.shape(cell) != Shape::tensor;
  const Point<Dim>* bulges = is_curved ? arrays.bulges[arrays.curve_of[cell]].data() : nullptr;
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    const Index before = count(shell);
    add_facet<Dim>(shell, arrays.vertices.data(), loop);
    for (Index i = 0; i < count(shell) - before && is_curved; ++i) {
      Patch<Dim>& patch = shell[before + i];
      const Point<Dim>* first = std::exchange(bulges, bulges + bulge_count(patch.size));
      if (std::any_of(first, bulges, [](const Point<Dim>& b) { return b.squaredNorm() > 0; })) {
        patch.bulges = first;
        const std::array edge{loop[i], loop[(i + 1) % loop.size()]};
        visit(loop.size() > 4 ? edge : loop, patch);
      }
    }
  });
}

/// Calls `visit(loop, patch)` on the curved facets of a simplex or a polytope.
template <int Dim, class Visit>
void for_each_curved_facet(const Mesh<Dim>& mesh, Index cell, const Visit& visit) {
  Shell<Dim> shell;
  add_facets(shell, mesh, cell, visit);
}

/// The shell of a cell, in storage that the calling thread's next call reuses.
template <int Dim> const Shell<Dim>& shell_of(const Mesh<Dim>& mesh, Index cell) {
  static thread_local Shell<Dim> shell;
  shell.clear();
  add_facets(shell, mesh, cell,
             [](std::span<const Index> /*loop*/, const Patch<Dim>& /*patch*/) {});
  return shell;
}

/// Straight patches in place of the curved ones: one at each corner, up to the middle.
template <int Dim> Shell<Dim> subdivided(const Shell<Dim>& shell) {
  Shell<Dim> result;
  for (const Patch<Dim>& patch : shell) {
    if (patch.bulges == nullptr) {
      result.push_back(patch);
      continue;
    }
    const auto at = [&](const Point<Dim - 1>& t) { return patch.corners[0] + patch.at(t).offset; };
    const auto halfway = [&](int i, int j) {
      return at((patch.parameter(i % patch.size) + patch.parameter(j % patch.size)) / 2);
    };
    for (int i = 0; i < patch.size; ++i) {
      if constexpr (Dim == 2) {
        result.push_back({{halfway(0, i), halfway(i, 1)}, 2});
      } else {
        result.push_back({{patch.corners[i], halfway(i, i + 1), at(patch.middle()),
                           halfway(i, i + patch.size - 1)},
                          4});
      }
    }
  }
  return result;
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
