/// \file
/// The smooth map in the degree of the space.
///
/// A space holds its own map, so it can be no smoother than that, and a quadratic spline is only
/// C1. So inside the body the links between cells are made full all the same, and the map is fitted
/// anew: each control point is the mean of what the cells that share it say. The boundary, the
/// other C0 interfaces, simplices and polytopes stay exactly as they were.
#pragma once

#include <polyspline/basis/tensor_map.hpp>
#include <polyspline/space/discretisation.hpp>
#include <polyspline/space/higher/fairing.hpp>
#include <polyspline/space/higher/links.hpp>

#include <vector>

namespace polyspline::detail {

/// Also marks the cells that share a vertex with a marked one.
template <int Dim> void add_ring(const Mesh<Dim>& mesh, std::vector<char>& marked) {
  std::vector<char> is_near(mesh.vertex_count());
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const Index vertex : marked[cell] != 0 ? mesh.cell(cell) : std::span<const Index>()) {
      is_near[vertex] = 1;
    }
  }
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    marked[cell] = std::ranges::any_of(mesh.cell(cell), [&](Index v) { return is_near[v] != 0; });
  }
}

/// Makes full the links between cells that are not `pinned`, and lets no pinned cell share a
/// control point that this moves. Returns whether each cell may have one, or nothing if none has.
template <int Dim>
std::vector<char> fill_links(const Discretisation<Dim>& space, const Buffer<Index>& free,
                             const std::vector<char>& pinned, Links<Dim>& links) {
  const Index first = space.topology.first[Dim];
  const auto for_each_link = [&](const auto& visit) {
    for (Index number = 0; number < count(free); ++number) {
      for (int side = 0; side < 2 * Dim && free[number] >= first; ++side) {
        if (Link& link = links.of(number)[side]) {
          visit(link, free[number] - first, free[link.other] - first);
        }
      }
    }
  };
  std::vector<char> moves;
  for_each_link([&](Link& link, Index cell, Index other) {
    if (pinned[cell] == 0 && pinned[other] == 0 && !std::exchange(link.is_full, true)) {
      moves.resize(pinned.size());
      moves[cell] = 1;
    }
  });
  if (moves.empty()) {
    return moves;
  }
  for (int ring = net_degree; ring < space.degree; ++ring) {
    add_ring(space.mesh, moves);
  }
  for_each_link([&](Link& link, Index cell, Index other) {
    link.is_full = link.is_full &&
                   (pinned[cell] == pinned[other] || moves[pinned[cell] != 0 ? other : cell] == 0);
  });
  for (Index cell = 0; cell < count(moves); ++cell) {
    moves[cell] = pinned[cell] != 0 ? 0 : moves[cell];
  }
  return moves;
}

/// Fairs the points of the cells that `move`, and gives those around them that map. Returns the
/// cells whose Jacobian that halves somewhere.
template <int Dim>
std::vector<char> adopt_own_maps(Discretisation<Dim>& space, std::vector<char> moves) {
  std::vector<char> movable(space.dofs.size());
  for (Index cell = 0; cell < count(moves); ++cell) {
    for (int slot = 0; slot < power(space.degree - 1, Dim) && moves[cell] != 0; ++slot) {
      movable[space.dofs.higher->unknown_in(space.topology.cell_entity(cell), slot)] = 1;
    }
  }
  add_ring(space.mesh, moves);
  std::vector<Index> cells;
  for (Index cell = 0; cell < count(moves); ++cell) {
    if (moves[cell] != 0) {
      cells.push_back(cell);
    }
  }
  Fairing<Dim>(space, cells, movable).apply(space.unknown_points);
  const Sweeps<Dim>& sweeps = *space.sweeps;
  space.own_maps = Jagged<Point<Dim>>::with_lengths(
      count(moves), [&](Index cell) { return moves[cell] != 0 ? sweeps.size : 0; });
  std::vector<char> is_spoilt(moves.size());
  const auto adopt = [&](Index cell) {
    if (moves[cell] == 0) {
      return;
    }
    for (int axis = 0; axis < Dim; ++axis) {
      Samples<Dim> coefficients;
      for (int i = 0; i < sweeps.size; ++i) {
        coefficients[i] = space.dofs.value(space.local_indices[cell][i],
                                           space.unknown_points[0].data() + axis, Dim);
      }
      sweeps.extract(space.knots_of(cell).data(), coefficients);
      for (int i = 0; i < sweeps.size; ++i) {
        space.own_maps[cell][i][axis] = coefficients[i];
      }
    }
    const TensorMap<Dim> fitted(space, cell);
    const Net<Dim> given = net(space.mesh, cell);
    for (int i = 0; i < sweeps.size; ++i) {
      const Lattice at = lattice_at(i, sweeps.order);
      const Point<Dim> t = Point<Dim>(Point<3>(at[0], at[1], at[2]).data()) / space.degree;
      if (!(determinant<Dim>(fitted(t).derivative) >
            determinant<Dim>(evaluate_net(given.data(), t).derivative) / 2)) {
        is_spoilt[cell] = 1;
      }
    }
  };
  parallel_for(count(moves), adopt, 64);
  return is_spoilt;
}

} // namespace polyspline::detail
