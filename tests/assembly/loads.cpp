// Conditions mean what their author meant, or say that they may not.

#include "../support/solutions.hpp"

#include <numbers>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

template <class F> doctest::String warnings_of(const F& field) {
  std::string all;
  for (const std::string& warning : field.report().warnings) {
    all += warning;
  }
  return all.c_str();
}

/// A Gaussian of total 1 over K dimensions.
template <int K> Function spot(const Point<3>& centre, double width) {
  return [=](const Point<3>& x) {
    return std::exp(-(x - centre).head<K>().squaredNorm() / (width * width)) /
           std::pow(std::numbers::pi * width * width, K / 2.0);
  };
}

} // namespace

TEST_CASE_TEMPLATE("Dirichlet data that jumps does not overshoot", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto step = [](double at) {
    return dirichlet("all", [=](const Point<3>& x) { return x[0] < at ? 0.0 : 100.0; });
  };
  const std::vector<std::vector<Condition>> cases{
      {dirichlet("all", 0), dirichlet("ymax", 100)}, {step(0.5)}, {step(0.56)}, {step(1)}};
  const M mesh = grid<dim>(6);
  for (const std::vector<Condition>& conditions : cases) {
    for (const auto& u : {solve(assemble(Space<dim>(mesh), Diffusion{}, conditions)),
                          solve(assemble(Space<dim, PolyQ2>(mesh), Diffusion{}, conditions))}) {
      for (int i = 0; i <= 50; ++i) {
        for (const double y : {0.0, 0.02, 0.9, 0.98, 1.0}) {
          const double value = u(Point<3>(i / 50.0, y, 0.3).head<dim>());
          CHECK(std::abs(value - 50) < (y == 0 || y == 1 ? 50 + 1e-9 : 51));
        }
      }
    }
  }
  // By symmetry, the middle has the mean of the walls.
  const auto u = solve(assemble(Space<dim>(mesh), Diffusion{}, cases[0]));
  CHECK(u(Point<dim>::Constant(0.5)) == doctest::Approx(50.0 / dim));
}

TEST_CASE("a load that is replaced, or that acts on a support, gets a warning") {
  const auto with = [](const Condition& first, const Condition& second) {
    return solve(assemble(Space<2>(grid<2>(2)), Diffusion{}, dirichlet("xmin", 0), first, second));
  };
  const auto u = with(neumann("xmax", 1), neumann("xmax", 2));
  CHECK(u({1, 0.5}) == doctest::Approx(2));
  CHECK(u.loads()[0].measure == 0);
  CHECK(warnings_of(u) == doctest::Contains("replaces the earlier one on \"xmax\"."));
  CHECK(warnings_of(with(robin("all", 1, 0), robin("ymin", 2, 0))) == doctest::Contains("overlap"));
  CHECK(warnings_of(with(neumann("xmin", 1), source(1))) ==
        doctest::Contains("only the reactions"));
  CHECK(warnings_of(with(neumann("all", 0), neumann("xmax", 2))).size() == 0);
  CHECK(warnings_of(with(neumann("xmax", 1), robin("xmax", 2, 0))).size() == 0);
}

TEST_CASE("a group with the name of a side gets a warning, unless it is that side") {
  Mesh<2> mesh = grid<2>(1);
  for (const char* name : {"all", "xmin", "ymin"}) {
    mesh.arrays().groups.push_back({name, {}, 1, {}});
    mesh.arrays().groups.back().members.push_back({0, 1});
  }
  const auto held = [&](const char* name) {
    return warnings_of(solve(assemble(Space<2>(mesh), Diffusion{}, dirichlet(name, 0))));
  };
  CHECK(held("all") == doctest::Contains("not the whole boundary"));
  CHECK(held("xmin") == doctest::Contains("not that side"));
  CHECK(held("ymin").size() == 0);
}

TEST_CASE_TEMPLATE("a side is the whole of a noisy wall, and no more", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto load = [](const M& mesh) {
    return solve(assemble(Space<dim>(mesh), Diffusion{}, dirichlet("xmax", 0), neumann("xmin", 1)));
  };
  for (const double noise : {1e-6, 3e-5, 4e-4}) {
    Dice dice(1);
    M mesh = grid<dim>(4);
    for (Point<dim>& x : mesh.arrays().vertices) {
      x[0] += x[0] < 1 ? dice.between(-noise, noise) : 0;
    }
    if (noise < 1e-4) {
      CHECK(load(mesh).loads()[0].measure == doctest::Approx(1));
      continue;
    }
    for (Point<dim>& x : mesh.arrays().vertices) { // One strip is still flat.
      x[0] = x[0] < 0.1 && x[1] < 0.3 ? -noise : x[0];
    }
    CHECK(warnings_of(load(mesh)) == doctest::Contains("\"xmin\" leaves out"));
  }
  M film = grid<dim>(3);
  for (Point<dim>& x : film.arrays().vertices) {
    x[0] = std::abs(x[0] - 0.3) < 0.1 ? 1e-7 : x[0];
  }
  const auto u = solve(assemble(Space<dim>(film), Diffusion{}, dirichlet("xmin", 0)));
  CHECK(u.supports()[0].measure == doctest::Approx(1).epsilon(1e-12));
}

