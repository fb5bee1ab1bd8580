// From an STL file to stresses: a bent steel bracket, fixed to a wall and loaded at its eye.
// Lengths are in millimetres, forces in newtons, and stresses in megapascals.
#include <polyspline/polyspline.hpp>

#include <polyspline/io/read_surface.hpp>
#include <polyspline/mesher/fill.hpp>

#include <algorithm>
#include <fstream>
#include <iostream>
#include <map>
#include <numbers>
#include <sstream>

namespace ps = polyspline;
using std::numbers::pi;

constexpr double width = 30, thickness = 8, bend = 12, leg = 35, arm = 60, eye = 7;

// Bends the point (s, y) of a flat blank, on its upper (+1) or lower (-1) face.
ps::Point<3> bent(const ps::Point<2>& p, int face) {
  const double angle = std::clamp(-p.x() / bend, 0.0, pi / 2);
  const double radius = bend + face * thickness / 2;
  const double straight = p.x() + bend * angle;
  return {straight * std::cos(angle) - radius * std::sin(angle), p.y(),
          straight * std::sin(angle) + radius * std::cos(angle) - bend};
}

// Stands in for a CAD program. Each named solid of the file becomes a boundary group.
void write_bracket(const char* path) {
  using Flat = const ps::Point<2>&;
  std::map<std::string, std::ostringstream> solids;
  const auto quad = [&](const char* solid, const std::array<ps::Point<3>, 4>& corners) {
    solids[solid].precision(9);
    for (const int k : {1, 2}) {
      solids[solid] << "facet normal 0 0 0\nouter loop\n";
      for (const int i : {0, k, k + 1}) {
        solids[solid] << "vertex " << corners[i].transpose() << '\n';
      }
      solids[solid] << "endloop\nendfacet\n";
    }
  };
  const auto plate = [&](const char* upper, Flat a, Flat b, Flat c, Flat d) {
    quad(upper, {bent(a, 1), bent(b, 1), bent(c, 1), bent(d, 1)});
    quad("free", {bent(d, -1), bent(c, -1), bent(b, -1), bent(a, -1)});
  };
  const auto rim = [&](const char* solid, Flat a, Flat b) {
    quad(solid, {bent(a, -1), bent(b, -1), bent(b, 1), bent(a, 1)});
  };
  constexpr int n = 16;
  constexpr double w = width / 2;
  double from = -leg - bend * pi / 2;
  rim("free", {from, w}, {from, -w});
  for (int i = n; i >= 0; --i) {
    const double to = -bend * pi / 2 * i / n;
    plate(i == n ? "wall" : "free", {from, -w}, {to, -w}, {to, w}, {from, w});
    rim("free", {from, -w}, {to, -w});
    rim("free", {to, w}, {from, w});
    from = to;
  }
  const auto circle = [](double radius, int i) -> ps::Point<2> {
    return {arm + radius * std::cos(pi / 2 * i / n), radius * std::sin(pi / 2 * i / n)};
  };
  const auto outer = [&](int i) -> ps::Point<2> {
    return i > n && i < 3 * n ? ps::Point<2>(0, i <= 2 * n ? w : -w) : circle(w, i);
  };
  for (int i = 0; i < 4 * n; ++i) {
    plate("free", circle(eye, i), outer(i), outer(i + 1), circle(eye, i + 1));
    rim("eye", circle(eye, i + 1), circle(eye, i));
    if (i != 2 * n) {
      rim("free", outer(i), outer(i + 1));
    }
  }
  std::ofstream file(path);
  for (const auto& [name, facets] : solids) {
    file << "solid " << name << '\n' << facets.str() << "endsolid\n";
  }
}

int main() {
  write_bracket("bracket.stl");
  constexpr double force = 1000;

  const auto mesh = ps::fill(ps::read_surface<3>("bracket.stl"), {.size = 2.7});
  const ps::Space<3, ps::PolySpline> space(mesh);
  const auto system = ps::assemble(space, ps::Elasticity{.young = 210e3, .poisson_ratio = 0.3},
                                   ps::dirichlet("wall", {0, 0, 0}),
                                   ps::neumann("eye", {0, 0, -force / (2 * pi * eye * thickness)}));
  const auto displacement = ps::solve(system);
  ps::write("bracket.vtu", displacement);

  // Half way along, the arm is a beam.
  const double stress = displacement.stress({arm / 2, width / 4, thickness / 2})(0, 0);
  const double beam = 6 * force * (arm / 2) / (width * thickness * thickness);
  const double held = displacement.reaction("wall").z();
  std::cout << mesh.cell_count() << " cells, " << system.size() << " unknowns\n"
            << "bending stress " << stress << " MPa (beam theory: " << beam << ")\n"
            << "the wall holds " << held << " N\n";
  return std::abs(stress / beam - 1) < 0.03 && std::abs(held / force - 1) < 0.02 ? 0 : 1;
}
