// Every rank runs every test, and compares the divided answer with its own on the whole mesh.

#include "../support/random_meshes.hpp"

#include <polyspline/distributed/distributed.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/forms/franke.hpp>
#include <polyspline/mesh/builder.hpp>
#include <polyspline/mesh/grid.hpp>

#include <doctest/doctest.h>

namespace {

namespace ps = polyspline;
using Conditions = std::vector<ps::Condition>;

ps::detail::Ranks world() {
  static const ps::PetscSession session;
  return ps::detail::Ranks(PETSC_COMM_WORLD);
}

double length(double value) {
  return std::abs(value);
}

template <int Dim> double length(const ps::Point<Dim>& value) {
  return value.norm();
}

/// The same unknowns, elements, norms, values and, on `support`, forces.
template <class Policies = ps::PolySpline, int Dim, class Form>
void check_same_answer(const ps::Mesh<Dim>& mesh, const ps::SpaceOptions& options, const Form& form,
                       const Conditions& conditions, const char* support = nullptr) {
  world();
  const ps::Space<Dim, Policies> whole(mesh, options);
  const ps::DistributedSpace<Dim, Policies> divided(mesh, options);
  CHECK(divided.size() == whole.size());
  for (const char* name : {"spline", "lagrange", "polyhedral"}) {
    CHECK(divided.element_count(name) == whole.element_count(name));
  }
  CHECK(divided.measure() == doctest::Approx(ps::measure(whole.mesh())).epsilon(1e-12));

  const auto one = ps::solve(ps::assemble(whole, form, conditions));
  const auto many = ps::solve(ps::assemble(divided, form, conditions), {.tolerance = 1e-12});
  using Value = typename decltype(one)::Value;
  const ps::Errors norms = ps::errors(one, 0);
  const ps::Errors found = ps::errors(many, 0);
  CHECK(found.l2 / norms.l2 == doctest::Approx(1).epsilon(1e-8));
  CHECK(found.linf / norms.linf == doctest::Approx(1).epsilon(1e-8));
  CHECK(found.h1 / norms.h1 == doctest::Approx(1).epsilon(1e-8));
  for (const double t : {0.0, 0.137, 0.471, 0.893}) {
    ps::Point<Dim> point = ps::Point<Dim>::Constant(t);
    point[0] = t * t;
    CHECK(length(Value(many(point) - one(point))) < 1e-7 * norms.linf);
  }
  if (support != nullptr) {
    const double scale = length(one.reaction(support));
    CHECK(length(Value(many.reaction(support) - one.reaction(support))) < 1e-7 * scale);
    CHECK(length(Value(many.flux(support) - one.flux(support))) < 1e-7 * scale);
  }
}

template <int Dim> Conditions franke_conditions() {
  const ps::Manufactured franke = ps::franke<Dim>();
  return {ps::source(franke.source), ps::dirichlet("all", franke.solution)};
}

const ps::Elasticity rubber{.young = 3, .poisson_ratio = 0.3};

} // namespace

TEST_CASE("ranks solve Poisson's equation as one process does") {
  for (const int refine : {0, 2}) {
    check_same_answer(ps::hybrid_grid<2>(9), {.refine = refine}, ps::Diffusion{},
                      franke_conditions<2>(), "xmin");
  }
  check_same_answer(ps::hybrid_grid<3>(5), {.refine = 1}, ps::Diffusion{}, franke_conditions<3>(),
                    "zmax");
  check_same_answer<ps::PolyQ1>(ps::hybrid_grid<2>(9), {.refine = 1}, ps::Diffusion{},
                                franke_conditions<2>(), "xmin");
}

TEST_CASE("ranks agree on meshes that need repair and a smooth map") {
  for (const std::uint64_t seed : {1, 2, 3}) {
    CAPTURE(seed);
    check_same_answer(ps::testing::shaken_grid<2>(10, 0.2, seed), {.refine = 1}, ps::Diffusion{},
                      franke_conditions<2>());
    check_same_answer(ps::testing::random_polygons(9, seed), {.refine = 2}, ps::Diffusion{},
                      franke_conditions<2>());
  }
  check_same_answer(ps::testing::shaken_grid<3>(4, 0.35, 1), {.refine = 1}, ps::Diffusion{},
                    franke_conditions<3>());
}

TEST_CASE("ranks solve elasticity with polyhedra as one process does") {
  check_same_answer(ps::hybrid_grid<3>(5), {}, rubber,
                    {ps::dirichlet("xmin", {0, 0, 0}),
                     ps::dirichlet("zmin", {ps::unconstrained, ps::unconstrained, 0}),
                     ps::pressure("ymax", 1), ps::source({0, 0, -1})},
                    "xmin");
}

