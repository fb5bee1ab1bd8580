/// \file
/// Finds the cell that holds a point, and the point's place in it.
#pragma once

#include <polyspline/basis/trace_patch.hpp>
#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/space/discretisation.hpp>

#include <limits>
#include <optional>

namespace polyspline::detail {

template <int Dim> struct Location {
  Index cell = no_index;
  Point<Dim> reference = Point<Dim>::Zero();                 ///< In a tensor cell.
  double distance = std::numeric_limits<double>::infinity(); ///< From the cell, or a little more.
  /// What is left of the way to the point, where the cell's map cannot be continued that far.
  Point<Dim> beyond = Point<Dim>::Zero();
};

/// Inverts the map of a tensor cell by Newton's iteration. Slightly outside, the map is extended.
template <int Dim>
Location<Dim> locate_in_tensor(const Skeleton<Dim>& skeleton, Index cell, const Point<Dim>& point) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const auto corners = mesh.cell(cell);
  std::optional<TensorMap<Dim>> curved;
  std::array<Point<Dim>, corner_count<Dim>> offsets;
  Point<Dim> target = point;
  if (skeleton.is_curved(cell)) {
    curved.emplace(skeleton, cell);
  } else {
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      offsets[corner] = mesh.vertex(corners[corner]) - mesh.vertex(corners[0]);
    }
    target -= mesh.vertex(corners[0]);
  }
  const auto map = [&](const Point<Dim>& t) {
    return curved ? (*curved)(t) : evaluate_net<2>(offsets.data(), t);
  };
  const auto clamped = [](Point<Dim> t, double margin) {
    for (int axis = 0; axis < Dim; ++axis) {
      t[axis] = std::clamp(t[axis], -margin, 1 + margin);
    }
    return t;
  };
  Point<Dim> t = Point<Dim>::Constant(0.5);
  for (int step = 0; step < 30; ++step) {
    const auto at = map(t);
    const Point<Dim> change = inverse<Dim>(at.derivative) * (target - at.value);
    double size = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      size += std::abs(change[axis]);
    }
    if (!std::isfinite(size)) {
      break;
    }
    t = clamped(t + (size < 1 ? change : change / size), 0.5);
    if (size < 1e-6) { // The error is now the square of that.
      const Point<Dim> nearest = clamped(t, 0);
      return {cell, t, nearest == t ? 0 : (map(nearest).value - target).norm()};
    }
  }
  t = clamped(t, 0);
  const Point<Dim> beyond = target - map(t).value;
  return {cell, t, beyond.norm(), beyond};
}

/// The distance, or a little more, from the end of a `ray` to the cone from its start to a patch.
template <int Dim>
double distance_to_cone(const Patch<Dim>& patch, const Point<Dim>& apex, const Point<Dim>& ray) {
  const bool is_plane = patch.bulges == nullptr && patch.size == Dim;
  Point<Dim - 1> t = patch.middle();
  for (int step = 0; step < 12; ++step) { // Newton's iteration for the point behind the ray.
    const FacetPoint<Dim> at = patch.at(t);
    const std::array columns{patch.corners[0] - apex + at.offset, at.along, at.across};
    const Point<Dim> shares = inverse<Dim>(Tensor<Dim>(columns[0].data())) * ray;
    if (!(shares[0] > 0)) {
      return ray.norm();
    }
    const Point<Dim - 1> wanted = t + Point<Dim - 1>(shares.data() + 1) / shares[0];
    const Point<Dim - 1> before = std::exchange(t, clamped_to(patch, wanted));
    if (is_plane || (t - before).norm() < 1e-9) {
      if (t == wanted && shares[0] <= 1) {
        return 0;
      }
      break;
    }
  }
  const Point<Dim> end = patch.corners[0] - apex + patch.at(t).offset;
  return (ray - std::clamp(ray.dot(end) / end.squaredNorm(), 0.0, 1.0) * end).norm();
}

/// Looks in the cones from a polytope's centre to its facets.
template <int Dim>
Location<Dim> locate_in_cones(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& point) {
  const Point<Dim> apex =
      mesh.shape(cell) == Shape::simplex ? centre(mesh, mesh.cell(cell)) : star_centre(mesh, cell);
  Location<Dim> result{cell};
  for (const Patch<Dim>& patch : shell_of(mesh, cell)) {
    result.distance = std::min(result.distance, distance_to_cone(patch, apex, point - apex));
    if (result.distance == 0) {
      break;
    }
  }
  return result;
}

