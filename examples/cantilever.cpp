// A clamped steel bar with a load on its tip, against beam theory.
// Lengths are in millimetres, forces in newtons, and stresses in megapascals.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

// Solves on the Gmsh file that is named on the command line, or else on a grid of the same bar.
int main(int argc, char** argv) try {
  constexpr double length = 200, side = 10, young = 210e3, force = 100;

  const auto mesh =
      argc > 1 ? ps::read_mesh<3>(argv[1]) : ps::grid<3>({20, 2, 2}, {length, side, side});
  const ps::Space<3> space(mesh);
  const auto system = ps::assemble(space, ps::Elasticity{.young = young, .poisson_ratio = 0.3},
                                   ps::dirichlet("xmin", {0, 0, 0}),
                                   ps::neumann("xmax", {0, 0, -force / (side * side)}));
  const auto u = ps::solve(system);

  const double sag = -u({length, side / 2, side / 2}).z();
  const double stress = u.stress({length / 2, side / 2, side})(0, 0);
  const double held = u.reaction("xmin").z();
  ps::write("cantilever.vtu", u);

  const double inertia = std::pow(side, 4) / 12;
  const double beam_sag = force * std::pow(length, 3) / (3 * young * inertia);
  const double beam_stress = force * (length / 2) * (side / 2) / inertia;
  std::cout << "the tip sags " << sag << " mm (beam theory: " << beam_sag << ")\n"
            << "bending stress " << stress << " MPa (beam theory: " << beam_stress << ")\n"
            << "the clamp holds " << held << " N\n";
  const auto near = [](double a, double b) { return std::abs(a / b - 1) < 0.02; };
  return near(sag, beam_sag) && near(stress, beam_stress) && near(held, force) ? 0 : 1;
} catch (const ps::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