TEST_CASE("materials and conditions may lie on some ranks only") {
  ps::Mesh<2> mesh = ps::hybrid_grid<2>(9);
  const auto corner = [](const ps::Point<2>& x) { return x[0] < 0.2 && x[1] < 0.2; };
  ps::add_cell_group(mesh, "copper", corner);
  check_same_answer(mesh, {.refine = 1},
                    ps::Diffusion{.conductivity = ps::per_group({{"all", 1}, {"copper", 50}})},
                    {ps::dirichlet(corner, 1), ps::robin("xmax", 2, 5), ps::neumann("ymax", 1)},
                    "all");
}

TEST_CASE("singular problems are centred as on one process") {
  check_same_answer(ps::hybrid_grid<2>(9), {.refine = 1}, ps::Diffusion{},
                    {ps::neumann("xmin", 1), ps::neumann("ymax", -1)});
  check_same_answer(ps::hybrid_grid<2>(9), {.refine = 1}, rubber,
                    {ps::pressure("xmin", 1), ps::pressure("xmax", 1)});
  const ps::DistributedSpace<2> space(ps::grid<2>(8));
  CHECK_THROWS_WITH_AS(ps::solve(ps::assemble(space, ps::Diffusion{}, ps::source(1))),
                       doctest::Contains("out of balance"), ps::InputError);
}

TEST_CASE("a form need not be symmetric") {
  const auto advection = [](auto u, auto v, auto /*x*/) {
    return dot(grad(u), grad(v)) + 3 * grad(u)[0] * v;
  };
  check_same_answer(ps::hybrid_grid<2>(9), {}, advection, franke_conditions<2>(), "xmin");
}

TEST_CASE("there may be more ranks than cells") {
  check_same_answer(ps::grid<2>(1), {}, ps::Diffusion{}, {ps::dirichlet("xmin", 0), ps::source(1)},
                    "xmin");
  check_same_answer(ps::grid<2>(1), {}, rubber, {ps::pressure("all", 1)});
}

TEST_CASE("a rank holds its share of the fine mesh and a thin halo") {
  const int ranks = world().size();
  const ps::DistributedSpace<2> space(ps::grid<2>(1), {.refine = 7});
  CHECK(space.size() == 130 * 130);
  CHECK(space.local().mesh().cell_count() < 1.15 * 128 * 128 / ranks);
}

TEST_CASE("the matrix and the vector serve a solver of one's own") {
  world();
  const auto exact = [](const ps::Point<2>& x) { return x[0] * x[0] - x[0] * x[1]; };
  const ps::DistributedSpace<2> space(ps::hybrid_grid<2>(8), {.geometry = ps::Geometry::exact});
  const auto system =
      ps::assemble(space, ps::Diffusion{}, ps::source(-2), ps::dirichlet("all", exact));
  MatInfo info{};
  MatGetInfo(system.matrix(), MAT_GLOBAL_SUM, &info);
  CHECK(info.mallocs == 0);
  KSP solver = nullptr;
  Vec unknowns = nullptr;
  VecDuplicate(system.rhs(), &unknowns);
  KSPCreate(PETSC_COMM_WORLD, &solver);
  KSPSetOperators(solver, system.matrix(), system.matrix());
  KSPSetTolerances(solver, 1e-13, 0, PETSC_DEFAULT, PETSC_DEFAULT);
  KSPSolve(solver, system.rhs(), unknowns);
  CHECK(ps::errors(ps::DistributedField<2>(system, unknowns), exact).l2 < 1e-8);
  KSPDestroy(&solver);
  VecDestroy(&unknowns);
}

