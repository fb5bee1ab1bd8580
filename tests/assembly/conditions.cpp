#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// A quadratic is exact under a different condition on each side.
template <int Dim, int Components> void check_every_condition(const Space<Dim>& space) {
  const Ridge<Dim, Components> exact{Profile::quadratic};
  std::vector conditions{dirichlet("xmin", exact), neumann("xmax", exact.traction(0, 1)),
                         robin("ymin", 1, exact.traction(1, -1, 1)),
                         neumann("ymax", exact.traction(1, 1))};
  if constexpr (Dim == 3) {
    conditions.push_back(robin("zmin", 4, exact.traction(2, -0.25, 1)));
    conditions.push_back(neumann("zmax", exact.traction(2, 1)));
  }
  CHECK(errors(solve(exact.system(space, conditions)), exact).l2 < 1e-7);
}

} // namespace

TEST_CASE_TEMPLATE("each condition is exact on hexes and on polyhedra", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const M& mesh : {grid<dim>(3), mixed_mesh<dim>()}) {
    const Space<dim> space(mesh, {.geometry = Geometry::exact});
    check_every_condition<dim, 1>(space);
    check_every_condition<dim, dim>(space);
  }
}

TEST_CASE_TEMPLATE("pressure on rollers compresses a body uniformly", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  std::vector conditions{pressure("all", 6)};
  for (int axis = 0; axis < dim; ++axis) {
    std::vector<bool> fixed(dim);
    fixed[axis] = true;
    conditions.push_back(dirichlet(detail::side_names[2 * axis], 0, fixed));
  }
  const auto u = solve(assemble(Space<dim>(mixed_mesh<dim>()), rubber(), conditions));
  const Point<dim> x = Point<dim>::Constant(0.7);
  CHECK((u(x) + 6 / (dim * lambda + 2 * mu) * x).norm() < 1e-7);
}

TEST_CASE("vertices and edges can be fixed, and the later condition wins") {
  Mesh<3> mesh = grid<3>(2);
  mesh.arrays().groups = {{"corner", 7, 0, {}}, {"edge", 8, 1, {}}};
  mesh.arrays().groups[0].members.push_back({13});
  mesh.arrays().groups[1].members.push_back({2, 5});
  const auto u = solve(assemble(Space<3>(mesh, {.refine = 1}), Diffusion{}, dirichlet("xmin", 9),
                                dirichlet("xmin", 1), dirichlet(7, 2), dirichlet("edge", 3)));
  CHECK(u({0, 0.3, 0.6}) == doctest::Approx(1));
  CHECK(u({0.5, 0.5, 0.5}) == doctest::Approx(2));
  CHECK(u({1, 0.2, 0}) == doctest::Approx(3));
}

TEST_CASE_TEMPLATE("a kink between materials is exact", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  M mesh = grid<dim>(4);
  add_cell_group(mesh, "brick", slab(0, 0.5, 1));
  const Diffusion wall{.conductivity = per_group({{"all", 1}, {"brick", 4}})};
  const auto u = solve(assemble(Space<dim>(mesh), wall, dirichlet("xmin", 0), neumann("xmax", 4)));
  const auto exact = [](const Point<3>& x) { return std::min(4 * x[0], 1.5 + x[0]); };
  CHECK(errors(u, exact).linf < 1e-9);
}

TEST_CASE("a kink in the data at a change of condition is exact") {
  const auto ramp = [](const Point<2>& x) { return x[0] - 0.5; };
  for (const int refine : {0, 1}) {
    const auto u = solve(assemble(Space<2>(grid<2>(4), {.refine = refine}), Diffusion{},
                                  dirichlet("ymin", 0), dirichlet(slab(0, 0.5, 0.99), ramp)));
    for (const double x : {0.3, 0.45, 0.5, 0.55, 0.9}) {
      CHECK(u({x, 0}) == doctest::Approx(std::max(x - 0.5, 0.0)).epsilon(1e-10));
    }
  }
}

TEST_CASE("sources add up, and may differ between groups") {
  Mesh<2> mesh = grid<2>(4);
  add_cell_group(mesh, "heater", slab(0, 0, 0.25));
  const auto system = assemble(Space<2>(mesh), Diffusion{}, source(1),
                               source(per_group({{"all", 0}, {"heater", 8}})));
  CHECK(system.rhs().sum() == doctest::Approx(3));
}

TEST_CASE("bad conditions are refused with their remedy") {
  const Space<2> space(grid<2>(2));
  const auto scalar = [&](const Condition& c) { return assemble(space, Diffusion{}, c); };
  const auto vector = [&](const Condition& c) { return assemble(space, rubber(), c); };
  CHECK_REFUSED("Did you mean \"xmin\"?", scalar(dirichlet("xmn", 0)));
  CHECK_REFUSED("no boundary group \"zmin\"", scalar(dirichlet("zmin", 0)));
  CHECK_REFUSED("selects no boundary face", scalar(neumann(slab(0, 2, 3), 1)));
  CHECK_REFUSED("Give exactly 1", scalar(dirichlet("all", {0, unconstrained})));
  CHECK_REFUSED("Give exactly 2", vector(neumann("all", 1)));
  CHECK_REFUSED("Give exactly 2", vector(source({0, 0, 1})));
  CHECK_REFUSED("Give exactly 2", vector(dirichlet("all", 0, {true})));
  CHECK_REFUSED("Neumann flux", scalar(pressure("all", 1)));

  const Function root = [](const Point<2>& x) { return std::sqrt(x[0] - 0.5); };
  CHECK_REFUSED("the source is NaN at (0.05", scalar(source(root)));
  CHECK_REFUSED("on \"xmin\" is NaN at (0, ", scalar(dirichlet("xmin", root)));
  CHECK_REFUSED("transfer coefficient is NaN", scalar(robin("xmin", root, 0)));
  CHECK_REFUSED("conductivity is NaN", assemble(space, Diffusion{.conductivity = root}));

  Mesh<2> mesh = grid<2>(2);
  CHECK_REFUSED("centre of no cell", add_cell_group(mesh, "void", slab(0, 2, 3)));
}
