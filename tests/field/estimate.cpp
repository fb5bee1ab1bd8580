#include <polyspline/assembly/terms.hpp>
#include <polyspline/field/estimate.hpp>

#include "../support/round_meshes.hpp"
#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// The estimate over the true error, for a harmonic function with fixed values all around.
template <int Dim> double harmonic_effectivity(const AnySpace<Dim>& space) {
  const auto exact = [](const Point<Dim>& x) { return std::exp(x[0]) * std::sin(x[Dim - 1]); };
  const std::vector conditions{dirichlet("all", exact)};
  const auto u = solve(assemble(space, Diffusion{}, conditions));
  return estimate(u, conditions).error / errors(u, exact).h1;
}

} // namespace

TEST_CASE("the estimate is the interpolation error of a cubic, cell by cell") {
  // Where u'' = 6x, the error on a cell of width h has the slope h^2 P2 / 2, with Legendre's P2.
  constexpr int cells = 4;
  const std::vector conditions{source([](const Point<2>& x) { return -6 * x[0]; }),
                               dirichlet("xmin", 0), neumann("xmax", 3)};
  const Estimate found =
      estimate(solve(assemble(Space<2>(grid<2>(cells)), Diffusion{}, conditions)), conditions);
  const double error = 1 / (std::sqrt(20.0) * cells * cells);
  CHECK(found.error == doctest::Approx(error).epsilon(1e-8));
  CHECK(std::hypot(found.norm, found.error) == doctest::Approx(std::sqrt(9.0 / 5)).epsilon(1e-8));
  CHECK(found.relative == doctest::Approx(found.error / found.norm));
  for (const double part : found.cells) {
    CHECK(part == doctest::Approx(error / cells).epsilon(1e-8));
  }
}

TEST_CASE("the estimate is near the true error on every kind of cell") {
  std::vector<double> ratios{harmonic_effectivity<2>(Space<2>(grid<2>(12))),
                             harmonic_effectivity<2>(Space<2, PolyQ2>(grid<2>(8))),
                             harmonic_effectivity<2>(Space<2, PolyQ1>(grid<2>(8))),
                             harmonic_effectivity<2>(Space<2>(random_polygons(8, 1))),
                             harmonic_effectivity<3>(Space<3>(hybrid_grid<3>(6)))};
  for (const Kind kind : all_kinds<2>()) {
    ratios.push_back(harmonic_effectivity<2>(Space<2>(Ring{kind, 2, 6, 12}.mesh<2>())));
  }
  for (const double ratio : ratios) {
    CHECK(ratio > 0.6);
    CHECK(ratio < 1.7);
  }
}

TEST_CASE_TEMPLATE("a solution that the space holds has no estimated error", D,
                   std::integral_constant<int, 2>, std::integral_constant<int, 3>) {
  constexpr int dim = D::value;
  // With nu = 0 the displacement (x^2 / 2, 0) has the stress x along x, and no other.
  const auto exact = [](const Point<dim>& x) {
    return Point<dim>(x[0] * x[0] / 2 * Point<dim>::UnitX());
  };
  const Point<dim> along = Point<dim>::UnitX();
  const Elasticity form{.young = 1, .poisson_ratio = 0};
  const Space<dim> space(mixed_mesh<dim>(), {.geometry = Geometry::exact});
  for (const Condition& load :
       {neumann("xmax", along), pressure("xmax", -1), robin("xmax", 2, along)}) {
    const std::vector conditions{source(Point<dim>(-along)), dirichlet("xmin", exact), load};
    const auto u = solve(assemble(space, form, conditions));
    CHECK(estimate(u, conditions).relative < 1e-6);
    CHECK(estimate(u, {conditions[1], load}).relative > 1e-3);
  }
}

TEST_CASE(
    "thermal strain, revolution and a pressure leave no residual on a solution in the space") {
  const Space<2> space(hybrid_grid<2>(6), {.geometry = Geometry::exact});
  const auto relative = [&](const auto& form, const std::vector<Condition>& conditions) {
    return estimate(solve(assemble(space, form, conditions)), conditions).relative;
  };
  const std::vector squeezed{slide("xmin"), slide("ymin"), force("xmax", Point<2>(-1, 0))};
  CHECK(
      relative(
          Elasticity{
              .young = 1, .poisson_ratio = 0.3, .expansion = 0.5, .temperature = 2, .thickness = 3},
          squeezed) < 1e-6);
  CHECK(relative(Elasticity{.young = 1, .poisson_ratio = 0.4999}, squeezed) < 1e-5);
  const Space<2> section(grid<2>(4));
  const std::vector heated{source(4), neumann("xmax", -2),
                           dirichlet("ymin", [](const Point<2>& x) { return -x[0] * x[0]; })};
  const auto u = solve(assemble(section, Diffusion{.plane = Plane::axisymmetric}, heated));
  CHECK(estimate(u, heated).relative < 1e-6);
}

TEST_CASE("a constant has no relative error") {
  const std::vector conditions{dirichlet("xmin", 300)};
  const auto u = solve(assemble(Space<2>(hybrid_grid<2>(6)), Diffusion{}, conditions));
  CHECK(estimate(u, conditions).relative == 0);
}

TEST_CASE("what has no estimate is refused") {
  const Space<2> space(grid<2>(3));
  const Condition held = dirichlet("all", 0);
  const std::vector by_term{held,
                            linear_form([](auto v, auto /*x*/) { return 1.0 * v; }).condition<2>()};
  const auto u = solve(assemble(space, Diffusion{}, by_term));
  CHECK_THROWS_WITH_AS(estimate(u, by_term), doctest::Contains("linear_form"), InputError);
  CHECK_THROWS_WITH_AS(estimate(2 * u, {held}), doctest::Contains("`solve`"), InputError);
  const auto drift = [](auto w, auto v, auto /*x*/) {
    return dot(grad(w), grad(v)) + grad(w)[0] * v;
  };
  CHECK_THROWS_WITH_AS(estimate(solve(assemble(space, drift, held)), {held}),
                       doctest::Contains("not symmetric"), InputError);
}
