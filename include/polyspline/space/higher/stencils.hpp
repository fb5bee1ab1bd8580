/// \file
/// The cells whose coefficients form the stencil of a tensor-product spline of a degree above 2.
///
/// The inner control points of such a cell are its own. An outer one belongs to the entity on that
/// side if the cell is only continuous there, and is else one layer less outer in the neighbour.
#pragma once

#include <polyspline/space/discretisation.hpp>
#include <polyspline/space/higher/control_points.hpp>

namespace polyspline::detail {

template <int Dim> class HigherStencils {
public:
  /// `free` lists the free entities.
  HigherStencils(Discretisation<Dim>& space, const ControlPoints<Dim>& points,
                 const Links<Dim>& links, const Buffer<Index>& free)
      : space_(space), points_(points), links_(links), free_(free), degree_(space.degree),
        is_aligned_(space.mesh.cell_count()) {}

  /// Sets the local indices of the tensor cells. Some are `no_index` where there is no stencil.
  void find() {
    std::array<Part, net_size<Dim>> parts;
    for (int i = 0; i < space_.sweeps->size; ++i) {
      const Lattice at = lattice_at(i, degree_ + 1);
      Part& part = parts[position_in_net(at, degree_)];
      for (int axis = 0; axis < Dim && part.places.empty(); ++axis) {
        if (at[axis] % degree_ == 0) {
          part.sides.push_back(2 * axis + at[axis] / degree_);
        }
      }
      part.places.push_back({i, at});
    }
    for (int outer = 0; outer <= Dim; ++outer) {
      parallel_for(space_.mesh.cell_count(), [&](Index cell) {
        for (int i = 0; i < net_size<Dim> && space_.mesh.shape(cell) == Shape::tensor; ++i) {
          if (count(parts[i].sides) == outer) {
            take(cell, space_.cell_entities[cell][i], parts[i]);
          }
        }
      });
    }
  }

private:
  struct Place {
    int position;
    Lattice at;
  };
  /// The control points that go with one entity of a cell.
  struct Part {
    std::vector<Place> places;
    std::vector<int> sides; ///< Those that the entity lies on.
  };
  /// For each side of a cell, that of another entity which faces the same way, or `no_index`.
  using Sides = std::array<int, 2 * std::size_t{Dim}>;

  [[nodiscard]] bool have_same_knots(Index entity, Index other, const Sides& sides) const {
    const double* own = points_.knots(entity);
    const double* beyond = points_.knots(other);
    bool are_same = true;
    for (int k = 0; k < 2 * Dim * (degree_ - 1); k += 2 * Dim) {
      for (int side = 0; side < 2 * Dim; ++side) {
        are_same =
            are_same && (sides[side] < 0 || is_same_knot(own[k + side], beyond[k + sides[side]]));
      }
    }
    return are_same;
  }

  void take(Index cell, Index entity, const Part& part) {
    const Index whole = space_.topology.cell_entity(cell);
    const Link* links = links_.of(space_.dofs.constraints[whole].a);
    const auto linked =
        std::ranges::find_if(part.sides, [&](int side) { return bool{links[side]}; });
    Index* unknowns = space_.local_indices[cell].data();
    if (part.sides.empty()) {
      for (int slot = 0; slot < count(part.places); ++slot) {
        unknowns[part.places[slot].position] = points_.unknown_in(entity, slot);
      }
      return;
    }
    if (linked == part.sides.end()) {
      return take_from_border(cell, entity, part);
    }
    const int side = *linked;
    const Link& link = links[side];
    if (part.sides.size() == 1) {
      Sides sides;
      for (int own = 0; own < 2 * Dim; ++own) {
        sides[own] = own / 2 == side / 2 ? no_index : link.side(own);
      }
      is_aligned_[cell][side] = have_same_knots(whole, free_[link.other], sides);
    }
    std::array<int, 3> steps{}; // In the neighbour, for one along each of the cell's own axes.
    int first = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const int stride =
          std::array{1, degree_ + 1, (degree_ + 1) * (degree_ + 1)}[link.sides[axis] / 2];
      steps[axis] = link.sides[axis] % 2 == 0 ? stride : -stride;
      first += link.sides[axis] % 2 * degree_ * stride;
    }
    first +=
        std::exchange(steps[side / 2], 0) * (link.is_full == (side % 2 == 1) ? degree_ - 1 : 1);
    const Index* beyond =
        space_.local_indices[free_[link.other] - space_.topology.first[Dim]].data();
    for (const auto& [position, at] : part.places) {
      unknowns[position] =
          is_aligned_[cell][side]
              ? beyond[first + at[0] * steps[0] + at[1] * steps[1] + at[2] * steps[2]]
              : no_index;
    }
  }

  void take_from_border(Index cell, Index entity, const Part& part) {
    const Index whole = space_.topology.cell_entity(cell);
    const EntityFrame corners = frame_of(space_, whole);
    const EntityFrame own = frame_of(space_, entity);
    Sides sides;
    sides.fill(no_index);
    const auto origin = static_cast<unsigned>(corners.find(own.vertices[0]));
    for (int axis = 0; axis < own.dimension; ++axis) {
      const unsigned bit = origin ^ static_cast<unsigned>(corners.find(own.vertices[1 << axis]));
      const int side = 2 * std::countr_zero(bit) + int{(origin & bit) != 0};
      sides[side] = 2 * axis;
      sides[side ^ 1] = 2 * axis + 1;
    }
    const bool fits =
        space_.dofs.constraints[entity].is_free() && have_same_knots(whole, entity, sides);
    for (const auto& [position, at] : part.places) {
      Lattice there{};
      for (int axis = 0; axis < Dim; ++axis) {
        if (const int side = sides[2 * axis]; side != no_index) {
          there[side / 2] = side % 2 == 0 ? at[axis] : degree_ - at[axis];
        }
      }
      space_.local_indices[cell][position] =
          fits ? points_.unknown_in(entity, own.slot(there, degree_)) : no_index;
    }
  }

  Discretisation<Dim>& space_;
  const ControlPoints<Dim>& points_;
  const Links<Dim>& links_;
  const Buffer<Index>& free_;
  int degree_;
  /// For each side of each cell, whether the neighbour has its knots along the other axes.
  std::vector<std::array<bool, 2 * std::size_t{Dim}>> is_aligned_;
};

} // namespace polyspline::detail
