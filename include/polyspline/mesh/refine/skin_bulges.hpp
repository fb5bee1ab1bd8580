/// \file
/// Carries the curved facets of a simplex or a polytope over to its children. A quadratic on a
/// triangle or a quadrilateral is biquadratic on each of its quarters, so the shape stays exactly.
#pragma once

#include <polyspline/mesh/curve/bulges.hpp>
#include <polyspline/mesh/shell.hpp>
#include <polyspline/mesh/topology.hpp>

namespace polyspline::detail {

/// Puts the fine vertices of a coarse cell's curved facets on them, and finds the bulges between.
template <int Dim>
void refine_curved_facets(const Mesh<Dim>& coarse, const Topology<Dim>& topology, Index cell,
                          Buffer<Point<Dim>>& fine_vertices, BulgeMap<Dim>& bulges) {
  struct Vertex {
    Index number;
    Point<Dim - 1> parameter;
  };
  for_each_curved_facet(coarse, cell, [&](std::span<const Index> loop, const Patch<Dim>& patch) {
    const auto mean_of = [&](std::initializer_list<Vertex> vertices) {
      Point<Dim - 1> sum = Point<Dim - 1>::Zero();
      for (const Vertex& vertex : vertices) {
        sum += vertex.parameter;
      }
      return patch.corners[0] + patch.at(sum / count(vertices)).offset;
    };
    const auto placed = [&](Index number, const Point<Dim - 1>& parameter) {
      Vertex vertex{number, parameter};
      fine_vertices[number] = mean_of({vertex});
      return vertex;
    };
    const auto bend = [&](const Vertex& a, const Vertex& b) {
      return bulges[entity_key(std::array{a.number, b.number})] =
                 mean_of({a, b}) - (mean_of({a}) + mean_of({b})) / 2;
    };
    const auto halfway = [&](int i, int j) {
      return placed(topology.find(std::array{loop[i], loop[j]}),
                    (patch.parameter(i) + patch.parameter(j)) / 2);
    };
    if (loop.size() == 2) {
      const Vertex middle = halfway(0, 1);
      bend({loop[0], patch.parameter(0)}, middle);
      bend({loop[1], patch.parameter(1)}, middle);
      return;
    }
    const Vertex hub = placed(topology.find(loop), patch.middle());
    for (int i = 0; i < patch.size; ++i) {
      const Vertex corner{loop[i], patch.parameter(i)};
      const std::array quad{corner, halfway(i, (i + 1) % patch.size), hub,
                            halfway(i, (i + patch.size - 1) % patch.size)};
      Point<Dim> bulge = mean_of({quad[0], quad[1], quad[2], quad[3]});
      std::array<Index, 4> numbers{};
      for (int k = 0; k < 4; ++k) {
        bulge -= mean_of({quad[k]}) / 4 + bend(quad[k], quad[(k + 1) % 4]) / 2;
        numbers[k] = quad[k].number;
      }
      bulges[entity_key(numbers)] = bulge;
    }
  });
}

} // namespace polyspline::detail
