/// \file
/// The continuous bubbles on the mesh of a space. A quad, a hex or a simplex is one subcell, and a
/// polytope is divided into the cones from its centre to its facets.
#pragma once

#include <polyspline/assembly/patches.hpp>
#include <polyspline/field/estimate/bubbles.hpp>
#include <polyspline/space/discretisation.hpp>

#include <array>
#include <span>
#include <vector>

namespace polyspline::detail {

/// A bubble of a shape is `sign` times this one of the mesh.
struct SignedBubble {
  Index number;
  double sign;
};

template <int Dim> struct Subcell {
  Index cell = no_index;
  const BubbleTable<Dim>* table = nullptr;
  Net<Dim> map;
  double orientation = 1; ///< Times the Jacobian, it gives the signed measure.
  std::vector<SignedBubble> bubbles;
};

template <int Dim> class BubbleSpace {
public:
  explicit BubbleSpace(const Discretisation<Dim>& space)
      : space_(space), degree_(space.kind.unknowns == Unknowns::vertices ? 2 : space.degree + 1),
        slots_(degree_ > 3 ? 3 : 1), tensor_(true, false, degree_, space.degree + 1),
        simplex_(false, false, degree_, space.degree + 1),
        tensor_cone_(true, true, degree_, space.degree + 1),
        simplex_cone_(false, true, degree_, space.degree + 1),
        tensor_facet_(Dim - 1, true, false, degree_),
        simplex_facet_(Dim - 1, false, false, degree_),
        first_spoke_(space.mesh.cell_count() + 1, on_entity(space.topology.entity_count())) {
    for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
      const bool is_polytope = space.mesh.shape(cell) == Shape::polytope;
      first_spoke_[cell + 1] =
          first_spoke_[cell] + (is_polytope ? count(space.mesh.cell(cell)) : 0);
    }
  }

  /// Some numbers belong to no bubble.
  [[nodiscard]] Index size() const { return first_spoke_.back(); }
  /// The number of the first bubble of an edge, a face or a cell. Its others come before the
  /// next's.
  [[nodiscard]] Index on_entity(Index entity) const {
    return slots_ * (entity - space_.topology.first[1]);
  }

  /// Sums over the parts of a divided space some numbers, of which each bubble has as many.
  template <class T> void add_up(std::vector<T>& numbers) const {
    if (!space_.sharing.foreign.empty()) {
      const std::size_t width = numbers.size() / size();
      std::vector<double> all(width * slots_ * space_.topology.entity_count());
      const auto shared = std::span(all).last(width * first_spoke_[0]);
      std::copy_n(numbers.begin(), shared.size(), shared.begin());
      space_.sharing.add_up_entities(all);
      std::ranges::transform(shared, numbers.begin(), [](double sum) {
        return static_cast<T>(std::is_same_v<T, char> ? std::min(sum, 1.0) : sum);
      });
    }
  }

  /// Calls `visit()` with `subcell` set to each of a cell's in turn.
  template <class Visit>
  void for_each_subcell(Index cell, Subcell<Dim>& subcell, const Visit& visit) const {
    const Mesh<Dim>& mesh = space_.mesh;
    const Topology<Dim>& topology = space_.topology;
    subcell.cell = cell;
    if (mesh.shape(cell) != Shape::polytope) {
      const bool is_tensor = mesh.shape(cell) == Shape::tensor;
      subcell.table = is_tensor ? &tensor_ : &simplex_;
      subcell.map = is_tensor ? tensor_net(cell) : simplex_net(cell);
      subcell.orientation = 1;
      number(*subcell.table, mesh.cell(cell), cell, subcell.bubbles);
      visit();
      return;
    }
    const Point<Dim> apex = star_centre(mesh, cell);
    for (const Index facet : topology.cell_facets[cell]) {
      const Net<Dim, Dim - 1> base = facet_patch<Dim>(space_, topology.facet_entity(facet));
      for (int i = 0; i < net_size<Dim>; ++i) {
        const double radius = digit(i, net_order, Dim - 1) / double{net_degree};
        subcell.map[i] = apex + radius * (base[i % net_size<Dim - 1>] - apex);
      }
      subcell.table = is_simplex(facet) ? &simplex_cone_ : &tensor_cone_;
      subcell.orientation = (topology.facet_cells[facet][0] == cell) == (Dim == 3) ? 1 : -1;
      number(*subcell.table, corners_of(facet), cell, subcell.bubbles);
      visit();
    }
  }

