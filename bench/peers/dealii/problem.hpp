// What both methods share: Franke's function, the space, the clock and conjugate gradients.
#pragma once

#include <deal.II/base/function.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/numerics/vector_tools.h>

#include <map>
#include <utility>

namespace peer {

using namespace dealii;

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

} // namespace peer
