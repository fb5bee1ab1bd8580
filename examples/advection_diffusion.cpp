// A form of your own: -k laplace(u) + wind . grad u = 0, with a boundary layer at x = 1.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

int main() {
  constexpr double k = 0.1;
  const ps::Point<2> wind(1, 0);
  const auto advection_diffusion = [wind](auto u, auto v, auto /*x*/) {
    return k * dot(grad(u), grad(v)) + dot(wind, grad(u)) * v;
  };

  const ps::Space<2> space(ps::hybrid_grid<2>(32));
  const auto u = ps::solve(
      ps::assemble(space, advection_diffusion, ps::dirichlet("xmin", 0), ps::dirichlet("xmax", 1)));

  const auto exact = [](const ps::Point<2>& p) {
    return std::expm1(p.x() / k) / std::expm1(1 / k);
  };
  const double error = ps::errors(u, exact).l2;
  std::cout << "solved by " << u.report().name << ", L2 error " << error << '\n';
  return error < 1e-4 ? 0 : 1;
}
