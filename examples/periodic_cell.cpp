// The effective stiffness of a laminate, from one periodic cell, against Backus's closed form.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;

int main() {
  constexpr double soft = 1, stiff = 10, nu = 0.3;

  auto mesh = ps::grid<2>(8);
  ps::add_cell_group(mesh, "ply", [](const ps::Point<2>& p) { return p.x() > 0.5; });
  const ps::Space<2> space(mesh);

  // The displacement is a mean strain times x, plus a periodic rest. The mean strain loads that
  // rest as a thermal strain of the opposite sign would.
  const auto solve_under = [&](const ps::Function& mean_strain) {
    const ps::Elasticity cell{.young = ps::per_group({{"all", soft}, {"ply", stiff}}),
                              .poisson_ratio = nu,
                              .expansion = mean_strain,
                              .temperature = -1};
    return ps::solve(
        ps::assemble(space, cell, ps::periodic("xmin", "xmax"), ps::periodic("ymin", "ymax")));
  };
  const double across = solve_under({1, 0, 0}).flux("xmax").x();
  const double along = solve_under({0, 1, 0}).flux("ymax").y();

  const double modulus = (1 - nu) / ((1 + nu) * (1 - 2 * nu)); // lambda + 2 mu, over E.
  const double ratio = nu / (1 - nu);                          // lambda over that.
  const double exact_across = modulus * 2 / (1 / soft + 1 / stiff);
  const double exact_along =
      modulus * (1 - ratio * ratio) * (soft + stiff) / 2 + ratio * ratio * exact_across;
  std::cout << "across the plies " << across << " (exact: " << exact_across << ")\n"
            << "along the plies " << along << " (exact: " << exact_along << ")\n";
  return std::abs(across - exact_across) + std::abs(along - exact_along) < 1e-8 ? 0 : 1;
}
