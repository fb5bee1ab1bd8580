// Solves -laplace(u) = f on a cube of splines, Q2 hexes and a polyhedron.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

int main() {
  const auto exact = [](const ps::Point<3>& p) { return std::sin(p.x() + p.y() + p.z()); };
  const auto f = [&](const ps::Point<3>& p) { return 3 * exact(p); };

  const ps::Space<3, ps::PolySpline> space(ps::hybrid_grid<3>(12));
  const auto system =
      ps::assemble(space, ps::Diffusion{}, ps::source(f), ps::dirichlet("all", exact));
  const auto u = ps::solve(system);

  const double error = ps::errors(u, exact).l2;
  std::cout << space.element_count("spline") << " spline, " << space.element_count("lagrange")
            << " Q2 and " << space.element_count("polyhedral") << " polyhedral cells\n"
            << system.size() << " unknowns, L2 error " << error << '\n';
  ps::write("poisson.vtu", u);
  return error < 1e-4 ? 0 : 1;
}
