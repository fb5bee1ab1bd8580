/// \file
/// A linear problem with its loads and fixed values in place, whose matrix can be had element by
/// element. Component a of unknown i is entry `i * components + a` of every vector.
#pragma once

#include <polyspline/assembly/applied_conditions.hpp>
#include <polyspline/assembly/cell_batch.hpp>
#include <polyspline/assembly/cell_integrator.hpp>
#include <polyspline/assembly/matrix_builder.hpp>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A function for each material.
using Source = std::vector<Function>;

/// The matrices of the cells that are not Bernstein and that `include(cell)`.
template <int Dim>
void tabulated_matrices(const Discretisation<Dim>& space, const FormTable<Dim>& form,
                        const std::function<bool(Index)>& include, const ElementSink& sink) {
  PerThread<CellIntegrator<Dim>> scratch;
  for (const BlockView<Dim>& block : space.blocks) {
    for_each_cell(block.schedule, [&](Index cell, int thread) {
      if (!include(cell)) {
        return;
      }
      CellIntegrator<Dim>& integrator = scratch[thread];
      integrator.cell.set(space, cell, true);
      if (!block.conforming) {
        space.cell(cell).boundary(integrator.boundary);
        block.tabulate(cell, integrator.boundary.points, integrator.boundary_table, false);
      }
      const auto at = assembly_points<Dim>(space, cell, integrator.cell.rule.points);
      sink(space.local_indices[cell], integrator.matrix(form, at, !block.conforming), thread);
    });
  }
}

template <int Dim> struct Problem : AppliedConditions {
  std::shared_ptr<const Discretisation<Dim>> space;
  FormTable<Dim> form;
  std::vector<std::string> form_warnings = {}; ///< They hold under any conditions.
  Eigen::VectorXd iterate = {}; ///< What the solution is a step from, if the load is a residual.
  double seconds = 0;

  [[nodiscard]] int components() const { return form.components(); }
  [[nodiscard]] Index size() const { return space->dofs.size() * components(); }

  /// What turns a measure at a point of a facet, or of a smaller entity, into the body's.
  [[nodiscard]] double weight(Index entity, const Point<Dim>& x) const {
    if (form.integrand().weights.empty()) {
      return 1;
    }
    const Topology<Dim>& topology = space->topology;
    const Index facet = entity - topology.first[Dim - 1];
    return form.integrand().weight(space->material[facet < 0 ? 0 : topology.facet_cells[facet][0]],
                                   x);
  }

  /// Gives `sink` every element but the plain cells.
  void irregular_matrices(const ElementSink& sink) const {
    tensor_matrices(*space, form, space->constrained, sink);
    tabulated_matrices(
        *space, form, [](Index /*cell*/) { return true; }, sink);
    boundary_elements(sink);
  }
  void boundary_elements(const ElementSink& sink) const {
    for (Index element = 0; element < boundary_indices.size(); ++element) {
      sink(boundary_indices[element], boundary_matrices[element].data(), 0);
    }
  }

  /// An empty matrix with room for the boundary matrices and for the cells that `include(cell)`.
  template <class Include>
  MatrixBuilder matrix_builder(const Include& include,
                               const MatrixBuilder::Storage& storage = {}) const {
    const Index cells = space->mesh.cell_count();
    const auto elements = Jagged<Index>::generate(
        cells + boundary_indices.size(),
        [&](Index i, auto& dofs, int) {
          if (i < cells && !include(i)) {
            return;
          }
          const auto before = std::ssize(dofs);
          const auto local_indices =
              i < cells ? space->local_indices[i] : boundary_indices[i - cells];
          for (const Index local : local_indices) {
            space->dofs.expand(local, [&](Index dof, double /*weight*/) { dofs.push_back(dof); });
          }
          if (std::ssize(dofs) - before > count(local_indices)) {
            std::sort(dofs.begin() + before, dofs.end());
            dofs.erase(std::unique(dofs.begin() + before, dofs.end()), dofs.end());
          }
        },
        128);
    return MatrixBuilder(elements, space->dofs.size(), components(), storage);
  }

  /// The sink that adds elements to a builder of this problem's unknowns.
  ElementSink sink(MatrixBuilder& builder) const {
    return [&builder, &dofs = space->dofs](std::span<const Index> local_indices,
                                           const double* matrix, int thread) {
      builder.add(
          local_indices, [&](Index local, const auto& visit) { dofs.expand(local, visit); }, matrix,
          thread);
    };
  }
};

/// A copy of a problem with another form. Its conditions stay as they were applied.
template <int Dim> Problem<Dim> with_form(const Problem<Dim>& problem, Integrand<Dim> integrand) {
  Problem<Dim> result = problem;
  result.form = FormTable<Dim>(*problem.space, std::move(integrand));
  if (!problem.form.is_symmetric()) { // The cause may be a term on faces, which stays.
    result.form.lose_symmetry();
  }
  return result;
}

/// The matrix of the form and the boundary matrices, before any unknown is fixed.
template <int Dim>
MatrixBuilder stiffness_matrix(const Problem<Dim>& problem,
                               const MatrixBuilder::Storage& storage = {}) {
  report_progress("assembling the matrix");
  MatrixBuilder builder =
      problem.matrix_builder([&](Index cell) { return problem.space->owns_cell(cell); }, storage);
  const ElementSink sink = problem.sink(builder);
  tensor_matrices(*problem.space, problem.form, problem.space->plain, sink);
  problem.irregular_matrices(sink);
  return builder;
}

} // namespace polyspline::detail
