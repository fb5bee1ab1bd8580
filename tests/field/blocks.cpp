#include <polyspline/field/block_system.hpp>
#include <polyspline/field/project.hpp>
#include <polyspline/field/residual.hpp>

#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// Poiseuille's flow along x, whose pressure is `viscosity (1 - 2x)`.
template <int Dim> Point<Dim> poiseuille(const Point<Dim>& x) {
  return x[1] * (1 - x[1]) * Point<Dim>::UnitX();
}

template <int Dim>
auto stokes(const Mesh<Dim>& mesh, const Mesh<Dim>& of_pressure, double viscosity,
            const std::vector<Condition>& conditions) {
  const auto viscous = [](auto u, auto v, auto, double mu) { return mu * dot(grad(u), grad(v)); };
  return block_system(
      symmetric_block<"u", "p">([](auto u, auto q, auto) { return -div(u) * q; }),
      unknown<"u">(assemble(Space<Dim, PolyQ2>(mesh), vector_form(viscous, viscosity), conditions)),
      unknown<"p">(Space<Dim, PolyQ1>(of_pressure)));
}

} // namespace

TEST_CASE_TEMPLATE("Taylor-Hood elements hold Poiseuille's flow in any units", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const Mesh<dim> mesh = hybrid_grid<dim>(4);
  for (const double viscosity : {1e-9, 1e12}) {
    const auto flow = solve(stokes(mesh, mesh, viscosity, {dirichlet("all", poiseuille<dim>)}));
    CHECK(errors(flow.template get<"u">(), poiseuille<dim>).l2 < 1e-6);
    CHECK(errors(flow.template get<"p">(), [&](const Point<dim>& x) {
            return viscosity * (1 - 2 * x[0]);
          }).l2 < 1e-5 * viscosity);
    CHECK(flow.report().warnings.empty());
  }
}

TEST_CASE("an outlet sets the pressure, and a closed flow must balance") {
  const Mesh<2> mesh = mixed_mesh<2>();
  const auto open =
      stokes(mesh, mesh, 1,
             {dirichlet("ymin", 0), dirichlet("ymax", 0), dirichlet("xmin", poiseuille<2>)});
  CHECK(solve(open).get<"p">()({0.25, 0.5}) == doctest::Approx(1.5).epsilon(1e-5));
  const auto own = open.fields(Factorization(open.matrix()).solve(open.rhs()));
  CHECK(errors(own.get<"u">(), poiseuille<2>).l2 < 1e-6);
  CHECK(open.offset<"p">() == open.system<"u">().size());

  const auto closed = stokes(mesh, mesh, 1, {dirichlet("all", 0)});
  const auto at_rest = closed.with<"u">(source({0, -1}), dirichlet("all", 0));
  CHECK(&at_rest.matrix() == &closed.matrix());
  CHECK(solve(at_rest).get<"p">()({0.5, 0.25}) == doctest::Approx(0.25).epsilon(1e-6));
  CHECK((solve(at_rest).reaction<"u">("all") - Point<2>(0, 1)).norm() < 1e-6);
  const auto swelling = dirichlet("all", [](const Point<2>& x) { return x; });
  CHECK_REFUSED("\"p\" is only determined up to a constant", solve(closed.with<"u">(swelling)));
  CHECK_REFUSED("conjugate gradients", solve(closed, {.solver = Solver::cg}));
  CHECK_REFUSED("one for each", closed.fields(Eigen::VectorXd::Zero(3)));
  CHECK_REFUSED("\"u\" and \"p\" do not have the same cells", stokes(mesh, grid<2>(2), 1, {}));
}

TEST_CASE("a block may act one way, and on faces") {
  // -laplace(a) = 0 gives a = x. Then -laplace(b) = 2 da/dx with db/dn = a - b at x = 1.
  const Space<2> space(mixed_mesh<2>(), {.geometry = Geometry::exact});
  const auto both = solve(block_system(
      unknown<"a">(assemble(space, Diffusion{}, dirichlet("xmin", 0), dirichlet("xmax", 1))),
      unknown<"b">(assemble(space, Diffusion{}, dirichlet("xmin", 0), robin("xmax", 1, 0))),
      block<"a", "b">([](auto a, auto v, auto, double c) { return -c * grad(a)[0] * v; }, 2),
      block<"a", "b">("xmax", [](auto a, auto v, auto, auto) { return -a * v; })));
  CHECK(errors(both.get<"b">(), [](const Point<2>& x) { return x[0] * (2 - x[0]); }).l2 < 1e-6);
}

TEST_CASE("a pair of spaces that is not stable is refused") {
  const Space<2, PolyQ1> space(grid<2>(4));
  const auto momentum = assemble(space, rubber(), source({0, 1}), dirichlet("all", 0));
  const auto equal_order =
      block_system(unknown<"u">(momentum), unknown<"p">(space),
                   symmetric_block<"u", "p">([](auto u, auto q, auto) { return div(u) * q; }));
  CHECK_THROWS_WITH_AS(solve(equal_order), doctest::Contains("stable pair"), ComputationError);
}

TEST_CASE("Newton's method finds Kovasznay's flow") {
  constexpr double reynolds = 10;
  constexpr double k = 2 * std::numbers::pi;
  const double decay = reynolds / 2 - std::hypot(reynolds / 2, k);
  const auto exact = [=](const Point<2>& x) {
    const double size = std::exp(decay * x[0]);
    return Point<2>(1 - size * std::cos(k * x[1]), decay / k * size * std::sin(k * x[1]));
  };
  const auto momentum = [](auto u, auto v, auto, auto p) {
    return dot(grad(u), grad(v)) / reynolds + v.dot(grad(u) * u) - p * div(v);
  };
  const auto tangent = [](auto du, auto v, auto, auto u) {
    return dot(grad(du), grad(v)) / reynolds + v.dot(grad(du) * u) + v.dot(grad(u) * du);
  };
  const auto continuity = [](auto q, auto, auto u) { return div(u) * q; };
  const Mesh<2> mesh = hybrid_grid<2>(10);
  const Space<2, PolyQ2> velocities(mesh);
  const Space<2, PolyQ1> pressures(mesh);
  auto u = solve(assemble(velocities, VectorMass{}, dirichlet("all", exact)));
  auto p = project(pressures, 0);
  double step = 1;
  for (int n = 0; n < 8; ++n) {
    const auto change = solve(
        block_system(unknown<"u">(assemble(velocities, vector_form(tangent, known(u)),
                                           residual(u, momentum, known(p)), dirichlet("all", 0))),
                     unknown<"p">(pressures, linear_form(continuity, known(u))),
                     symmetric_block<"u", "p">([](auto v, auto q, auto) { return -div(v) * q; })));
    u = u + change.get<"u">();
    p = p + change.get<"p">();
    step = change.get<"u">().unknowns().norm();
  }
  CHECK(step < 1e-9);
  CHECK(errors(u, exact).l2 < 2e-3);
}
