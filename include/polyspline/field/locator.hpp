/// \file
/// Finds the cell that holds a point, and the point's place in it.
#pragma once

#include <polyspline/field/box_tree.hpp>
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
  const Point<Dim>& origin = mesh.vertex(corners[0]);
  const Net<Dim>* curved =
      mesh.is_curved(cell) ? &mesh.arrays().nets[mesh.arrays().net_of[cell]] : nullptr;
  std::array<Point<Dim>, corner_count<Dim>> offsets;
  for (int corner = 0; corner < corner_count<Dim>; ++corner) {
    offsets[corner] = mesh.vertex(corners[corner]) - origin;
  }
  const Point<Dim> target = curved != nullptr ? point : Point<Dim>(point - origin);
  const auto map = [&](const Point<Dim>& t) {
    return curved != nullptr ? evaluate_net(curved->data(), t)
                             : evaluate_multilinear(offsets.data(), t);
  };
  Point<Dim> t = Point<Dim>::Constant(0.5);
  for (int step = 0; step < 30; ++step) {
    const auto at = map(t);
    const Point<Dim> change = inverse<Dim>(at.derivative) * (target - at.value);
    const double size = change.cwiseAbs().maxCoeff();
    if (!std::isfinite(size)) {
      break;
    }
    t = (t + change / std::max(1.0, 2 * size)).cwiseMax(-0.5).cwiseMin(1.5);
    if (size < 1e-7) { // The error is now the square of that.
      const Point<Dim> nearest = t.cwiseMax(0).cwiseMin(1);
      return {cell, t, nearest == t ? 0 : (map(nearest).value - target).norm()};
    }
  }
  t = t.cwiseMax(0).cwiseMin(1);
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
        const Point<Dim> normal =
            area_vector<Dim>(
                (edges.template leftCols<Dim - 1>().colwise() - edges.col(Dim - 1)).eval())
                .normalized();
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
  explicit Locator(const Discretisation<Dim>& space) : space_(&space), tree_(boxes(space)) {}

  /// Nothing if the point is outside by more than the smooth map moved the boundary.
  [[nodiscard]] std::optional<Location<Dim>> find(const Point<Dim>& point) const {
    Location<Dim> best;
    const bool inside = point.allFinite() && tree_.find(point, [&](Index cell) {
      if (const auto found = locate_in_cell(space_->mesh, cell, point);
          found.distance < best.distance && space_->owns_cell(cell)) {
        best = found;
      }
      return best.distance == 0;
    });
    if (inside ||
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

  static std::vector<Box<Dim>> boxes(const Discretisation<Dim>& space) {
    std::vector<Box<Dim>> result(space.mesh.cell_count());
    parallel_for(count(result), [&](Index cell) {
      const auto facets = space.topology.cell_facets[cell];
      const bool outer = std::any_of(facets.begin(), facets.end(),
                                     [&](Index f) { return space.topology.is_boundary(f); });
      const Box<Dim> tight = box(space, cell);
      const double margin = outer ? reach(space, tight) : 0;
      result[cell] = {tight.min.array() - margin, tight.max.array() + margin};
    });
    return result;
  }

  const Discretisation<Dim>* space_;
  BoxTree<Dim> tree_;
};

} // namespace polyspline::detail
