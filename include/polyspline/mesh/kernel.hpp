/// \file
/// The kernel of a cell: the points that see all of its surface from inside.
///
/// The height of a point under a bilinear patch is bilinear in the patch's parameters, so the
/// tangent planes at the corners alone bound the kernel.
#pragma once

#include <polyspline/mesh/shell.hpp>

#include <algorithm>
#include <limits>
#include <vector>

namespace polyspline::detail {

/// The best point from which to view a cell. Neither figure changes under an affine map.
template <int Dim> struct Viewpoint {
  Point<Dim> point;
  /// The distance to the nearest tangent plane in the cell's `RoundFrame`: 1 for a box, and
  /// negative outside the kernel.
  double depth = -1;
  /// The volume of the cones that face away over that of the others: 0 in the kernel, and 1 or
  /// more for a cell that has no volume.
  double hidden = 1;
};

/// The tangent planes at the corners of a shell.
template <int Dim> class Walls {
public:
  void assign(const Shell<Dim>& shell, const RoundFrame<Dim>& frame) {
    walls_.clear();
    for (Patch<Dim> patch : shell) {
      for (int i = 0; i < patch.size; ++i) {
        patch.corners[i] = frame.local(patch.corners[i]);
      }
      for (int i = 0; i < (patch.size == 4 ? 4 : 1); ++i) {
        const Point<Dim> normal = patch.normal(i);
        if (const double length = normal.norm(); length > 1e-13) {
          walls_.push_back({normal / length, normal.dot(patch.corners[i]) / length,
                            length / (patch.size == 4 ? 4 : Dim - 1)});
        }
      }
    }
  }

  [[nodiscard]] Viewpoint<Dim> view_from(const Point<Dim>& point) const {
    double depth = std::numeric_limits<double>::max();
    double seen = 0;
    double hidden = 0;
    for (const Wall& wall : walls_) {
      const double height = wall.height(point);
      depth = std::min(depth, height);
      (height > 0 ? seen : hidden) += wall.area * std::abs(height);
    }
    return {point, seen > 0 ? depth : -1, hidden < 1e3 * seen ? hidden / seen : 1e3};
  }

  /// The centroid of the cones from the origin, with each quad's taken corner by corner.
  [[nodiscard]] static Point<Dim> centroid(const Shell<Dim>& shell, const RoundFrame<Dim>& frame) {
    Point<Dim> moment = Point<Dim>::Zero();
    double volume = 0;
    for (const Patch<Dim>& patch : shell) {
      for (int i = 0; i < (patch.size == 4 ? 4 : 1); ++i) {
        const double cone =
            patch.normal(i).dot(patch.corners[i] - frame.origin) / (patch.size == 4 ? 2 : 1);
        volume += cone;
        for (int k = 0; k < Dim; ++k) {
          moment += cone * (patch.corners[(i + patch.size - 1 + k) % patch.size] - frame.origin);
        }
      }
    }
    const Point<Dim> found = frame.inverse_axes * Point<Dim>(moment / (volume * (Dim + 1)));
    return found.norm() < 2 ? found : Point<Dim>::Zero();
  }

  /// Minimises the squared shortfall of the heights from `margin`, by a damped Newton iteration.
  void retreat(Point<Dim>& point, double margin) const {
    double energy = shortfall(point, margin);
    for (int step = 0; step < 12 && energy > 0; ++step) {
      Tensor<Dim> curvature = Tensor<Dim>::Zero();
      Point<Dim> move = Point<Dim>::Zero();
      for (const Wall& wall : walls_) {
        if (const double lack = margin - wall.height(point); lack > 0) {
          const Point<Dim> weighted = wall.area * wall.normal;
          curvature += outer(weighted, wall.normal);
          move -= lack * weighted;
        }
      }
      solve_definite<Dim>(shifted(curvature, 1e-6 * curvature.trace()), move);
      double next = shortfall(point + move, margin);
      for (int halving = 0; halving < 20 && next >= energy; ++halving) {
        move /= 2;
        next = shortfall(point + move, margin);
      }
      if (!(next < 0.9999 * energy)) {
        return;
      }
      point += move;
      energy = next;
    }
  }

private:
  struct Wall {
    Point<Dim> normal;
    double offset;
    double area;
    [[nodiscard]] double height(const Point<Dim>& point) const {
      return offset - normal.dot(point);
    }
  };

  [[nodiscard]] double shortfall(const Point<Dim>& point, double margin) const {
    double sum = 0;
    for (const Wall& wall : walls_) {
      const double lack = std::max(margin - wall.height(point), 0.0);
      sum += wall.area * lack * lack;
    }
    return sum;
  }

  std::vector<Wall> walls_;
};

/// The centroid if it sees every patch well, else a point deep in the kernel, else the point from
/// which least is hidden.
template <int Dim> Viewpoint<Dim> best_viewpoint(const Shell<Dim>& shell) {
  const RoundFrame<Dim> frame(shell);
  if (frame.is_flat) {
    return {frame.origin};
  }
  static thread_local Walls<Dim> walls;
  walls.assign(shell, frame);
  Point<Dim> point = Walls<Dim>::centroid(shell, frame);
  Viewpoint<Dim> best = walls.view_from(point);
  // Once the margin is below the kernel's radius, the shortfall has the minimum 0.
  for (double margin = 0.4; best.depth < 0.7 * margin && margin > 1e-4; margin *= 0.6) {
    walls.retreat(point, margin);
    const Viewpoint<Dim> view = walls.view_from(point);
    if (best.depth > 0 ? view.depth > best.depth : view.hidden <= best.hidden) {
      best = view;
    }
  }
  best.point = frame.global(best.point);
  return best;
}

/// The apex for the cones of a simplex or a polytope.
template <int Dim> Point<Dim> star_centre(const Mesh<Dim>& mesh, Index cell) {
  const Shell<Dim>& shell = shell_of(mesh, cell);
  return (mesh.is_curved(cell) ? best_viewpoint<Dim>(subdivided<Dim>(shell))
                               : best_viewpoint<Dim>(shell))
      .point;
}

} // namespace polyspline::detail
