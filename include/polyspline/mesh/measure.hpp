/// \file
/// Sizes: bounding boxes, volumes and areas.
#pragma once

#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/mesh.hpp>
#include <polyspline/mesh/topology.hpp>

#include <cmath>
#include <limits>

namespace polyspline {

/// A box along the axes. A default one is empty.
template <int Dim> struct Box {
  /// The smallest coordinates.
  Point<Dim> min = Point<Dim>::Constant(std::numeric_limits<double>::infinity());
  /// The largest coordinates.
  Point<Dim> max = Point<Dim>::Constant(-std::numeric_limits<double>::infinity());

  /// Grows the box to hold a point.
  void extend(const Point<Dim>& point) {
    for (int axis = 0; axis < Dim; ++axis) {
      min[axis] = std::min(min[axis], point[axis]);
      max[axis] = std::max(max[axis], point[axis]);
    }
  }
};

/// The box around the vertices of all cells.
template <int Dim> Box<Dim> bounding_box(const Mesh<Dim>& mesh) {
  std::vector<char> used(mesh.vertex_count());
  for (const Index vertex : mesh.arrays().cells.items) {
    used[vertex] = 1;
  }
  Box<Dim> box;
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (used[vertex] != 0) {
      box.extend(mesh.vertex(vertex));
    }
  }
  return box;
}

/// Moves the minimum of the bounding box to the origin, and scales its longest side to 1.
template <int Dim> Mesh<Dim> normalize(Mesh<Dim> mesh) {
  const Box<Dim> box = bounding_box(mesh);
  const double longest = (box.max - box.min).maxCoeff();
  const auto move = [&](auto& points) {
    for (Point<Dim>& point : points) {
      point = (point - box.min) / longest;
    }
  };
  move(mesh.arrays().vertices);
  for (auto& net : mesh.arrays().nets) {
    move(net);
  }
  for (Point<Dim>& bulge : mesh.arrays().bulges.items) {
    bulge /= longest;
  }
  mesh.arrays().surface =
      detail::transformed<Dim>(std::move(mesh.arrays().surface), -box.min / longest, 1 / longest);
  return mesh;
}

