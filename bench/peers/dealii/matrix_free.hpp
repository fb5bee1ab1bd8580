// A matrix-free operator with geometric multigrid, whose coarsest level is assembled.
#pragma once

#include "assembled.hpp"

#include <deal.II/lac/precondition.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.h>

#include <deque>

namespace peer {

// The Laplacian on vectors that vanish on the boundary.
template <typename T> class Laplacian : public Subscriptor {
public:
  using value_type = T;
  using Hook = std::function<void(unsigned, unsigned)>;

  Laplacian(const Space& space, UpdateFlags extra = update_default) : degree(space.degree) {
    constraints.copy_from(space.zero);
    typename MatrixFree<3, T>::AdditionalData options;
    options.tasks_parallel_scheme =
        MultithreadInfo::n_threads() > 1 ? options.partition_partition : options.none;
    options.mapping_update_flags = update_gradients | update_JxW_values | extra;
    data.reinit(space.mapping, space.dofs, constraints, QGauss<1>(degree + 1), options);
  }

  types::global_dof_index m() const { return data.get_vector_partitioner()->size(); }
  T el(unsigned, unsigned) const { throw std::logic_error("no matrix entries"); }

  void vmult(Vec<T>& y, const Vec<T>& x) const {
    data.cell_loop(&Laplacian::apply, this, y, x, true);
  }

  // Lets the Chebyshev smoother fuse its vector updates into the cell loop.
  void vmult(Vec<T>& y, const Vec<T>& x, const Hook& before, const Hook& after) const {
    data.cell_loop(&Laplacian::apply, this, y, x, before, after);
  }

  void inverse_diagonal(Vec<T>& d) const {
    data.initialize_dof_vector(d);
    for_cells({0, data.n_cell_batches()}, [&](auto& fe) {
      constexpr unsigned n = std::decay_t<decltype(fe)>::static_dofs_per_cell;
      std::array<VectorizedArray<T>, n> diagonal;
      for (unsigned i = 0; i < n; ++i) {
        for (unsigned j = 0; j < n; ++j) {
          fe.begin_dof_values()[j] = T(i == j);
        }
        fe.evaluate(EvaluationFlags::gradients);
        for (unsigned q = 0; q < fe.n_q_points; ++q) {
          fe.submit_gradient(fe.get_gradient(q), q);
        }
        fe.integrate(EvaluationFlags::gradients);
        diagonal[i] = fe.begin_dof_values()[i];
      }
      std::copy(diagonal.begin(), diagonal.end(), fe.begin_dof_values());
      fe.distribute_local_to_global(d);
    });
    d.compress(VectorOperation::add);
    for (T& entry : d) {
      entry = entry > 0 ? 1 / entry : 0;
    }
  }

  // Adds the load for u minus the given boundary values.
  void add_load(Vec<T>& b, const Vec<T>& boundary) const {
    boundary.update_ghost_values();
    for_cells({0, data.n_cell_batches()}, [&](auto& fe) {
      fe.read_dof_values_plain(boundary);
      fe.evaluate(EvaluationFlags::gradients);
      for (unsigned q = 0; q < fe.n_q_points; ++q) {
        fe.submit_gradient(-fe.get_gradient(q), q);
        fe.submit_value(franke(fe.quadrature_point(q)).second, q);
      }
      fe.integrate_scatter(EvaluationFlags::values | EvaluationFlags::gradients, b);
    });
    b.compress(VectorOperation::add);
    boundary.zero_out_ghost_values();
  }

  AffineConstraints<T> constraints;
  MatrixFree<3, T> data;

private:
  // Calls body on each cell batch, with an evaluator whose degree is a compile-time constant.
  template <int p = 1, typename Body> void for_cells(const Range& range, const Body& body) const {
    if constexpr (p < 3) {
      if (degree > p) {
        return for_cells<p + 1>(range, body);
      }
    }
    FEEvaluation<3, p, p + 1, 1, T> fe(data);
    for (unsigned batch = range.first; batch < range.second; ++batch) {
      fe.reinit(batch);
      body(fe);
    }
  }

  void apply(const MatrixFree<3, T>&, Vec<T>& y, const Vec<T>& x, const Range& range) const {
    for_cells(range, [&](auto& fe) {
      fe.gather_evaluate(x, EvaluationFlags::gradients);
      for (unsigned q = 0; q < fe.n_q_points; ++q) {
        fe.submit_gradient(fe.get_gradient(q), q);
      }
      fe.integrate_scatter(EvaluationFlags::gradients, y);
    });
  }

  const unsigned degree;
};

// Single-precision V-cycle: coarsens the mesh down to the input mesh, then the degree to 1.
class VCycle {
public:
  VCycle(const Space& fine, const Triangulation<3>& coarse_mesh) {
    levels.emplace_back(fine);
    const Mesh* mesh = &dynamic_cast<const Mesh&>(fine.dofs.get_triangulation());
    for (unsigned depth = mesh->n_global_levels() - 1; depth-- > 0;) {
      Mesh& coarser = meshes.emplace_back(MPI_COMM_WORLD);
      coarser.copy_triangulation(coarse_mesh);
      coarser.refine_global(depth);
      mesh = &coarser;
      add_level(*mesh, fine.degree);
    }
    if (fine.degree > 1) {
      add_level(*mesh, 1);
    }

    const Space& bottom = levels.back().space;
    bottom_b.reinit(bottom.dofs.locally_owned_dofs(), bottom.relevant, MPI_COMM_WORLD);
    bottom_x.reinit(bottom_b);
    allocate(bottom, bottom_matrix);
    assemble(bottom, bottom_matrix, bottom_b);
    build_amg(bottom_matrix, 5000, bottom_solver);
  }

