#include <polyspline/mesh/builder.hpp>

#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// The unit square, and a copy that is moved by `offset`.
Mesh<2> two_squares(const Point<2>& offset) {
  const Mesh<2> square = grid<2>(3);
  Mesh<2> both = square;
  for (Index vertex = 0; vertex < square.vertex_count(); ++vertex) {
    both.arrays().add_vertex(square.vertex(vertex) + offset);
  }
  for (Index cell = 0; cell < square.cell_count(); ++cell) {
    std::array<Index, 4> corners{};
    for (int i = 0; i < 4; ++i) {
      corners[i] = square.vertex_count() + square.cell(cell)[i];
    }
    both.arrays().add_cell(Shape::tensor, corners);
  }
  return both;
}

/// Unit cubes with these lowest corners, joined wherever they touch, and then mapped.
template <int Dim>
Mesh<Dim> voxels(const std::vector<Point<Dim>>& corners,
                 const Tensor<Dim>& map = Tensor<Dim>::Identity()) {
  MeshBuilder<Dim> builder;
  for (const Point<Dim>& corner : corners) {
    std::vector<Index> cell;
    for (int i = 0; i < 4 * (Dim - 1); ++i) {
      const Point<3> step((i + 1) / 2 % 2, i / 2 % 2, i / 4 % 2);
      cell.push_back(builder.add_vertex(map * (corner + step.head<Dim>())));
    }
    builder.add_cell(cell);
  }
  return builder.build({.weld = true});
}

} // namespace

TEST_CASE_TEMPLATE("a pure Neumann problem gets the solution with mean 0", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto system = assemble(Space<dim>(mixed_mesh<dim>(), {.geometry = Geometry::exact}),
                               Diffusion{}, source(-2), neumann("xmax", 2));
  for (const Solver solver : {Solver::automatic, Solver::cg}) {
    const auto u = solve(system, {.solver = solver});
    CHECK(errors(u, [](const Point<3>& x) { return x[0] * x[0] - 1.0 / 3; }).l2 < 1e-7);
    CHECK(u.report().warnings.empty());
  }
}

TEST_CASE_TEMPLATE("a free body under balanced loads stays in place", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>());
  const Point<dim> x = Point<3>(0.9, 0.2, 0.3).head<dim>();
  const Point<dim> expected = -6 / (dim * lambda + 2 * mu) * (x.array() - 0.5);
  for (const Solver solver : {Solver::automatic, Solver::cg}) {
    const auto u = solve(assemble(space, rubber(), pressure("all", 6)), {.solver = solver});
    CHECK((u(x) - expected).norm() < 1e-7);
    CHECK(u.report().warnings.empty());
  }
}

TEST_CASE("a body on rollers is free only to slide") {
  const Space<2> space(mixed_mesh<2>());
  const Elasticity plate{.young = 10, .poisson_ratio = 0.25, .plane = Plane::stress};
  const Condition rollers = dirichlet("xmin", {0, unconstrained});
  const auto u = solve(assemble(space, plate, rollers, neumann("xmax", {1, 0})));
  CHECK((u({1, 1}) - Point<2>(0.1, -0.0125)).norm() < 1e-8);
  REQUIRE(u.report().warnings.size() == 1);
  CHECK(u.report().warnings[0].find("translation along y") != std::string::npos);
  CHECK_REFUSED("translation along y",
                solve(assemble(space, plate, rollers, neumann("xmax", {0, 1}))));
}

TEST_CASE("loads out of balance are refused, naming the motion") {
  CHECK_REFUSED("a constant", solve(assemble(Space<2>(grid<2>(2)), Diffusion{}, source(1))));
  const Space<3> cube(grid<3>(2));
  CHECK_REFUSED("translation along z", solve(assemble(cube, rubber(), source({0, 0, 1}))));
  CHECK_REFUSED(
      "rotation about an axis along y",
      solve(assemble(cube, rubber(), neumann("xmin", {0, 0, 1}), neumann("xmax", {0, 0, -1}))));
}

TEST_CASE("loads that nearly balance are solved with a warning") {
  const auto u =
      solve(assemble(Space<2>(grid<2>(4)), Diffusion{}, source(-2.001), neumann("xmax", 2)));
  CHECK(u.report().warnings.size() == 1);
  CHECK(u({1, 0.5}) == doctest::Approx(2.0 / 3));
}

TEST_CASE("each piece of a mesh is held or balanced on its own") {
  const Space<2> space(two_squares({2, 0}));
  const auto u = solve(
      assemble(space, Diffusion{}, dirichlet("xmin", 5), neumann("ymin", -1), neumann("ymax", 1)));
  CHECK(u({0.5, 0.5}) == doctest::Approx(5));
  CHECK(u({2.3, 0.9}) == doctest::Approx(0.4));
  CHECK_REFUSED("around (2.5, 0.5)",
                solve(assemble(space, Diffusion{}, dirichlet("xmin", 0), source(1))));
}

TEST_CASE("bodies that can turn about a shared vertex or edge are refused") {
  const Space<2> corner(voxels<2>({{0, 0}, {1, 1}}));
  CHECK_REFUSED("at (1, 1)", solve(assemble(corner, rubber(), dirichlet("xmin", 0))));
  CHECK_REFUSED("hinge", solve(assemble(corner, rubber(), pressure("all", 1))));
  const Space<3> edge(voxels<3>({{0, 0, 0}, {1, 1, 0}}));
  CHECK_REFUSED("hinge", solve(assemble(edge, rubber(), dirichlet("xmin", 0))));
  // No link of a four-bar linkage can move alone.
  const Space<2> ring(voxels<2>({{0, 1}, {1, 0}, {2, 1}, {1, 2}}));
  CHECK_REFUSED("hinge", solve(assemble(ring, rubber(), dirichlet("xmin", 0))));
}

TEST_CASE("a hinge is found however slightly it is tilted from an axis") {
  for (int step = 0; step < 40; ++step) {
    const double tilt = 1e-4 * std::pow(1.15, step);
    Tensor<3> shear = Tensor<3>::Identity();
    shear.col(0) = Point<3>(1, tilt, 0.7 * tilt);
    const Space<3> edge(voxels<3>({{0, 0, 0}, {0, 1, 1}}, shear));
    const auto base = [](const Point<3>& x) { return x.z() < 0.3; };
    CHECK_REFUSED("hinge", solve(assemble(edge, rubber(), dirichlet(base, 0))));
  }
}

TEST_CASE("a hinge between bodies that are held is solved") {
  const Space<2> corner(voxels<2>({{0, 0}, {1, 1}}));
  const auto u = solve(
      assemble(corner, rubber(), dirichlet("xmin", {1, 2}), dirichlet("xmax", {1, unconstrained})));
  CHECK((u({1.5, 1.5}) - Point<2>(1, 2)).norm() < 1e-9);
  CHECK(solve(assemble(corner, Diffusion{}, dirichlet("xmin", 3)))({2, 2}) == doctest::Approx(3));
}

TEST_CASE("a reaction in one component leaves the other free") {
  const auto bedded = vector_form(
      [](auto u, auto v, auto /*x*/) { return dot(strain(u), strain(v)) + 2 * u[0] * v[0]; });
  const Space<2> space(grid<2>(3));
  const auto u = solve(assemble(space, bedded, source({1, 0})));
  CHECK((u({0.3, 0.8}) - Point<2>(0.5, 0)).norm() < 1e-9);
  CHECK_REFUSED("translation along y", solve(assemble(space, bedded, source({0, 1}))));
}