namespace detail {

template <int Dim> Box<Dim> widened(const Box<Dim>& box, double margin) {
  const Point<Dim> step = Point<Dim>::Constant(margin);
  return {box.min - step, box.max + step};
}

/// The signed measure of the cone from `apex` to a straight facet. For a bilinear face it equals
/// that of the fan about the mean of the vertices, so one formula serves every face.
template <int Dim>
double cone_measure(const Mesh<Dim>& mesh, std::span<const Index> loop, const Point<Dim>& apex) {
  const auto at = [&](std::size_t i) -> Point<Dim> {
    return mesh.vertex(loop[i % loop.size()]) - apex;
  };
  if constexpr (Dim == 2) {
    return at(0).dot(area_vector<2>(at(1))) / 2;
  } else {
    Point<3> area = Point<3>::Zero();
    Point<3> sum = Point<3>::Zero();
    for (std::size_t i = 0; i < loop.size(); ++i) {
      area += cross(at(i), at(i + 1));
      sum += at(i);
    }
    return area.dot(sum) / (6.0 * count(loop));
  }
}

/// The signed area or volume of a cell.
template <int Dim> double cell_measure(const Mesh<Dim>& mesh, Index cell) {
  double sum = 0;
  if (mesh.is_curved(cell) && mesh.shape(cell) != Shape::tensor) {
    const Point<Dim> apex = mesh.vertex(mesh.cell(cell)[0]);
    for (const Patch<Dim>& patch : shell_of(mesh, cell)) {
      const Quadrature<Dim - 1>& rule = patch_rule(patch, 2);
      for (Index q = 0; q < count(rule.points); ++q) {
        const FacetPoint<Dim> point = patch.at(rule.points[q]);
        sum += rule.weights[q] / Dim * point.area().dot(patch.corners[0] - apex + point.offset);
      }
    }
  } else if (mesh.is_curved(cell)) {
    const Net<Dim> points = net(mesh, cell);
    const auto& rule = cube_rule<Dim>(net_order);
    for (Index q = 0; q < count(rule.points); ++q) {
      sum += rule.weights[q] *
             determinant<Dim>(evaluate_net(points.data(), rule.points[q]).derivative);
    }
  } else {
    const Point<Dim> apex = mesh.vertex(mesh.cell(cell)[0]);
    mesh.for_each_facet(cell, [&](auto loop) { sum += cone_measure(mesh, loop, apex); });
  }
  return sum;
}

template <int Dim> double patch_measure(const Net<Dim, Dim - 1>& patch) {
  const auto& rule = cube_rule<Dim - 1>(net_order + 1);
  double sum = 0;
  for (Index q = 0; q < count(rule.points); ++q) {
    sum += rule.weights[q] *
           area_vector<Dim>(evaluate_net(patch.data(), rule.points[q]).derivative).norm();
  }
  return sum;
}

/// The length or area of a straight facet. Parts of a fan that fold back count negatively.
template <int Dim> double loop_measure(const Mesh<Dim>& mesh, std::span<const Index> loop) {
  if constexpr (Dim == 2) {
    return (mesh.vertex(loop[1]) - mesh.vertex(loop[0])).norm();
  } else {
    const Point<3> middle = centre(mesh, loop);
    const auto at = [&](std::size_t i) -> Point<3> {
      return mesh.vertex(loop[i % loop.size()]) - middle;
    };
    Point<3> normal = Point<3>::Zero();
    for (std::size_t i = 0; i < loop.size(); ++i) {
      normal += cross(at(i), at(i + 1));
    }
    double sum = 0;
    if (loop.size() == 4) {
      const auto patch = multilinear_net<3, 2>([&](int c) { return at(c < 2 ? c : 5 - c); });
      const auto& rule = cube_rule<2>(net_order + 1);
      for (Index q = 0; q < count(rule.points); ++q) {
        const Point<3> area = area_vector<3>(evaluate_net(patch.data(), rule.points[q]).derivative);
        sum += rule.weights[q] * std::copysign(area.norm(), area.dot(normal));
      }
      return sum;
    }
    for (std::size_t i = 0; i < loop.size(); ++i) {
      const Point<3> area = cross(at(i), at(i + 1)) / 2;
      sum += std::copysign(area.norm(), area.dot(normal));
    }
    return sum;
  }
}

/// The length or area of a facet.
template <int Dim>
double facet_measure(const Mesh<Dim>& mesh, const Topology<Dim>& topology, Index facet) {
  const Index cell = topology.facet_cells[facet][0];
  const auto vertices = topology.facet_vertices[facet];
  if (!mesh.is_curved(cell)) {
    return loop_measure(mesh, vertices);
  }
  if (mesh.shape(cell) != Shape::tensor) {
    double sum = 0;
    for_each_curved_facet(mesh, cell, [&](std::span<const Index> loop, const Patch<Dim>& patch) {
      if (std::equal(loop.begin(), loop.end(), vertices.begin(), vertices.end())) {
        const Quadrature<Dim - 1>& rule = patch_rule(patch, 2);
        for (Index q = 0; q < count(rule.points); ++q) {
          sum += rule.weights[q] * patch.at(rule.points[q]).area().norm();
        }
      }
    });
    return sum > 0 ? sum : loop_measure(mesh, vertices);
  }
  const auto facets = topology.cell_facets[cell];
  const auto side =
      static_cast<int>(std::find(facets.begin(), facets.end(), facet) - facets.begin());
  const Net<Dim> points = net(mesh, cell);
  Net<Dim, Dim - 1> patch;
  for (int i = 0; i < net_size<Dim - 1>; ++i) {
    patch[i] =
        points[net_lines<Dim>[side / 2][i] + side % 2 * net_degree * power(net_order, side / 2)];
  }
  return patch_measure<Dim>(patch);
}

} // namespace detail

/// The area or volume of a mesh.
template <int Dim> double measure(const Mesh<Dim>& mesh) {
  return detail::parallel_sum(mesh.cell_count(),
                              [&](Index cell) { return detail::cell_measure(mesh, cell); });
}

/// The length or area of a mesh's boundary.
template <int Dim> double boundary_measure(const Mesh<Dim>& mesh) {
  const auto topology = detail::make_topology(mesh);
  return detail::parallel_sum(topology.facet_count(), [&](Index facet) {
    return topology.is_boundary(facet) ? detail::facet_measure(mesh, topology, facet) : 0.0;
  });
}

} // namespace polyspline
