// Supports between unknowns, total loads and rubber, on every kind of cell.

#include "../support/round_meshes.hpp"
#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

const Where on_bore = [](const Point<3>& x) { return std::hypot(x[0], x[1]) < 1.01; };
const Where on_rim = [](const Point<3>& x) { return std::hypot(x[0], x[1]) > 1.97; };

template <int Dim> std::vector<Condition> between_planes(std::vector<Condition> conditions) {
  for (const char* side : {"xmin", "ymin", "zmin", "zmax"}) {
    if (Dim == 3 || side[0] != 'z') {
      conditions.push_back(slide(side));
    }
  }
  return conditions;
}

} // namespace

TEST_CASE_TEMPLATE("a ring that slides in a round hole moves as Lame says", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    const Space<dim> space(Ring{.kind = kind, .across = 3}.mesh<dim>());
    const auto u = solve(
        assemble(space, Elasticity{}, between_planes<dim>({slide(on_rim), pressure(on_bore, 1)})));
    // With no Poisson effect, u = (4 / r - r) / 5, and the rim bears a pressure of 2 / 5.
    const Point<dim> x = Point<3>(0.8, 0.6, 0.2).head<dim>();
    CHECK(u(x).norm() == doctest::Approx(0.6).epsilon(5e-3));
    CHECK(u.reaction(on_rim).x() == doctest::Approx(dim == 2 ? -0.8 : -0.4).epsilon(5e-3));
  }
}

TEST_CASE_TEMPLATE("rubber has the pressure of Lame's cylinder inside", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    const Space<dim> space(Ring{.kind = kind, .across = 3}.mesh<dim>());
    const auto u = solve(assemble(space, Elasticity{.poisson_ratio = 0.4999},
                                  between_planes<dim>({pressure(on_bore, 1)})));
    CHECK(u.report().mixed);
    for (const double radius : {1.25, 1.5, 1.75}) {
      const Tensor<dim> stress = u.stress(Point<3>(0.8 * radius, 0.6 * radius, 0.2).head<dim>());
      CHECK(std::abs(stress(0, 0) + stress(1, 1) - 2.0 / 3) < 0.05);
    }
  }
}

TEST_CASE("a force and a moment have their totals, and add to other loads") {
  const Space<3> space(hybrid_grid<3>(4));
  const auto u =
      solve(assemble(space, Elasticity{}, dirichlet("xmin", {0, 0, 0}), neumann("xmax", {1, 0, 0}),
                     force("xmax", {2, 0, 0}), moment("xmax", {0, 0, 1})));
  CHECK(u.reaction("xmin").x() == doctest::Approx(-3));
  // A bar of unit section and modulus, under a pull of 3 and a bending moment of 1.
  CHECK(u.stress({0.5, 0.2, 0.4})(0, 0) == doctest::Approx(3 + 12 * 0.3).epsilon(1e-3));
}

TEST_CASE("an equation holds between points that are no vertices") {
  const Space<2> space(grid<2>(3));
  const auto system = assemble(space, Diffusion{}, dirichlet("xmin", 0),
                               equation({{{1, 0.1, 0}, 0, 2}, {{0.5, 1, 0}, 0, -1}}, 3));
  for (const Solver solver : {Solver::sparselu, Solver::cg}) {
    const auto u = solve(system, {.solver = solver});
    CHECK(2 * u({1, 0.1}) - u({0.5, 1}) == doctest::Approx(3));
    CHECK(u.reaction("xmin") + u.reaction("equations") == doctest::Approx(0));
  }
  CHECK_THROWS_WITH(static_cast<void>(system.matrix()), doctest::Contains("a constraint between"));
  CHECK_THROWS_WITH(static_cast<void>(system.with(dirichlet("xmin", 1))),
                    doctest::Contains("change the constraints"));
}
