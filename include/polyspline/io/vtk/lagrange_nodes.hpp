/// \file
/// The order of the nodes in VTK's Lagrange cells: the corners, then those inside each edge, each
/// face and the cell. The quadratic cells have the same order.
#pragma once

#include <polyspline/basis/lattice.hpp>
#include <polyspline/mesh/import/cell_type.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace polyspline::detail {

/// The lattice point of each node of a quadrilateral or a hexahedron. The last two edges of a hex
/// are those of files of version 1.0.
inline std::vector<Lattice> vtk_tensor_nodes(int dimension, int degree) {
  std::vector<int> parts(node_in_net<2>.begin(), node_in_net<2>.end());
  if (dimension == 3) {
    parts.assign(node_in_net<3>.begin(), node_in_net<3>.end());
    std::swap(parts[18], parts[19]);
  }
  std::vector<Lattice> nodes;
  for (const int part : parts) {
    for (int i = 0; i < power(degree + 1, dimension); ++i) {
      if (const Lattice at = lattice_at(i, degree + 1); position_in_net(at, degree) == part) {
        nodes.push_back(at);
      }
    }
  }
  return nodes;
}

/// Appends the nodes of the simplex with these corners, each of which is `degree` steps from the
/// others. Those inside a face or the cell form a smaller simplex.
inline void append_simplex_nodes(const std::vector<Lattice>& corners, int degree,
                                 std::vector<Lattice>& nodes) {
  const int size = count(corners);
  nodes.insert(nodes.end(), corners.begin(), corners.begin() + (degree == 0 ? 1 : size));
  const auto moved = [&](Lattice at, int from, int to, int steps) {
    for (int axis = 0; axis < 3; ++axis) {
      at[axis] += steps * (corners[to][axis] - corners[from][axis]) / degree;
    }
    return at;
  };
  constexpr std::array<std::array<int, 2>, 6> edges{
      {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};
  for (int edge = 0; edge < size * (size - 1) / 2; ++edge) {
    for (int step = 1; step < degree; ++step) {
      nodes.push_back(moved(corners[edges[edge][0]], edges[edge][0], edges[edge][1], step));
    }
  }
  using Parts = std::vector<std::vector<int>>;
  for (const auto& part : size == 3
                              ? Parts{{0, 1, 2}}
                              : Parts{{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}, {0, 1, 2, 3}}) {
    if (degree >= count(part)) {
      std::vector<Lattice> inner;
      for (const int from : part) {
        Lattice& at = inner.emplace_back(corners[from]);
        for (const int to : part) {
          at = moved(at, from, to, 1);
        }
      }
      append_simplex_nodes(inner, degree - count(part), nodes);
    }
  }
}

/// The lattice point of each node of a triangle or a tetrahedron.
inline std::vector<Lattice> vtk_simplex_nodes(int dimension, int degree) {
  std::vector<Lattice> corners{{0, 0, 0}, {degree, 0, 0}, {0, degree, 0}, {0, 0, degree}};
  corners.resize(dimension + 1);
  std::vector<Lattice> nodes;
  append_simplex_nodes(corners, degree, nodes);
  return nodes;
}

} // namespace polyspline::detail
