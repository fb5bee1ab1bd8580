/// \file
/// Integrals of a solution over parts of the boundary.
#pragma once

#include <polyspline/field/field_data.hpp>

#include <vector>

namespace polyspline::detail {

/// The integral of the flux or the stress against the normal, by quadrature.
template <int Dim> Point<Dim> boundary_flux(const FieldData<Dim>& field, const Where& where) {
  const Discretisation<Dim>& space = field.space();
  const std::vector<Index> nodes = select_nodes(space, where, Dim - 1);
  std::vector<Point<Dim>> parts(nodes.size(), Point<Dim>::Zero());
  parallel_for(
      count(nodes),
      [&](Index i) {
        const Trace trace(space.topology, nodes[i]);
        const Index cell = space.topology.facet_cells[nodes[i] - space.topology.first[Dim - 1]][0];
        for (const auto& sample : trace.rule->samples) {
          const auto [position, normal, weight] = trace.map(space.points, sample);
          const Point<Dim> reference = space.mesh.shape(cell) == Shape::tensor
                                           ? locate_in_tensor(space.mesh, cell, position).reference
                                           : position;
          FieldJet<Dim> jet;
          field.evaluate(cell, {&position, 1}, {&reference, 1}, &jet);
          parts[i] += weight * field.flux(cell, position, jet).stress * normal;
        }
      },
      64);
  return std::accumulate(parts.begin(), parts.end(), Point<Dim>(Point<Dim>::Zero()));
}

/// The sum of the reactions of the unknowns that are fixed on `where`. An unknown that several
/// supports share is divided between them by the integrals of its trace.
template <int Dim> Point<Dim> boundary_reaction(const FieldData<Dim>& field, const Where& where) {
  const Discretisation<Dim>& space = field.space();
  const Problem<Dim>& problem = field.problem();
  if (field.solution().reactions.size() == 0) {
    throw InputError("only a field from `solve` knows its reactions. Use `flux` on this one.");
  }
  const std::vector<Index> nodes = select_nodes(space, where, 0);
  Point<Dim> sum = Point<Dim>::Zero();
  // An unknown belongs to the supports of the lowest dimension that hold it.
  std::vector<char> taken(problem.size());
  for (int dimension = 0; dimension < Dim; ++dimension) {
    Eigen::VectorXd selected = Eigen::VectorXd::Zero(problem.size());
    Eigen::VectorXd all = selected;
    for (const Support& support : problem.supports) {
      if (space.topology.dimension_of(support.node) != dimension) {
        continue;
      }
      const Trace trace(space.topology, support.node);
      const bool chosen = std::binary_search(nodes.begin(), nodes.end(), support.node);
      for (const auto& sample : trace.rule->samples) {
        const double weight = trace.map(space.points, sample).weight;
        for (int i = 0; i < trace.rule->size; ++i) {
          space.dofs.expand(space.dofs.slot(trace.nodes()[i]), [&](Index dof, double share) {
            const Index row = dof * field.components() + support.component;
            all[row] += share * weight * sample.values[i];
            selected[row] += chosen ? share * weight * sample.values[i] : 0;
          });
        }
      }
    }
    space.sharing.add_up(entries_of(all));
    for (Index row = 0; row < problem.size(); ++row) {
      if (all[row] > 0 && std::exchange(taken[row], 1) == 0) {
        sum[row % field.components()] += field.solution().reactions[row] * selected[row] / all[row];
      }
    }
  }
  return sum;
}

} // namespace polyspline::detail
