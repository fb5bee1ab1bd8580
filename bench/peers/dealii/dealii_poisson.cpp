// Poisson benchmark in deal.II: -Δu = f on a hexahedral mesh, u = Franke's 3D function.
#include <deal.II/base/function.h>
#include <deal.II/base/work_stream.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/filtered_iterator.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.h>
#include <deal.II/numerics/vector_tools.h>

#include <Teuchos_ParameterList.hpp>
#include <sys/resource.h>

#include <cstdio>
#include <deque>
#include <fstream>
#include <iostream>
#include <utility>

using namespace dealii;

namespace {

template <typename T> using Vec = LinearAlgebra::distributed::Vector<T>;
using Mesh = parallel::distributed::Triangulation<3>;
using Range = std::pair<unsigned, unsigned>;

// Franke's function and its negative Laplacian, for scalar or SIMD points.
template <typename T> std::pair<T, T> franke(const Point<3, T>& p) {
  const T x = 9. * p[0], y = 9. * p[1], z = 9. * p[2];
  const T x1 = (x + 1.) * (x + 1.);
  T u = .75 * std::exp(x1 * (-1. / 49) - .1 * (y + z + 2.));
  T laplacian = u * (x1 * (4. / 2401) + (.02 - 2. / 49));
  const auto add_gaussian = [&](double height, double k, double a, double b, double c) {
    const T r2 = (x - a) * (x - a) + (y - b) * (y - b) + (z - c) * (z - c);
    const T term = height * std::exp(-k * r2);
    u += term;
    laplacian += term * (4 * k * k * r2 - 6 * k);
  };
  add_gaussian(.75, .25, 2, 2, 2);
  add_gaussian(.5, .25, 7, 3, 5);
  add_gaussian(-.2, 1, 4, 7, 5);
  return {u, -81. * laplacian};
}

struct Exact : Function<3> {
  double value(const Point<3>& p, unsigned) const override { return franke(p).first; }
};

struct Options {
  unsigned degree = 2, cells = 16, refine = 0;
  std::string method = "matrix-free", mesh;
  double tolerance = 1e-10;
};

Options parse(int argc, char** argv) {
  Options o;
  for (int i = 1; i < argc; i += 2) {
    const std::string key = argv[i];
    if (i + 1 == argc) {
      throw std::invalid_argument(key + " needs a value");
    }
    const std::string value = argv[i + 1];
    if (key == "--degree" && (value == "1" || value == "2" || value == "3")) {
      o.degree = std::stoi(value);
    } else if (key == "--method" && (value == "matrix-free" || value == "assembled")) {
      o.method = value;
    } else if (key == "--cells" && std::stoi(value) > 0) {
      o.cells = std::stoi(value);
    } else if (key == "--refine" && std::stoi(value) >= 0) {
      o.refine = std::stoi(value);
    } else if (key == "--tolerance" && std::stod(value) > 0) {
      o.tolerance = std::stod(value);
    } else if (key == "--mesh") {
      o.mesh = value;
    } else {
      throw std::invalid_argument("bad option: " + key + " " + value);
    }
  }
  return o;
}

// Wall time between calls, synchronised over the ranks.
class Stopwatch {
public:
  Stopwatch() { lap(); }
  double lap() {
    MPI_Barrier(MPI_COMM_WORLD);
    const double before = std::exchange(last, MPI_Wtime());
    return last - before;
  }

private:
  double last = 0;
};

struct Result {
  Vec<double> u;
  unsigned iterations;
  double setup, assemble, solve;
};

// A Lagrange space with homogeneous constraints on the whole boundary.
struct Space {
  Space(const Mesh& mesh, unsigned degree) : degree(degree), dofs(mesh) {
    dofs.distribute_dofs(FE_Q<3>(degree));
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    VectorTools::interpolate_boundary_values(mapping, dofs, 0, Exact(), boundary);
    zero.reinit(relevant);
    for (const auto& entry : boundary) {
      zero.add_line(entry.first);
    }
    zero.close();
  }

  void set_boundary_values(Vec<double>& u) const {
    for (const auto& [i, value] : boundary) {
      if (u.in_local_range(i)) {
        u(i) = value;
      }
    }
  }

