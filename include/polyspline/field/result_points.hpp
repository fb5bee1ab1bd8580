/// \file
/// The points at which a result is reported, and the field's values there. The result file and the
/// search for a maximum share them, and so agree.
#pragma once

#include <polyspline/field/field_data.hpp>
#include <polyspline/space/regions.hpp>

#include <vector>

namespace polyspline::detail {

/// A field on one cell: at the middles of its entities, and in a polytope then at its apex and half
/// way from there to each vertex.
template <int Dim> class CellResults {
public:
  std::vector<Point<Dim>> points;
  std::vector<FieldJet<Dim>> jets; ///< At the entities, the values are those of the traces.
  std::vector<Flux<Dim>> fluxes;

  void find_points(const Discretisation<Dim>& space, Index cell) {
    points.clear();
    if (space.mesh.shape(cell) == Shape::tensor) {
      Net<Dim> values = net(space.mesh, cell);
      coefficients_to_values<Dim>(values);
      points.assign(values.begin(), values.end());
      return;
    }
    for (const Index entity : space.cell_entities[cell]) {
      points.push_back(middle(space, entity, [&](Index part) { return space.points[part]; }));
    }
    if (space.mesh.shape(cell) == Shape::polytope) {
      const Point<Dim> apex = star_centre(space.mesh, cell);
      points.push_back(apex);
      for (const Index vertex : space.mesh.cell(cell)) {
        points.push_back((apex + space.mesh.vertex(vertex)) / 2);
      }
    }
  }

  void find_jets(const FieldData<Dim>& field, Index cell, bool gradients) {
    static const Net<Dim> reference = multilinear_net<Dim>([](int corner) {
      return Point<Dim>(
          Point<3>(digit(corner, 2, 0), digit(corner, 2, 1), digit(corner, 2, 2)).data());
    });
    const Discretisation<Dim>& space = field.space();
    find_points(space, cell);
    jets.resize(points.size());
    field.evaluate(cell, points, reference, jets.data(), gradients);
    for (Index i = 0;
         i < count(space.cell_entities[cell]) && space.mesh.shape(cell) != Shape::tensor; ++i) {
      jets[i].value = middle(space, space.cell_entities[cell][i],
                             [&](Index entity) { return field.coefficient(entity); });
    }
  }

  /// The field must have a problem.
  void find_fluxes(const FieldData<Dim>& field, Index cell) {
    find_jets(field, cell, true);
    fluxes.resize(points.size());
    field.reported_fluxes(cell, points, jets.data(), fluxes.data());
  }

private:
  /// The value of a trace in the middle of a vertex, an edge or a quadrilateral.
  template <class Coefficient>
  static Point<Dim> middle(const Discretisation<Dim>& space, Index entity,
                           const Coefficient& coefficient) {
    const Trace trace(space.topology, entity);
    Point<Dim> sum = Point<Dim>::Zero();
    for (Index i = 0; i < trace.rule->size; ++i) {
      double weight = 1;
      for (Index stride = 1; stride < trace.rule->size; stride *= net_order) {
        weight *= bernstein(0.5)[i / stride % net_order];
      }
      sum += weight * coefficient(trace.entities()[i]);
    }
    return sum;
  }
};

/// Numbers the points of the cells that this part owns. Cells of one region share the points of
/// their entities, where derived fields are their mean. Regions share none, so no stress is a
/// blend.
template <int Dim>
Jagged<Index> number_result_points(const Discretisation<Dim>& space, std::span<const Index> regions,
                                   Index& total) {
  const Mesh<Dim>& mesh = space.mesh;
  Jagged<Index> numbers = Jagged<Index>::with_lengths(mesh.cell_count(), [&](Index cell) {
    const Index inner = mesh.shape(cell) == Shape::polytope ? 1 + count(mesh.cell(cell)) : 0;
    return space.owns_cell(cell) ? count(space.cell_entities[cell]) + inner : 0;
  });
  struct Copy {
    Index region;
    Index earlier; ///< The point of the same entity in another region.
  };
  std::vector<Copy> copies;
  std::vector<Index> latest(space.topology.entity_count(), no_index);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto entities = space.cell_entities[cell];
    for (Index i = 0; i < count(numbers[cell]); ++i) {
      Index inner = no_index;
      Index& head = i < count(entities) ? latest[entities[i]] : inner;
      Index point = head;
      while (point != no_index && copies[point].region != regions[cell]) {
        point = copies[point].earlier;
      }
      if (point == no_index) {
        point = count(copies);
        copies.push_back({regions[cell], std::exchange(head, point)});
      }
      numbers[cell][i] = point;
    }
  }
  total = count(copies);
  return numbers;
}

} // namespace polyspline::detail
