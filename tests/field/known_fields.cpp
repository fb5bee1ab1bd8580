#include <polyspline/field/integrate.hpp>
#include <polyspline/field/project.hpp>
#include <polyspline/field/residual.hpp>
#include <polyspline/io/write_fields.hpp>

#include "../io/files.hpp"
#include "../support/solutions.hpp"

#include <thread>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

Field<2> conduct(const Space<2>& space, const Coefficient& k) {
  return solve(
      assemble(space, Diffusion{.conductivity = k}, dirichlet("xmin", 0), dirichlet("xmax", 1)));
}

} // namespace

TEST_CASE_TEMPLATE("projections keep quadratics, and integrals of them are exact", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  Mesh<dim> mesh = hybrid_grid<dim>(4);
  const Space<dim> space(mesh, {.geometry = Geometry::exact});
  const Ridge<dim, dim> exact{Profile::quadratic};
  const auto u = project<dim>(space, exact);
  CHECK(errors(u, exact).l2 < 1e-6);
  CHECK(errors(project(Space<dim, PolyQ2>(mesh), u), exact).l2 < 1e-6);
  CHECK(errors(project(Space<dim>(grid<dim>(3)), u), exact).l2 < 1e-6);
  CHECK(errors(3 * u - u - u * 2, 0).l2 < 1e-12);

  const auto t = project(space, [](const Point<dim>& x) { return x[0] * x[1]; });
  CHECK(integrate(t, [](auto w, auto) { return w * w; }) == doctest::Approx(1.0 / 9).epsilon(1e-7));
  const auto inside = [](auto w, auto, auto s) -> Point<dim> { return grad(w) * grad(s); };
  const auto through = [](auto w, auto, auto n, auto s) -> Point<dim> {
    return w * dot(grad(s), n);
  };
  CHECK((integrate(u, inside, known(t)) - integrate(u, "all", through, known(t))).norm() < 1e-5);
}

TEST_CASE("integrals take groups of cells, and each cell") {
  Mesh<2> mesh = grid<2>(4);
  add_cell_group(mesh, "brick", slab(0, 0.5, 1));
  const auto u = project(Space<2>(mesh), [](const Point<2>& x) { return x[0]; });
  const auto itself = [](auto w, auto) { return w; };
  CHECK(integrate(u, "brick", itself) == doctest::Approx(0.375));
  CHECK(integrate(u, slab(0, 0, 0.5), itself) == doctest::Approx(0.125));
  CHECK(integrate(
            u, [](auto w, auto, double k) { return k * w; },
            per_group({{"all", 0}, {"brick", 2}})) == doctest::Approx(0.75));
  CHECK(cell_integrals(u, itself).at(0) == doctest::Approx(0.125 / 16));
  CHECK_REFUSED("take the normal", integrate(u, "xmin", itself));
  CHECK_REFUSED("not finite", integrate(u, [](auto w, auto) { return std::sqrt(w - 0.5); }));
}

TEST_CASE("a field is carried between meshes of a curved body, and no further") {
  const Ridge<2> exact{Profile::linear};
  const auto coarse = project(Space<2, PolyQ2>(quarter_ring<2>(4)), exact);
  CHECK(errors(project(Space<2>(quarter_ring<2>(24)), coarse), exact).l2 < 1e-8);
  CHECK_REFUSED("outside its mesh", project(Space<2>(grid<2>(2)), coarse));
  CHECK_REFUSED("field in 2D", assemble(Space<3>(grid<3>(1)), Diffusion{.conductivity = coarse}));
}

TEST_CASE("a field without a system has no stress") {
  const auto u = project(Space<2>(grid<2>(2)), 1);
  CHECK(u.sample({0.5, 0.5}).value == doctest::Approx(1));
  CHECK(std::isnan(u.sample({0.5, 0.5}).stress[0]));
  CHECK_REFUSED("has no system", u.stress({0.5, 0.5}));
  CHECK_REFUSED("has no system", u.flux("xmin"));
  CHECK_REFUSED("one for each", Field<2, 2>(u.space(), u.unknowns()));
}

TEST_CASE_TEMPLATE("a known field acts as the function that it is", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(hybrid_grid<dim>(4), {.geometry = Geometry::exact});
  const auto k = [](const Point<dim>& x) { return 1 + x[0] * x[1]; };
  const auto by_field = [](auto u, auto v, auto, auto w) {
    return (w + grad(w)[0]) * dot(grad(u), grad(v));
  };
  const auto right = solve(
      assemble(space, Diffusion{.conductivity = [&](const Point<dim>& x) { return k(x) + x[1]; }},
               source(1), dirichlet("xmin", 0)));
  const Point<dim> probe = Point<dim>::Constant(0.4);
  for (const auto& field : {project(space, k), project(Space<dim>(grid<dim>(3)), k)}) {
    const auto system =
        assemble(space, scalar_form(by_field, known(field)), source(1), dirichlet("xmin", 0));
    for (const Solver solver : {Solver::sparselu, Solver::cg}) {
      const auto u = solve(system, {.solver = solver});
      CHECK(errors(u, right).l2 < 1e-6);
      CHECK((u.stress(probe) - right.stress(probe)).norm() < 1e-5);
      CHECK(u.flux("xmin") == doctest::Approx(right.flux("xmin")).epsilon(1e-5));
    }
    CHECK(solve(assemble(space, Mass{.density = field}, source(field)))(probe) ==
          doctest::Approx(1).epsilon(1e-6));
  }
  CHECK_REFUSED("conductivity is -1 at",
                assemble(space, Diffusion{.conductivity = project(space, -1)}));
}

