// A system is a plain Eigen matrix and vector, so any solver can take it.
#include <polyspline/polyspline.hpp>

#include <Eigen/IterativeLinearSolvers>

#include <iostream>

namespace ps = polyspline;

int main() {
  // A wall of foam and brick, held at 0 on one side and warmed by air at 20 on the other.
  auto mesh = ps::grid<2>(8);
  ps::add_cell_group(mesh, "brick", [](const ps::Point<2>& p) { return p.x() > 0.5; });
  const ps::Diffusion wall{.conductivity = ps::per_group({{"all", 1}, {"brick", 4}})};
  const auto system =
      ps::assemble(ps::Space<2>(mesh), wall, ps::dirichlet("xmin", 0), ps::robin("xmax", 8, 20));

  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper> solver;
  solver.setTolerance(1e-12).compute(system.matrix());
  const ps::Field<2> u(system, solver.solve(system.rhs()));

  const double expected = 20 / (0.5 / 1 + 0.5 / 4 + 1.0 / 8); // Resistances in series.
  std::cout << solver.iterations() << " iterations, heat flow " << u.flux("xmax")
            << " (exactly: " << expected << ")\n";
  return std::abs(u.flux("xmax") - expected) < 1e-6 ? 0 : 1;
}