TEST_CASE("an error on one rank is thrown on all") {
  const bool is_last = world().rank() == world().size() - 1;
  const ps::DistributedSpace<2> space(ps::grid<2>(12));
  const auto faulty = [&](const ps::Point<2>& /*x*/) {
    return is_last ? throw ps::InputError("only here") : 0.0;
  };
  CHECK_THROWS_WITH_AS(
      ps::assemble(space, ps::Diffusion{}, ps::source(faulty), ps::dirichlet("all", 0)),
      "only here", ps::InputError);
  CHECK_THROWS_AS(ps::assemble(space, ps::Diffusion{}, ps::dirichlet("nowhere", 0)),
                  ps::InputError);
  const auto field = ps::solve(ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", 1)));
  CHECK_THROWS_AS(field({2, 2}), ps::InputError);
  CHECK(field({0.5, 0.5}) == doctest::Approx(1));
}

TEST_CASE("a factorisation follows where the iteration fails") {
  world();
  const auto wave = [](const ps::Point<2>& x) { return std::sin(6 * x[0] + 5 * x[1]); };
  const auto indefinite =
      ps::solve(ps::assemble(ps::DistributedSpace<2>(ps::grid<2>(32)),
                             ps::Diffusion{.reaction = -61}, ps::dirichlet("all", wave)));
  CHECK(ps::errors(indefinite, wave).l2 < 1e-3);
  CHECK(indefinite.report().warnings.size() == 1);

  // In beam theory the tip of this strip sags by 1.
  const ps::DistributedSpace<2> strip(ps::grid<2>({100, 1}, {2000, 1}));
  const auto bent = ps::solve(ps::assemble(strip, ps::Elasticity{1, 0}, ps::dirichlet("xmin", 0),
                                           ps::source({0, -2 / (3 * std::pow(2000, 4))})));
  CHECK(bent({2000, 0.5})[1] == doctest::Approx(-1).epsilon(0.01));
}

TEST_CASE("ranks solve in any units") {
  world();
  const ps::DistributedSpace<2> space(ps::grid<2>(24));
  for (const double unit : {1e-41, 1e41}) {
    const auto heat = ps::solve(
        ps::assemble(space, ps::Diffusion{unit}, ps::source(2 * unit), ps::dirichlet("xmin", 0)));
    CHECK(heat({1, 0.5}) == doctest::Approx(1).epsilon(1e-7));
    const auto stretch = ps::solve(ps::assemble(
        space, ps::Elasticity{unit, 0}, ps::source({2 * unit, 0}), ps::dirichlet("xmin", 0)));
    CHECK(stretch({1, 0.5})[0] == doctest::Approx(1).epsilon(1e-7));
    CHECK(stretch.report().warnings.empty());
  }
}

TEST_CASE("ranks find a hinge, wherever they meet") {
  world();
  ps::MeshBuilder<2> builder;
  for (const double low : {0.0, 1.0}) {
    builder.add_cell(std::vector{builder.add_vertex({low, low}), builder.add_vertex({low + 1, low}),
                                 builder.add_vertex({low + 1, low + 1}),
                                 builder.add_vertex({low, low + 1})});
  }
  const ps::DistributedSpace<2> space(builder.build({.weld = true}), {.refine = 4});
  CHECK_THROWS_WITH_AS(ps::solve(ps::assemble(space, rubber, ps::dirichlet("xmin", 0))),
                       doctest::Contains("at (1, 1)"), ps::InputError);
  const auto held = ps::solve(ps::assemble(space, rubber, ps::dirichlet("xmin", {1, 2}),
                                           ps::dirichlet("xmax", {1, ps::unconstrained})));
  CHECK((held({1.5, 1.5}) - ps::Point<2>(1, 2)).norm() < 1e-7);
}

TEST_CASE("ranks that were given different things are refused") {
  const bool is_odd = world().rank() % 2 == 1;
  const auto different = doctest::Contains("given different");
  CHECK_THROWS_WITH_AS(ps::DistributedSpace<2>(ps::grid<2>({4, 4}, {is_odd ? 2.0 : 1.0, 1.0})),
                       different, ps::InputError);
  CHECK_THROWS_WITH_AS(ps::DistributedSpace<2>(ps::grid<2>(4), {.refine = is_odd ? 1 : 0}),
                       different, ps::InputError);
  const auto system = ps::assemble(ps::DistributedSpace<2>(ps::grid<2>(4)), ps::Diffusion{},
                                   ps::dirichlet("all", 1));
  CHECK_THROWS_WITH_AS(ps::solve(system, {.tolerance = is_odd ? 1e-3 : 1e-9}), different,
                       ps::InputError);
}

TEST_CASE("new loads on a divided operator reuse its preconditioner") {
  world();
  const ps::DistributedSpace<2> space(ps::grid<2>(12));
  const auto system = ps::assemble(space, ps::Diffusion{}, ps::source(2), ps::dirichlet("xmin", 0));
  CHECK(ps::solve(system)({1, 0.5}) == doctest::Approx(1));
  bool assembles = false;
  ps::set_progress_callback([&](std::string_view stage, double /*fraction*/) {
    assembles = assembles || stage == "assembling the matrix";
  });
  const auto again = system.with(ps::source(4), ps::dirichlet("xmin", 5));
  CHECK(ps::solve(again)({1, 0.5}) == doctest::Approx(7));
  ps::set_progress_callback({});
  CHECK_FALSE(assembles);
  CHECK(again.matrix() == system.matrix());
  CHECK(again.rhs() != system.rhs());
  CHECK_THROWS_AS(static_cast<void>(system.with(ps::dirichlet("xmax", 0))), ps::InputError);
}

TEST_CASE("jumps, narrow sources and thin walls are found as on one process") {
  const auto layers = [](const ps::Point<2>& x) {
    return x[0] < 0.25 ? 1.0 : x[1] < 0.57 ? 9.0 : 4.0;
  };
  const auto spot = [](const ps::Point<2>& x) {
    return 1e5 * std::exp(-1e4 * (x - ps::Point<2>(0.5, 0.49)).squaredNorm());
  };
  check_same_answer(ps::grid<2>(6), {.refine = 1}, ps::Diffusion{layers},
                    {ps::source(spot), ps::dirichlet("all", 0), ps::dirichlet("ymax", 100)},
                    "ymax");
  ps::Mesh<2> strip = ps::grid<2>(2);
  for (ps::Point<2>& x : strip.arrays().vertices) {
    x[0] *= 40;
  }
  check_same_answer(strip, {.refine = 2}, ps::Diffusion{},
                    {ps::source(1), ps::dirichlet("xmin", 0)}, "xmin");
}
