/// \file
/// A linear problem with its loads and fixed values in place, whose matrix can be had element by
/// element. Component a of unknown i is entry `i * components + a` of every vector.
#pragma once

#include <polyspline/assembly/applied_conditions.hpp>
#include <polyspline/assembly/cell_batch.hpp>
#include <polyspline/assembly/matrix_builder.hpp>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A function for each material.
using Source = std::vector<Function>;

/// The loops over the blocks that are not Bernstein, compiled for their policies.
template <int Dim> struct BlockLoops {
  std::function<void(const FormTable<Dim>&, const ElementSink&)> matrices;
  std::function<void(const Source&, int components, Eigen::VectorXd& load)> loads;
};

template <int Dim> struct Problem : AppliedConditions {
  std::shared_ptr<const Discretisation<Dim>> space;
  FormTable<Dim> form;
  BlockLoops<Dim> blocks;
  double seconds = 0;

  [[nodiscard]] int components() const { return form.components(); }
  [[nodiscard]] Index size() const { return space->dofs.size() * components(); }

  /// Gives `sink` every element but the plain cells.
  void irregular_matrices(const ElementSink& sink) const {
    tensor_matrices(*space, form, space->linked, sink);
    blocks.matrices(form, sink);
    for (Index spring = 0; spring < spring_slots.size(); ++spring) {
      sink(spring_slots[spring], spring_matrices[spring].data(), 0);
    }
  }

  /// An empty matrix with room for the springs and for the cells that `include(cell)`.
  template <class Include>
  MatrixBuilder matrix_builder(const Include& include,
                               const MatrixBuilder::Storage& storage = {}) const {
    const Index cells = space->mesh.cell_count();
    const auto elements = Jagged<Index>::generate(
        cells + spring_slots.size(),
        [&](Index i, auto& dofs, int) {
          if (i < cells && !include(i)) {
            return;
          }
          const auto before = std::ssize(dofs);
          const auto slots = i < cells ? space->slots[i] : spring_slots[i - cells];
          for (const Index slot : slots) {
            space->dofs.expand(slot, [&](Index dof, double /*weight*/) { dofs.push_back(dof); });
          }
          if (std::ssize(dofs) - before > count(slots)) {
            std::sort(dofs.begin() + before, dofs.end());
            dofs.erase(std::unique(dofs.begin() + before, dofs.end()), dofs.end());
          }
        },
        128);
    return MatrixBuilder(elements, space->dofs.size(), components(), storage);
  }

  /// The sink that adds elements to a builder of this problem's unknowns.
  ElementSink sink(MatrixBuilder& builder) const {
    return [&builder, &dofs = space->dofs](std::span<const Index> slots, const double* matrix,
                                           int thread) {
      builder.add(
          slots, [&](Index slot, const auto& visit) { dofs.expand(slot, visit); }, matrix, thread);
    };
  }
};

/// The matrix of the form and the springs, before any unknown is fixed.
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
