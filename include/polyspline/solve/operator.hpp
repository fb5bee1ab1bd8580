/// \file
/// The matrix of a symmetric problem as an operator: the plain cells without a matrix, the rest
/// stored, and beside them the matrix of the multilinear functions for multigrid.
#pragma once

#include <polyspline/solve/cell_operator.hpp>

#include <optional>

namespace polyspline::detail {

template <int Dim> struct Operator {
  int components;
  std::optional<CellOperator<Dim>> cells;
  Sparse rest;
  Eigen::VectorXd diagonal;
  Sparse multilinear; ///< Over the vertices. No value in it is fixed.

  explicit Operator(const Problem<Dim>& problem);

  /// `y -= A x`, over all unknowns, fixed ones too.
  template <class T> void subtract(const T* x, T* y) const {
    if (components == 1) {
      cells->template subtract<T, 1>(x, y);
    } else if constexpr (std::is_same_v<T, double>) { // Vector problems are solved in double only.
      cells->template subtract<T, Dim>(x, y);
    }
    if (!rest.values.empty()) {
      rest.apply(x, [&](Index row, T sum) { y[row] -= sum; });
    }
  }
};

template <int Dim>
Operator<Dim>::Operator(const Problem<Dim>& problem)
    : components(problem.components()), diagonal(Eigen::VectorXd::Zero(problem.size())) {
  report_progress("assembling the operator");
  const Discretisation<Dim>& space = *problem.space;
  MatrixBuilder coarse(space.mesh.arrays().cells, space.mesh.vertex_count(), components);
  std::vector<char> stored(space.mesh.cell_count(), 1);
  cells.emplace(problem, diagonal, coarse);
  for (const Index cell : space.plain.cells) {
    stored[cell] = 0;
  }
  if (count(space.plain.cells) < space.mesh.cell_count() || !problem.spring_slots.empty()) {
    MatrixBuilder fine = problem.matrix_builder([&](Index cell) { return stored[cell] != 0; });
    const ElementSink to_fine = problem.sink(fine);
    const ElementSink to_both = [&](std::span<const Index> slots, const double* matrix,
                                    int thread) {
      to_fine(slots, matrix, thread);
      coarse.add(
          slots,
          [&](Index slot, const auto& visit) {
            for_each_vertex(space, space.dofs.node(slot), visit);
          },
          matrix, thread);
    };
    problem.irregular_matrices(to_both);
    rest = fine.take();
    parallel_for(rest.rows(), [&](Index row) { diagonal[row] += rest.diagonal(row); });
  }
  multilinear = coarse.take();
}

} // namespace polyspline::detail