TEST_CASE_TEMPLATE("loads and supports are listed, and balance", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>(), {.geometry = Geometry::exact});
  // Resistances in series: 1/10, 1 and 1/5.
  const auto flows =
      solve(assemble(space, Diffusion{}, robin("xmin", 10, 20), robin("xmax", 5, 0))).loads();
  CHECK(flows[0].resultant == doctest::Approx(20 / 1.3));
  CHECK(flows[1].resultant == doctest::Approx(-20 / 1.3));
  CHECK(flows[1].where == "xmax");
  CHECK(flows[1].measure == doctest::Approx(1));

  const auto u = solve(assemble(space, rubber(), dirichlet("xmin", 0),
                                pressure("ymax", [](const Point<3>& x) { return 6 * x[0]; })));
  CHECK((u.loads()[0].resultant + 3 * Point<dim>::Unit(1)).norm() < 1e-12);
  CHECK((u.loads()[0].resultant + u.supports()[0].resultant).norm() < 1e-7);
}

TEST_CASE("what two supports share counts once") {
  const Space<2> space(grid<2>(4));
  const Where corner = [](const Point<2>& x) { return x.maxCoeff() < 0.5; };
  const auto u =
      solve(assemble(space, Diffusion{}, source(1), dirichlet("xmin", 0), dirichlet(corner, 0)));
  CHECK(u.reaction("xmin") + u.reaction(corner) == doctest::Approx(-1));
  CHECK(u.reaction("all") == doctest::Approx(-1));
  const auto v =
      solve(assemble(space, Diffusion{}, source(1), dirichlet("all", 0), dirichlet("ymax", 0)));
  CHECK(v.supports()[0].resultant == doctest::Approx(-0.75));
  CHECK(v.supports()[1].resultant == doctest::Approx(-0.25));
  CHECK(v.reaction("all") == doctest::Approx(-1));
}

TEST_CASE("a lambda selects the same faces for its condition and its reaction") {
  const auto part = [](const Point<2>& x) { return x[1] < 1e-9 && x[0] < 0.3; };
  const Space<2> space(grid<2>(2), {.refine = 2});
  const auto u = solve(assemble(space, Diffusion{}, source(1), dirichlet(part, 0)));
  CHECK(u.reaction(part) == doctest::Approx(-1));
}

TEST_CASE_TEMPLATE("the traction on a facet is the sum of its conditions", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto p = [](const Point<dim>& x) { return 1 + x[1] * x[dim - 1]; };
  const Point<dim> normal = Point<dim>::Unit(0);
  const Point<dim> u = Point<dim>::Constant(0.5);
  const auto system =
      assemble(Space<dim>(mixed_mesh<dim>(), {.geometry = Geometry::exact}), rubber(),
               pressure("xmax", p), neumann("xmax", u), robin("xmax", 3, 0));
  const auto& problem = *detail::Access::data(system);
  const auto& topology = problem.space->topology;
  for (const Index facet : detail::boundary_facets(topology)) {
    const detail::Trace trace(*problem.space, topology.facet_entity(facet));
    const Point<dim> x = trace.map(problem.space->points, trace.rule->samples[1]).position;
    const Point<dim> exact = (x[0] > 1 - 1e-12 ? 1 : 0) * (-p(x) * normal - 2 * u);
    CHECK((detail::applied_traction(problem, topology.facet_entity(facet), x, normal, u) - exact)
              .norm() < 1e-9);
  }
}

TEST_CASE_TEMPLATE("a source narrower than a cell keeps its total", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const M& mesh : {grid<dim>(4), mixed_mesh<dim>()}) {
    const Space<dim> space(mesh);
    for (const Point<3>& centre : {Point<3>(0.5, 0.5, 0.5), Point<3>(0.47, 0.29, 0.61)}) {
      const auto u =
          solve(assemble(space, Diffusion{}, source(spot<dim>(centre, 0.02)), dirichlet("all", 0)));
      CHECK(u.reaction("all") == doctest::Approx(-1).epsilon(1e-3));
      CHECK(u.report().warnings.empty());
    }
    const auto u =
        solve(assemble(space, Diffusion{}, dirichlet("xmin", 0),
                       neumann(dim == 2 ? "ymax" : "zmax", spot<dim - 1>({0.47, 0.29, 1}, 0.01))));
    CHECK(u.loads()[0].resultant == doctest::Approx(1).epsilon(1e-3));
  }
}

TEST_CASE("a small disc is found on a background, and a source that cannot be gets a warning") {
  const auto heated = [](const Function& f) {
    return solve(assemble(Space<2>(grid<2>(8)), Diffusion{}, source(f), dirichlet("all", 0)));
  };
  const auto disc = [](const Point<2>& centre, double radius, double background) {
    return [=](const Point<2>& x) {
      return background +
             ((x - centre).norm() < radius ? 1 / (std::numbers::pi * radius * radius) : 0);
    };
  };
  CHECK(heated(disc({0.5, 0.5}, 0.01, 1)).reaction("all") == doctest::Approx(-2).epsilon(2e-3));
  CHECK(warnings_of(heated(disc({0.53, 0.54}, 1e-4, 0))) == doctest::Contains("source is zero"));
  CHECK(warnings_of(heated([](const Point<2>& x) { return std::sin(1e5 * x.prod()) + 0.1; })) ==
        doctest::Contains("may be off"));
}

TEST_CASE("a smooth source is called little more than once for each Gauss point") {
  const Threads one(1);
  Index calls = 0;
  const auto smooth = [&](const Point<3>& x) {
    ++calls;
    return std::sin(6 * x[0]) * std::exp(x[1] - x[2]);
  };
  static_cast<void>(assemble(Space<3>(grid<3>(12)), Diffusion{}, source(smooth)));
  CHECK(calls < 29 * detail::power(12, 3));
}