  /// Lists the bubbles on a facet, and returns their shape on its `facet_patch`.
  const BubbleShape& on_facet(Index facet, std::vector<SignedBubble>& bubbles) const {
    const BubbleShape& shape = is_simplex(facet) ? simplex_facet_ : tensor_facet_;
    number(shape, corners_of(facet), no_index, bubbles);
    return shape;
  }

private:
  [[nodiscard]] bool is_simplex(Index facet) const {
    return count(space_.topology.facet_vertices[facet]) == Dim;
  }

  /// The vertices of a facet in the order of its shape's corners.
  [[nodiscard]] std::array<Index, 4> corners_of(Index facet) const {
    std::array<Index, 4> corners{};
    std::ranges::copy(space_.topology.facet_vertices[facet], corners.begin());
    if (!is_simplex(facet)) {
      std::swap(corners[2], corners[3]);
    }
    return corners;
  }

  [[nodiscard]] Net<Dim> tensor_net(Index cell) const {
    Net<Dim> result;
    std::ranges::transform(space_.cell_entities[cell], result.begin(),
                           [&](Index entity) { return space_.points[entity]; });
    return result;
  }

  [[nodiscard]] Net<Dim> simplex_net(Index cell) const {
    const SimplexMap<Dim> map(space_.mesh, cell);
    Net<Dim> result;
    for (int i = 0; i < net_size<Dim>; ++i) {
      Point<Dim> t;
      double rest = 1;
      for (int axis = Dim - 1; axis >= 0; --axis) {
        t[axis] = rest * digit(i, net_order, axis) / net_degree;
        rest -= t[axis];
      }
      result[i] = map(t).value;
    }
    values_to_coefficients<Dim>(result);
    return result;
  }

  void number(const BubbleShape& shape, std::span<const Index> corners, Index cell,
              std::vector<SignedBubble>& bubbles) const {
    bubbles.clear();
    for (const Bubble& bubble : shape.bubbles) {
      const bool is_flipped =
          bubble.is_odd() &&
          space_.sharing.precedes(corners[bubble.corners[1]], corners[bubble.corners[0]]);
      int slot = 0;
      if (bubble.corners.size() == 2 && bubble.corners[1] != shape.apex()) {
        slot = (degree_ - bubble.degree) / 2;
      } else if (bubble.corners.size() == 3 &&
                 slots_ > 1) { // By the rank of the corner with the power.
        slot = std::ranges::count_if(bubble.corners, [&](int other) {
          return space_.sharing.precedes(corners[other], corners[bubble.corners[0]]);
        });
      }
      bubbles.push_back({number_of(shape, bubble, corners, cell) + slot, is_flipped ? -1.0 : 1.0});
    }
  }

  [[nodiscard]] Index number_of(const BubbleShape& shape, const Bubble& bubble,
                                std::span<const Index> corners, Index cell) const {
    const std::vector<int>& own = bubble.corners;
    if (&shape == &tensor_) {
      const int position = (corner_in_net(own[0]) + corner_in_net(own[1])) / 2;
      return on_entity(space_.cell_entities[cell][position]);
    }
    if (own.size() == 1 || count(own) > Dim) {
      return on_entity(space_.topology.cell_entity(cell));
    }
    if (own[1] == shape.apex()) {
      const auto vertices = space_.mesh.cell(cell);
      return first_spoke_[cell] +
             static_cast<Index>(std::ranges::find(vertices, corners[own[0]]) - vertices.begin());
    }
    const std::array vertices{corners[own[0]], corners[own[1]], corners[own.back()]};
    return on_entity(space_.topology.find(std::span(vertices).first(own.size())));
  }

  const Discretisation<Dim>& space_;
  int degree_;
  int slots_; ///< The numbers for each entity.
  BubbleTable<Dim> tensor_, simplex_, tensor_cone_, simplex_cone_;
  BubbleShape tensor_facet_, simplex_facet_;
  std::vector<Index> first_spoke_; ///< For each cell: the bubbles from its centre to its vertices.
};

} // namespace polyspline::detail
