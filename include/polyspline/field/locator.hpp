/// \file
/// Finds the cell that holds a point, and the point's place in it.
#pragma once

#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/space/discretisation.hpp>

#include <limits>
#include <optional>

namespace polyspline::detail {

template <int Dim> struct Location {
  Index cell = no_index;
  Point<Dim> reference = Point<Dim>::Zero();                 ///< In a tensor cell.
  double distance = std::numeric_limits<double>::infinity(); ///< From the cell, or a little more.
};

/// Inverts the map of a tensor cell by Newton's iteration. Slightly outside, the map is extended.
template <int Dim>
Location<Dim> locate_in_tensor(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& point) {
  const auto corners = mesh.cell(cell);
  const Net<Dim>* curved =
      mesh.is_curved(cell) ? &mesh.arrays().nets[mesh.arrays().net_of[cell]] : nullptr;
  std::array<Point<Dim>, corner_count<Dim>> offsets;
  Point<Dim> target = point;
  if (curved == nullptr) {
    for (int corner = 0; corner < corner_count<Dim>; ++corner) {
      offsets[corner] = mesh.vertex(corners[corner]) - mesh.vertex(corners[0]);
    }
    target -= mesh.vertex(corners[0]);
  }
  const auto map = [&](const Point<Dim>& t) {
    return curved != nullptr ? evaluate_net(curved->data(), t) : evaluate_net<2>(offsets.data(), t);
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
  return {cell, t, (map(t).value - target).norm()};
}

/// Looks in the simplices from a straight cell's centre to the fans of its facets. What the warp of
/// a quadrilateral may add to them counts as no distance.
template <int Dim>
Location<Dim> locate_in_cones(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& point) {
  const Point<Dim> apex =
      mesh.shape(cell) == Shape::simplex ? centre(mesh, mesh.cell(cell)) : star_centre(mesh, cell);
  Location<Dim> result{cell};
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
    const auto at = [&](std::size_t i) -> Point<Dim> {
      return mesh.vertex(loop[i % loop.size()]) - apex;
    };
    for (std::size_t i = 0; i < (loop.size() == Dim ? 1 : loop.size()); ++i) {
      Tensor<Dim> edges;
      for (int k = 0; k < Dim; ++k) {
        edges.col(k) =
            k == 2 && loop.size() > 3 ? Point<Dim>(centre(mesh, loop) - apex) : at(i + k);
      }
      const Point<Dim> share = inverse<Dim>(edges) * (point - apex);
      Point<Dim> nearest = share.cwiseMax(0);
      nearest /= std::max(1.0, nearest.sum());
      double distance = (edges * (share - nearest)).norm();
      if (loop.size() == 4 && share.minCoeff() >= 0 && distance > 0) {
        const Point<Dim> hub = centre(mesh, loop) - apex;
        const Point<Dim> normal = area_vector(at(i) - hub, at(i + 1) - hub).normalized();
        const double warp = std::abs(normal.dot(at(0) - at(1) + at(2) - at(3))) / 8;
        distance *= normal.dot(point - apex - at(i)) < warp ? 1e-6 : 1;
      }
      result.distance = std::min(result.distance, distance);
    }
  });
  return result;
}

template <int Dim>
Location<Dim> locate_in_cell(const Mesh<Dim>& mesh, Index cell, const Point<Dim>& point) {
  return mesh.shape(cell) == Shape::tensor ? locate_in_tensor(mesh, cell, point)
                                           : locate_in_cones(mesh, cell, point);
}

template <int Dim> class Locator {
public:
  explicit Locator(const Discretisation<Dim>& space)
      : space_(&space),
        tree_(space.mesh.cell_count(), [&](Index cell) { return reached_box(space, cell); }) {}

  /// Nothing if the point is outside by more than the smooth map moved the boundary.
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
      __builtin_prefetch(space_->slots[cell].data()); // An evaluation needs these next.
      __builtin_prefetch(&space_->slots[cell].back());
      __builtin_prefetch(&space_->knots[cell]);
      if (const auto found = locate_in_cell(space_->mesh, cell, point);
          found.distance < best.distance) {
        best = found;
      }
    }
    if (best.distance == 0 ||
        (best.cell != no_index && best.distance <= reach(*space_, box(*space_, best.cell)))) {
      return best;
    }
    return std::nullopt;
  }

private:
  static Box<Dim> box(const Discretisation<Dim>& space, Index cell) {
    Box<Dim> result;
    for (const Index node :
         space.mesh.is_curved(cell) ? space.cell_nodes[cell] : space.mesh.cell(cell)) {
      result.extend(space.points[node]);
    }
    return result;
  }

  static double reach(const Discretisation<Dim>& space, const Box<Dim>& box) {
    return 3 * space.boundary_shift + 1e-5 * (box.max - box.min).norm();
  }

  static Box<Dim> reached_box(const Discretisation<Dim>& space, Index cell) {
    const auto facets = space.topology.cell_facets[cell];
    const bool outer = std::any_of(facets.begin(), facets.end(),
                                   [&](Index facet) { return space.topology.is_boundary(facet); });
    const Box<Dim> tight = box(space, cell);
    return outer ? widened(tight, reach(space, tight)) : tight;
  }

  const Discretisation<Dim>* space_;
  BoxTree<Dim> tree_;
};

} // namespace polyspline::detail