template <int Dim>
Location<Dim> locate_in_curved_simplex(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& point) {
  const SimplexMap<Dim> map(mesh, cell);
  const Point<Dim> nearest = map.confined(map.inverse_of(point), 0);
  const Jet<Dim, Dim> at = map(nearest);
  const Point<Dim> beyond = point - at.value;
  if (beyond.norm() > 1e-12 * at.derivative.norm()) {
    return {cell, nearest, beyond.norm(), beyond};
  }
  return {cell, nearest, 0};
}

template <int Dim>
Location<Dim> locate_in_cell(const Skeleton<Dim>& skeleton, Index cell, const Point<Dim>& point) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  if (mesh.shape(cell) == Shape::tensor) {
    return locate_in_tensor(skeleton, cell, point);
  }
  return mesh.shape(cell) == Shape::simplex && mesh.is_curved(cell)
             ? locate_in_curved_simplex(mesh, cell, point)
             : locate_in_cones(mesh, cell, point);
}

template <int Dim> class Locator {
public:
  explicit Locator(const Discretisation<Dim>& space)
      : space_(&space), extent_(diagonal(bounding_box(*space.input))),
        tree_(space.mesh.cell_count(), [&](Index cell) { return reached_box(cell); }) {}

  /// Nothing if the point is outside by more than a hair, and more than the boundary was moved.
  [[nodiscard]] std::optional<Location<Dim>> find(const Point<Dim>& point) const {
    static thread_local std::vector<std::pair<float, Index>> candidates;
    candidates.clear();
    if (point.allFinite()) {
      tree_.for_each_in({point, point}, [&](Index cell, float depth) {
        if (space_->owns_cell(cell)) {
          candidates.emplace_back(depth, cell);
        }
      });
    }
    Location<Dim> best;
    while (!candidates.empty() && best.distance > 0) {
      // The box in which the point lies deepest most often belongs to its cell.
      std::swap(*std::max_element(candidates.begin(), candidates.end()), candidates.back());
      const Index cell = candidates.back().second;
      candidates.pop_back();
      __builtin_prefetch(space_->local_indices[cell].data()); // An evaluation needs these next.
      __builtin_prefetch(&space_->local_indices[cell].back());
      __builtin_prefetch(space_->knots_of(cell).data());
      if (const auto found = locate_in_cell(*space_, cell, point); found.distance < best.distance) {
        best = found;
      }
    }
    if (best.distance == 0 || (best.cell != no_index && best.distance <= reach(best.cell))) {
      return best;
    }
    return std::nullopt;
  }

private:
  static double diagonal(const Box<Dim>& box) { return (box.max - box.min).norm(); }

  [[nodiscard]] Box<Dim> box(Index cell) const {
    Box<Dim> result;
    for (const Index entity :
         space_->mesh.is_curved(cell) ? space_->cell_entities[cell] : space_->mesh.cell(cell)) {
      result.extend(space_->points[entity]);
    }
    for (Index i = 0; space_->has_own_map(cell) && i < space_->sweeps->size; ++i) {
      result.extend(space_->own_maps[cell][i]);
    }
    return result;
  }

  /// A hair is what three or four typed digits leave open, as far as the cell is thick enough for
  /// its functions to be continued by that.
  [[nodiscard]] double reach(Index cell) const {
    const double size = diagonal(box(cell));
    const double thickness = Dim * cell_measure(space_->mesh, cell) / std::pow(size, Dim - 1);
    return 3 * space_->boundary_shift + 1e-5 * size + std::min(1e-3 * extent_, thickness / 4);
  }

  [[nodiscard]] Box<Dim> reached_box(Index cell) const {
    const Topology<Dim>& topology = space_->topology;
    const auto facets = topology.cell_facets[cell];
    const bool outer = std::any_of(facets.begin(), facets.end(),
                                   [&](Index facet) { return topology.is_boundary(facet); });
    return outer ? widened(box(cell), reach(cell)) : box(cell);
  }

  const Discretisation<Dim>* space_;
  double extent_;
  BoxTree<Dim> tree_;
};

} // namespace polyspline::detail
