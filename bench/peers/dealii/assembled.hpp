// A stored matrix with algebraic multigrid.
#pragma once

#include "problem.hpp"

#include <deal.II/base/work_stream.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/filtered_iterator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <Teuchos_ParameterList.hpp>

namespace peer {

inline void allocate(const Space& space, TrilinosWrappers::SparseMatrix& a) {
  const IndexSet& owned = space.dofs.locally_owned_dofs();
  DynamicSparsityPattern pattern(space.relevant);
  DoFTools::make_sparsity_pattern(space.dofs, pattern, space.zero, false);
  SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, space.relevant);
  a.reinit(owned, owned, pattern, MPI_COMM_WORLD);
}

// Stiffness matrix, and the load for u minus its boundary values.
inline void assemble(const Space& space, TrilinosWrappers::SparseMatrix& a, Vec<double>& b) {
  struct Scratch {
    explicit Scratch(const Space& s)
        : space(s),
          fe(s.mapping, s.dofs.get_fe(), QGauss<3>(s.degree + 1),
             update_values | update_gradients | update_JxW_values | update_quadrature_points),
          gradients(fe.dofs_per_cell, 3 * fe.n_quadrature_points) {}
    Scratch(const Scratch& other) : Scratch(other.space) {}
    const Space& space;
    FEValues<3> fe;
    FullMatrix<double> gradients; // Scaled by the root of the weights, so that K = G Gᵀ.
  };
  struct Local {
    FullMatrix<double> k;
    Vector<double> f;
    std::vector<types::global_dof_index> indices;
  };
  const unsigned n = space.dofs.get_fe().n_dofs_per_cell();

  const auto integrate = [&](const DoFHandler<3>::active_cell_iterator& cell, Scratch& s,
                             Local& local) {
    s.fe.reinit(cell);
    cell->get_dof_indices(local.indices);
    local.f = 0;
    for (const unsigned q : s.fe.quadrature_point_indices()) {
      const double load = franke(s.fe.quadrature_point(q)).second * s.fe.JxW(q);
      const double root = std::sqrt(s.fe.JxW(q));
      for (unsigned i = 0; i < n; ++i) {
        local.f(i) += load * s.fe.shape_value(i, q);
        for (unsigned d = 0; d < 3; ++d) {
          s.gradients(i, 3 * q + d) = root * s.fe.shape_grad(i, q)[d];
        }
      }
    }
    s.gradients.mTmult(local.k, s.gradients);
    for (unsigned j = 0; j < n; ++j) {
      if (space.zero.is_constrained(local.indices[j])) {
        const double value = space.boundary.at(local.indices[j]);
        for (unsigned i = 0; i < n; ++i) {
          local.f(i) -= value * local.k(j, i);
        }
      }
    }
  };
  const auto scatter = [&](const Local& local) {
    space.zero.distribute_local_to_global(local.k, local.indices, a);
    space.zero.distribute_local_to_global(local.f, local.indices, b);
  };
  const auto cells = space.dofs.active_cell_iterators() | IteratorFilters::LocallyOwnedCell();
  WorkStream::run(
      cells.begin(), cells.end(), integrate, scatter, Scratch(space),
      Local{FullMatrix<double>(n), Vector<double>(n), std::vector<types::global_dof_index>(n)});
  a.compress(VectorOperation::add);
  b.compress(VectorOperation::add);
}

// Smoothed aggregation (ML); systems of up to direct_size unknowns are factorised.
inline void build_amg(const TrilinosWrappers::SparseMatrix& a, int direct_size,
                      TrilinosWrappers::PreconditionAMG& amg) {
  TrilinosWrappers::PreconditionAMG::AdditionalData data;
  data.aggregation_threshold = 0.02;
  data.smoother_sweeps = 2;
  Teuchos::ParameterList parameters;
  std::unique_ptr<Epetra_MultiVector> modes;
  data.set_parameters(parameters, modes, a);
  parameters.set("coarse: max size", direct_size);
  amg.initialize(a, parameters);
}

inline Result run_assembled(const Space& space, double tolerance, Stopwatch& watch) {
  Result r;
  TrilinosWrappers::SparseMatrix a;
  allocate(space, a);
  Vec<double> b(space.dofs.locally_owned_dofs(), space.relevant, MPI_COMM_WORLD);
  r.u.reinit(b);
  r.setup = watch.lap();

  assemble(space, a, b);
  r.assemble = watch.lap();

  TrilinosWrappers::PreconditionAMG amg;
  build_amg(a, 2000, amg);
  r.iterations = solve_cg(a, r.u, b, amg, tolerance);
  space.set_boundary_values(r.u);
  r.solve = watch.lap();
  return r;
}

} // namespace peer
