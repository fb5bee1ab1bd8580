/// \file
/// The points at which a result is reported, and the field's values there. The result file and the
/// search for a maximum share them, and so agree.
#pragma once

#include <polyspline/field/field_data.hpp>
#include <polyspline/space/regions.hpp>

#include <vector>

namespace polyspline::detail {

/// The lattice points inside the cones from a polytope's apex to its facets. Each is the mean of
/// some vertices, which may repeat, and of the apex for the rest of the degree.
template <int Dim> class ConePoints {
public:
  using Name = std::array<Index, most_degree - 1>; ///< Its vertices in order, after any `no_index`.

  std::vector<Name> names;

  /// Calls `visit(facet, corners)` on the simplices that the facets of a polytope are cut into.
  template <class Visit>
  static void for_each_base(const Skeleton<Dim>& skeleton, Index cell, const Visit& visit) {
    Index side = 0;
    skeleton.mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      const Index facet = skeleton.topology.cell_facets[cell][side++];
      for (Index i = 1; i + Dim - 1 <= count(loop); ++i) {
        visit(facet, EntityFrame{{loop[0], loop[i], loop[i + Dim - 2]}, Dim - 1, false});
      }
    });
  }

  /// `at` has the weights of the corners of a base. They must sum to less than the degree.
  static Name name_of(const EntityFrame& base, const Lattice& at) {
    Name name;
    name.fill(no_index);
    for (int corner = 0, next = 0; corner < Dim; next += at[corner++]) {
      std::fill_n(name.begin() + next, at[corner], base.vertices[corner]);
    }
    std::ranges::sort(name);
    return name;
  }

  void find(const Skeleton<Dim>& skeleton, Index cell) {
    names.clear();
    for_each_base(skeleton, cell, [&](Index /*facet*/, const EntityFrame& base) {
      for (int k = 0; k < power(skeleton.degree, Dim); ++k) {
        if (const Lattice at = lattice_at(k, skeleton.degree);
            at[0] + at[1] + at[2] < skeleton.degree) {
          names.push_back(name_of(base, at));
        }
      }
    });
    std::ranges::sort(names);
    names.erase(std::unique(names.begin(), names.end()), names.end());
  }
};

/// The number of a cell's coefficients that have a result point: all but those inside a polytope.
template <int Dim> Index shown_coefficients(const Skeleton<Dim>& skeleton, Index cell) {
  const bool is_polytope = skeleton.mesh.shape(cell) == Shape::polytope;
  return coefficient_count(skeleton, cell) -
         (is_polytope ? monomial_count(Dim, skeleton.degree - Dim - 1) : 0);
}

