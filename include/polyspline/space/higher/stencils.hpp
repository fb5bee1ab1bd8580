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
      : space_(space), points_(points), links_(links), free_(free), degree_(space.degree) {}

  /// Sets the local indices of the tensor cells. Some are `no_index` where there is no stencil.
  void find() {
    for (int outer = 0; outer <= Dim; ++outer) {
      std::array<std::vector<Place>, net_size<Dim>> parts; // By the entity that they lie on.
      for (int i = 0; i < space_.sweeps->size; ++i) {
        const Lattice at = lattice_at(i, degree_ + 1);
        if (std::count_if(at.begin(), at.begin() + Dim, [&](int k) { return k % degree_ == 0; }) ==
            outer) {
          parts[position_in_net(at, degree_)].push_back({i, at});
        }
      }
      parallel_for(space_.mesh.cell_count(), [&](Index cell) {
        if (space_.mesh.shape(cell) == Shape::tensor) {
          find_layer(cell, parts);
        }
      });
    }
  }

private:
  struct Place {
    int position;
    Lattice at;
  };

  /// Whether two sets of knots agree, where `side_of` names the other's side for one's own.
  template <class Side>
  bool has_knots(const double* own, const double* beyond, const Side& side_of) const {
    for (int k = 0; k < 2 * Dim * (degree_ - 1); ++k) {
      if (const int side = side_of(k % (2 * Dim));
          side >= 0 && !is_same_knot(own[k], beyond[k - k % (2 * Dim) + side])) {
        return false;
      }
    }
    return true;
  }

  void find_layer(Index cell, const std::array<std::vector<Place>, net_size<Dim>>& parts) {
    const Index entity = space_.topology.cell_entity(cell);
    const Link* links = links_.of(space_.dofs.constraints[entity].a);
    const auto unknowns = space_.local_indices[cell];
    std::array<const Index*, 2 * std::size_t{Dim}> neighbours{};
    for (int part = 0; part < net_size<Dim>; ++part) {
      if (parts[part].empty()) {
        continue;
      }
      int side = no_index;
      for (int axis = 0; axis < Dim; ++axis) {
        const int at = parts[part][0].at[axis];
        side = at % degree_ == 0 && links[2 * axis + at / degree_] ? 2 * axis + at / degree_ : side;
      }
      if (side == no_index) {
        take_own(cell, space_.cell_entities[cell][part], parts[part]);
        continue;
      }
      const Link& link = links[side];
      if (neighbours[side] == nullptr &&
          has_knots(points_.knots(entity), points_.knots(free_[link.other]),
                    [&](int own) { return own / 2 == side / 2 ? no_index : link.side(own); })) {
        neighbours[side] =
            space_.local_indices[free_[link.other] - space_.topology.first[Dim]].data();
      }
      for (auto [position, at] : parts[part]) {
        at[side / 2] = link.is_full == (side % 2 == 1) ? degree_ - 1 : 1;
        unknowns[position] = neighbours[side] == nullptr
                                 ? no_index
                                 : neighbours[side][link.position(at, Dim, degree_ + 1)];
      }
    }
  }

  /// Takes the control points of the cell itself, or of an entity on its border.
  void take_own(Index cell, Index entity, const std::vector<Place>& places) {
    const Index whole = space_.topology.cell_entity(cell);
    const auto unknowns = space_.local_indices[cell];
    if (entity == whole) {
      for (int slot = 0; slot < count(places); ++slot) {
        unknowns[places[slot].position] = points_.unknown_in(entity, slot);
      }
      return;
    }
    const EntityFrame corners = frame_of(space_, whole);
    const EntityFrame own = frame_of(space_, entity);
    std::array<int, 2 * std::size_t{Dim}> sides; // The entity's, for each of the cell's.
    sides.fill(no_index);
    const auto origin = static_cast<unsigned>(corners.find(own.vertices[0]));
    for (int axis = 0; axis < own.dimension; ++axis) {
      const unsigned bit = origin ^ static_cast<unsigned>(corners.find(own.vertices[1 << axis]));
      const int side = 2 * std::countr_zero(bit) + int{(origin & bit) != 0};
      sides[side] = 2 * axis;
      sides[side ^ 1] = 2 * axis + 1;
    }
    const bool fits = space_.dofs.constraints[entity].is_free() &&
                      has_knots(points_.knots(whole), points_.knots(entity),
                                [&](int side) { return sides[side]; });
    for (const auto& [position, at] : places) {
      Lattice there{};
      for (int axis = 0; axis < Dim; ++axis) {
        if (const int side = sides[2 * axis]; side != no_index) {
          there[side / 2] = side % 2 == 0 ? at[axis] : degree_ - at[axis];
        }
      }
      unknowns[position] = fits ? points_.unknown_in(entity, own.slot(there, degree_)) : no_index;
    }
  }

  Discretisation<Dim>& space_;
  const ControlPoints<Dim>& points_;
  const Links<Dim>& links_;
  const Buffer<Index>& free_;
  int degree_;
};

} // namespace polyspline::detail