  void vmult(Vec<double>& y, const Vec<double>& x) const {
    levels.front().b.copy_locally_owned_data_from(x);
    cycle(0);
    y.copy_locally_owned_data_from(levels.front().x);
  }

private:
  struct Level {
    explicit Level(const Space& s) : space(s), a(s) {
      for (Vec<float>* v : {&x, &b, &residual}) {
        a.data.initialize_dof_vector(*v);
      }
    }
    const Space& space;
    Laplacian<float> a;
    PreconditionChebyshev<Laplacian<float>, Vec<float>> smoother;
    MGTwoLevelTransfer<3, Vec<float>> transfer; // To and from the next coarser level.
    mutable Vec<float> x, b, residual;
  };

  void add_level(const Mesh& mesh, unsigned degree) {
    Level& fine = levels.back();
    const Level& coarse = levels.emplace_back(spaces.emplace_back(mesh, degree));
    if (degree == fine.space.degree) {
      fine.transfer.reinit_geometric_transfer(fine.space.dofs, coarse.space.dofs,
                                              fine.a.constraints, coarse.a.constraints);
    } else {
      fine.transfer.reinit_polynomial_transfer(fine.space.dofs, coarse.space.dofs,
                                               fine.a.constraints, coarse.a.constraints);
    }
    fine.transfer.enable_inplace_operations_if_possible(coarse.x.get_partitioner(),
                                                        fine.x.get_partitioner());

    decltype(fine.smoother)::AdditionalData options;
    options.degree = 3;
    options.smoothing_range = 15;
    options.eig_cg_n_iterations = 10;
    options.constraints.copy_from(fine.space.zero);
    options.preconditioner = std::make_shared<DiagonalMatrix<Vec<float>>>();
    fine.a.inverse_diagonal(options.preconditioner->get_vector());
    fine.smoother.initialize(fine.a, options);
  }

  void cycle(unsigned l) const {
    const Level& level = levels[l];
    if (l + 1 == levels.size()) {
      bottom_b.copy_locally_owned_data_from(level.b);
      bottom_solver.vmult(bottom_x, bottom_b);
      level.x.copy_locally_owned_data_from(bottom_x);
      return;
    }
    const Level& coarse = levels[l + 1];
    level.smoother.vmult(level.x, level.b);
    level.a.vmult(level.residual, level.x);
    level.residual.sadd(-1, 1, level.b);
    coarse.b = 0;
    level.transfer.restrict_and_add(coarse.b, level.residual);
    cycle(l + 1);
    level.transfer.prolongate_and_add(level.x, coarse.x);
    level.smoother.step(level.x, level.b);
  }

  std::deque<Mesh> meshes;
  std::deque<Space> spaces;
  std::deque<Level> levels; // Finest first.
  TrilinosWrappers::SparseMatrix bottom_matrix;
  TrilinosWrappers::PreconditionAMG bottom_solver;
  mutable Vec<double> bottom_x, bottom_b;
};

inline Result run_matrix_free(const Space& space, const Triangulation<3>& coarse_mesh,
                              double tolerance, Stopwatch& watch) {
  Result r;
  const Laplacian<double> a(space, update_quadrature_points);
  Vec<double> b;
  a.data.initialize_dof_vector(b);
  r.u.reinit(b);
  r.setup = watch.lap();

  space.set_boundary_values(r.u);
  a.add_load(b, r.u);
  r.u = 0;
  r.assemble = watch.lap();

  const VCycle multigrid(space, coarse_mesh);
  r.iterations = solve_cg(a, r.u, b, multigrid, tolerance);
  space.set_boundary_values(r.u);
  r.solve = watch.lap();
  return r;
}

} // namespace peer
