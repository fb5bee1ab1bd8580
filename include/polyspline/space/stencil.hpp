/// \file
/// Recognises the cells whose coefficients form the stencil of a tensor-product spline.
///
/// In such a stencil, the coefficient on k smooth sides of the cell is a mean of 2^k control
/// points. All but one of them belong to positions nearer the cell's middle, and the last is its
/// own.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/space/dof_map.hpp>

#include <array>
#include <span>

namespace polyspline::detail {

/// The control point of a position, as an entity, or `no_index` if the stencil fails there. `steps`
/// lead towards the middle across its K smooth sides, and `control` is known for where they lead.
template <int K>
[[gnu::always_inline]] inline Index control_point(const Buffer<Constraint>& constraints,
                                                  const Index* entities, const Index* control,
                                                  const int* steps) {
  const Constraint& constraint = constraints[*entities];
  // One half of the mean is the cell's own coefficient, a step further in.
  int inward = 0;
  while (inward < K && entities[steps[inward]] != constraint.a &&
         entities[steps[inward]] != constraint.b) {
    ++inward;
  }
  if (!constraint.is_mean() || inward == K) {
    return no_index;
  }
  // The other half lies beyond that side. It must be made of the control points that the other
  // steps lead to, and of one more.
  constexpr int size = corner_count<K - 1>;
  std::array<Index, size> parts{entities[steps[inward]] == constraint.a ? constraint.b
                                                                        : constraint.a};
#pragma GCC unroll 2
  for (int known = 1; known < size; known *= 2) {
#pragma GCC unroll 2
    for (int i = 0; i < known; ++i) {
      const Constraint& part = constraints[parts[i]];
      if (!part.is_mean()) {
        return no_index;
      }
      parts[i] = part.a;
      parts[known + i] = part.b;
    }
  }
#pragma GCC unroll 3
  for (int subset = 1; subset < size; ++subset) {
    const int offset =
        subset % 2 * steps[inward == 0 ? 1 : 0] + subset / 2 * steps[inward == 2 ? 1 : 2];
    const int last = size - subset;
    bool found = parts[last] == control[offset];
#pragma GCC unroll 3
    for (int i = 0; i < last; ++i) {
      const bool is_it = !found && parts[i] == control[offset];
      parts[i] = is_it ? parts[last] : parts[i];
      found = found || is_it;
    }
    if (!found) {
      return no_index;
    }
  }
  return parts[0];
}

/// Writes the knots and the control points of a cell with the net `entities`, if it has them.
template <int Dim>
bool find_stencil(const DofMap& dofs, std::span<const Index> entities, Knots<Dim>& knots,
                  std::span<Index> unknowns) {
  constexpr int middle = net_size<Dim> / 2;
  std::array<bool, 2 * std::size_t{Dim}> smooth{};
  for (int side = 0; side < 2 * Dim; ++side) {
    const Constraint& constraint =
        dofs.constraints[entities[middle + (side % 2 * 2 - 1) * power(net_order, side / 2)]];
    smooth[side] = constraint.is_mean();
    const double beyond =
        constraint.a == entities[middle] ? constraint.share : 1 - constraint.share;
    knots[side] = smooth[side] ? beyond : 1;
  }
  std::array<Index, net_size<Dim>> control{};
#pragma GCC unroll 27
  for (int turn = 0; turn < net_size<Dim>; ++turn) { // Along each axis, the middle comes first.
    int i = middle;
    int sides = 0;
    std::array<int, 3> steps{};
#pragma GCC unroll 3
    for (int axis = 0; axis < Dim; ++axis) {
      if (const int side = digit(turn, net_order, axis) - 1; side >= 0) {
        const int outward = (2 * side - 1) * power(net_order, axis);
        i += outward;
        if (smooth[2 * axis + side]) {
          steps[sides++] = -outward;
        }
      }
    }
    control[i] =
        sides == 0   ? entities[i]
        : sides == 1 ? control_point<1>(dofs.constraints, &entities[i], &control[i], steps.data())
        : sides == 2 ? control_point<2>(dofs.constraints, &entities[i], &control[i], steps.data())
                     : control_point<3>(dofs.constraints, &entities[i], &control[i], steps.data());
    if (control[i] == no_index || !dofs.constraints[control[i]].is_free()) {
      return false;
    }
    unknowns[i] = dofs.constraints[control[i]].a;
  }
  return true;
}

} // namespace polyspline::detail