  const unsigned degree;
  const MappingQ<3> mapping{1};
  DoFHandler<3> dofs;
  IndexSet relevant;
  std::map<types::global_dof_index, double> boundary;
  AffineConstraints<double> zero;
};

template <typename Matrix, typename Preconditioner>
unsigned solve_cg(const Matrix& a, Vec<double>& u, const Vec<double>& b, const Preconditioner& m,
                  double tolerance) {
  SolverControl control(1000, tolerance * b.l2_norm());
  SolverCG<Vec<double>>(control).solve(a, u, b, m);
  return control.last_step();
}

// Assembled method ---------------------------------------------------------------------------

void allocate(const Space& space, TrilinosWrappers::SparseMatrix& a) {
  const IndexSet& owned = space.dofs.locally_owned_dofs();
  DynamicSparsityPattern pattern(space.relevant);
  DoFTools::make_sparsity_pattern(space.dofs, pattern, space.zero, false);
  SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, space.relevant);
  a.reinit(owned, owned, pattern, MPI_COMM_WORLD);
}

// Stiffness matrix, and the load for u minus its boundary values.
void assemble(const Space& space, TrilinosWrappers::SparseMatrix& a, Vec<double>& b) {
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
void build_amg(const TrilinosWrappers::SparseMatrix& a, int direct_size,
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

Result run_assembled(const Space& space, double tolerance, Stopwatch& watch) {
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

// Matrix-free method -------------------------------------------------------------------------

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

Result run_matrix_free(const Space& space, const Triangulation<3>& coarse_mesh, double tolerance,
                       Stopwatch& watch) {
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

// Driver -------------------------------------------------------------------------------------

double l2_error(const Space& space, const Vec<double>& solution) {
  Vec<double> u(space.dofs.locally_owned_dofs(), space.relevant, MPI_COMM_WORLD);
  u.copy_locally_owned_data_from(solution);
  u.update_ghost_values();
  Vector<double> errors;
  VectorTools::integrate_difference(space.mapping, space.dofs, u, Exact(), errors,
                                    QGauss<3>(space.degree + 2), VectorTools::L2_norm);
  return VectorTools::compute_global_error(space.dofs.get_triangulation(), errors,
                                           VectorTools::L2_norm);
}

void run(const Options& o) {
  // The cube is a refined coarser cube, which gives multigrid its levels.
  Triangulation<3> coarse_mesh;
  unsigned halvings = 0;
  if (o.mesh.empty()) {
    unsigned n = o.cells;
    for (; n % 2 == 0 && n > 4; n /= 2) {
      ++halvings;
    }
    GridGenerator::subdivided_hyper_cube(coarse_mesh, n);
  } else {
    std::ifstream file(o.mesh);
    if (!file) {
      throw std::invalid_argument("cannot read " + o.mesh);
    }
    GridIn<3>(coarse_mesh).read_msh(file);
    for (const auto& face : coarse_mesh.active_face_iterators()) {
      if (face->at_boundary()) {
        face->set_boundary_id(0);
      }
    }
  }
  Mesh mesh(MPI_COMM_WORLD);
  mesh.copy_triangulation(coarse_mesh);
  mesh.refine_global(halvings);

  Stopwatch watch;
  mesh.refine_global(o.refine);
  const Space space(mesh, o.degree);
  const Result r = o.method == "assembled"
                       ? run_assembled(space, o.tolerance, watch)
                       : run_matrix_free(space, coarse_mesh, o.tolerance, watch);

  rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  const double peak = Utilities::MPI::sum(usage.ru_maxrss / 1024., MPI_COMM_WORLD);
  const double error = l2_error(space, r.u);
  const std::size_t cells = mesh.n_global_active_cells(), dofs = space.dofs.n_dofs();
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0) {
    std::printf(
        R"({"peer": "deal.II", "method": "%s", "degree": %u, "cells": %zu, "dofs": %zu, )"
        R"("l2_error": %.6e, "iterations": %u, "seconds": {"setup": %.4f, "assemble": %.4f, )"
        R"("solve": %.4f, "total": %.4f}, "peak_mib": %.0f})"
        "\n",
        o.method.c_str(), o.degree, cells, dofs, error, r.iterations, r.setup, r.assemble, r.solve,
        r.setup + r.assemble + r.solve, peak);
  }
}

} // namespace

int main(int argc, char** argv) {
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv); // Cores without a rank run threads.
  try {
    run(parse(argc, argv));
  } catch (const std::exception& error) {
    std::cerr << error.what() << std::endl;
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
}
