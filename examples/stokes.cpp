// Stokes flow, -laplace(u) + grad p = f and div u = 0, by Taylor-Hood elements: a quadratic
// velocity and a linear pressure. The mesh has a polygon among its quads.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>

namespace ps = polyspline;
using Point = ps::Point<2>;

Point velocity(const Point& x) {
  return {std::sin(x[0]) * std::cos(x[1]), -std::cos(x[0]) * std::sin(x[1])};
}

// The errors of the velocity and of the pressure, which is x^2 - y^2 and so has a mean of zero.
Eigen::Array2d errors(int cells) {
  const auto force = [](const Point& x) -> Point { return 2 * (velocity(x) + Point(x[0], -x[1])); };
  const auto mesh = ps::hybrid_grid<2>(cells);

  const auto viscous = ps::vector_form([](auto u, auto v, auto) { return dot(grad(u), grad(v)); });
  const auto momentum = ps::assemble(ps::Space<2, ps::PolyQ2>(mesh), viscous, ps::source(force),
                                     ps::dirichlet("all", velocity));
  const auto flow = ps::solve(ps::block_system(
      ps::unknown<"u">(momentum), ps::unknown<"p">(ps::Space<2, ps::PolyQ1>(mesh)),
      ps::symmetric_block<"u", "p">([](auto u, auto q, auto) { return -div(u) * q; })));

  ps::write("stokes.vtu", ps::named("u", flow.get<"u">()), ps::named("p", flow.get<"p">()));
  return {ps::errors(flow.get<"u">(), velocity).l2,
          ps::errors(flow.get<"p">(), [](const Point& x) { return x[0] * x[0] - x[1] * x[1]; }).l2};
}

int main() {
  const Eigen::Array2d rates = (errors(12) / errors(24)).log2();
  std::cout << "the velocity has order " << rates[0] << ", the pressure " << rates[1] << '\n';
  return rates[0] > 2.8 && rates[1] > 1.8 ? 0 : 1;
}