/// A field on one cell: at the lattice points of its coefficients, and in a polytope then at its
/// `ConePoints`.
template <int Dim> class CellResults {
public:
  std::vector<Point<Dim>> points;
  std::vector<FieldJet<Dim>> jets; ///< On the cell's boundary, the values are those of the traces.
  std::vector<Flux<Dim>> fluxes;

  /// `layout` has the field's cells, and gives the degree of the lattice.
  explicit CellResults(const Skeleton<Dim>& layout) : layout_(&layout) {
    for (int i = 0; i < power(layout.degree + 1, Dim); ++i) {
      reference_.push_back(parameters<Dim>(lattice_at(i, layout.degree + 1)));
    }
  }

  void find_points(const Discretisation<Dim>& space, Index cell) {
    points.clear();
    if (space.mesh.shape(cell) == Shape::tensor) {
      const TensorMap<Dim> map(space, cell);
      for (const Point<Dim>& t : reference_) {
        points.push_back(map(t).value);
      }
      return;
    }
    for_each_place(cell, [&](Index /*i*/, Index entity, const Lattice& at) {
      if (entity >= space.topology.first[Dim]) {
        return points.push_back(SimplexMap<Dim>(space.mesh, cell)(parameters<Dim>(at)).value);
      }
      const Trace trace = Trace::of_map(space.topology, entity);
      const TraceValues shares = trace.rule->jets(parameters<2>(at))[0];
      Point<Dim> sum = Point<Dim>::Zero();
      for (int i = 0; i < trace.rule->parts; ++i) {
        sum += shares[i] * space.points[trace.entities()[i]];
      }
      points.push_back(sum);
    });
    if (space.mesh.shape(cell) == Shape::polytope) {
      const Point<Dim> apex = star_centre(space.mesh, cell);
      cones_.find(*layout_, cell);
      for (const auto& name : cones_.names) {
        Point<Dim> sum = Point<Dim>::Zero();
        for (const Index vertex : name) {
          sum += vertex == no_index ? Point<Dim>(Point<Dim>::Zero())
                                    : space.mesh.vertex(vertex) - apex;
        }
        points.push_back(apex + sum / layout_->degree);
      }
    }
  }

  void find_jets(const FieldData<Dim>& field, Index cell, bool gradients) {
    const Discretisation<Dim>& space = field.space();
    find_points(space, cell);
    jets.resize(points.size());
    field.evaluate(cell, points, reference_, jets.data(), gradients);
    if (space.mesh.shape(cell) != Shape::tensor) {
      for_each_place(cell, [&](Index i, Index entity, const Lattice& at) {
        if (entity < space.topology.first[Dim]) {
          const typename FieldData<Dim>::OnTrace u(field, entity);
          jets[i].value = u(u.trace.rule->jets(parameters<2>(at))[0]);
        }
      });
    }
  }

  /// The field must have a problem.
  void find_fluxes(const FieldData<Dim>& field, Index cell) {
    find_jets(field, cell, true);
    fluxes.resize(points.size());
    field.reported_fluxes(cell, points, jets.data(), fluxes.data());
  }

private:
  template <int K> [[nodiscard]] Point<K> parameters(const Lattice& at) const {
    return Point<K>(Point<3>(at[0], at[1], at[2]).data()) / layout_->degree;
  }

  /// Calls `visit(i, entity, at)` on the coefficients of a simplex or a polytope.
  template <class Visit> void for_each_place(Index cell, const Visit& visit) const {
    const Index entities = layout_->topology.entity_count();
    for (Index i = 0; i < shown_coefficients(*layout_, cell); ++i) {
      const Index coefficient = cell_coefficient(*layout_, cell, i);
      Lattice at = lattice_at(coefficient / entities, layout_->degree - 1, 1);
      std::fill(at.begin() + layout_->topology.dimension_of(coefficient % entities), at.end(), 0);
      visit(i, coefficient % entities, at);
    }
  }

  const Skeleton<Dim>* layout_;
  std::vector<Point<Dim>> reference_;
  ConePoints<Dim> cones_;
};

/// Numbers the points of the cells that this part owns. Cells of one region share the points of
/// their coefficients, where derived fields are their mean. Regions share none, so no stress is a
/// blend.
template <int Dim>
Jagged<Index> number_result_points(const Discretisation<Dim>& space, std::span<const Index> regions,
                                   Index& total) {
  const Mesh<Dim>& mesh = space.mesh;
  Jagged<Index> numbers =
      Jagged<Index>::generate(mesh.cell_count(), [&](Index cell, auto& list, int) {
        if (!space.owns_cell(cell)) {
          return;
        }
        for (Index i = 0, size = shown_coefficients(space, cell); i < size; ++i) {
          list.push_back(cell_coefficient(space, cell, i));
        }
        if (mesh.shape(cell) == Shape::polytope) {
          ConePoints<Dim> cones;
          cones.find(space, cell);
          list.resize(list.size() + cones.names.size(), no_index);
        }
      });
  struct Copy {
    Index region;
    Index earlier; ///< The point of the same coefficient in another region.
  };
  std::vector<Copy> copies;
  std::vector<Index> latest(space.topology.entity_count() * power(space.degree - 1, Dim), no_index);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (Index& number : numbers[cell]) {
      Index inner = no_index;
      Index& head = number != no_index ? latest[number] : inner;
      number = head;
      while (number != no_index && copies[number].region != regions[cell]) {
        number = copies[number].earlier;
      }
      if (number == no_index) {
        number = count(copies);
        copies.push_back({regions[cell], std::exchange(head, number)});
      }
    }
  }
  total = count(copies);
  return numbers;
}

} // namespace polyspline::detail