TEST_CASE("a coefficient may sample a field whose own coefficient does") {
  const Space<2> space(hybrid_grid<2>(4));
  const auto t = conduct(space, [](const Point<2>& x) { return 100 + x[0]; });
  const auto a = conduct(space, [&](const Point<2>& x) { return 1 + t(x); });
  const auto b = conduct(space, [&](const Point<2>& x) { return 1 + t.sample(x).value; });
  CHECK(errors(a, b).l2 < 1e-12);

  const Elasticity graded{.young = [](const Point<2>& x) { return 10 + x[0]; }};
  const auto u = solve(assemble(space, graded, dirichlet("xmin", 0), neumann("xmax", {1, 0})));
  const auto c = conduct(space, [&](const Point<2>& x) { return 2 + 0 * u.von_mises(x); });
  double flow = 0;
  std::thread([&] { flow = c.stress({0.4, 0.4})[0]; }).join();
  CHECK(flow == doctest::Approx(2));
}

TEST_CASE("an iterate does not hold the earlier ones, and a chain that does can be destroyed") {
  const Space<2, PolyQ1> space(grid<2>(1));
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(space.size());
  const auto with_density = [&](const Coefficient& density) {
    return Field<2>(assemble(space, Mass{.density = density}), ones);
  };
  const auto token = std::make_shared<int>();
  const auto first = [token](const Point<2>&) { return 1; };
  const auto before = token.use_count();
  auto u = with_density(first);
  u = with_density(u);
  CHECK(token.use_count() == before);

  u = with_density(first);
  for (int link = 0; link < 30'000; ++link) {
    u = with_density([u](const Point<2>&) { return u.unknowns()[0]; });
  }
  CHECK(token.use_count() > before);
  u = Field<2>(space, ones);
  CHECK(token.use_count() == before);
}

TEST_CASE("Newton's method converges quadratically on polytopes, with radiation from a wall") {
  const Space<2> space(mixed_mesh<2>(), {.geometry = Geometry::exact});
  // u = 1 + x solves -laplace(u) + u^3 = (1 + x)^3, with du/dn + u^4 = 17 at x = 1.
  const auto equation = [](auto u, auto v, auto x) {
    return dot(grad(u), grad(v)) + (std::pow(u, 3) - std::pow(1 + x[0], 3)) * v;
  };
  const auto tangent = [](auto du, auto v, auto, auto u) {
    return dot(grad(du), grad(v)) + 3 * u * u * du * v;
  };
  const auto radiation = [](auto u, auto v, auto, auto) { return (std::pow(u, 4) - 17) * v; };
  const auto its_tangent = [](auto du, auto v, auto, auto, auto u) {
    return 4 * u * u * u * du * v;
  };
  auto u = project(space, 1.7) + Field<2>(space, 0.1 * random_vector(space.size()));
  for (int step = 0; step < 5; ++step) {
    u = u + solve(assemble(space, scalar_form(tangent, known(u)), residual(u, equation),
                           neumann("xmin", -1), residual(u, "xmax", radiation),
                           boundary_form("xmax", its_tangent, known(u))));
  }
  CHECK(errors(u, [](const Point<2>& x) { return 1 + x[0]; }).l2 < 1e-8);
  CHECK_REFUSED("other unknowns",
                assemble(Space<2, PolyQ1>(mixed_mesh<2>()), Mass{}, residual(u, equation)));
}

TEST_CASE("a file holds several fields under their names") {
  const Mesh<2> mesh = mixed_mesh<2>();
  const auto t = conduct(Space<2>(mesh), 1);
  const auto u = project<2>(Space<2, PolyQ1>(mesh), {1, 2});
  const file_tests::Folder folder;
  const auto path = folder.path / "both.vtu";
  const auto areas = cell_integrals(t, [](auto, auto) { return 1; });
  write(path, named("t", t), named("area", areas), named("u", u));
  const std::string file = file_tests::contents(path);
  for (const std::string name : {"t", "t_flux", "u", "u_gradient", "area"}) {
    CHECK(file.find("Name=\"" + name + "\"") != std::string::npos);
  }
  CHECK(file.find("u_stress") == std::string::npos);
  CHECK_REFUSED("used twice", write(path, named("t", t), named("t", u)));
  CHECK_REFUSED("one for each", write(path, named("t", t), named("area", {1.0})));
  CHECK_REFUSED("`project`",
                write(path, named("t", t), named("s", project(Space<2>(grid<2>(2)), 0))));
  CHECK(file_tests::contents(path) == file);
}
