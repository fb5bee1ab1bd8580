#include <polyspline/analysis/adaptive.hpp>
#include <polyspline/mesh/adaptive_mesh.hpp>
#include <polyspline/mesher/fill.hpp>

#include "../support/round_meshes.hpp"
#include "../support/solutions.hpp"
#include "../support/surfaces.hpp"

using namespace polyspline;
using namespace polyspline::testing;

TEST_CASE("marking takes the fewest cells that hold a share of the error") {
  const Estimate given{.error = std::sqrt(30.0), .cells = {1, 4, 2, 3}};
  CHECK(mark(given, 0.5) == std::vector<Index>{1});
  CHECK(mark(given, 0.9) == std::vector<Index>{1, 3, 2});
  CHECK_THROWS_AS(mark(given, 0), InputError);
}

TEST_CASE("the peak stress in a pipe is within the accuracy") {
  // Lame's pipe of the radii 1 and 2 in plane stress has the stresses -1 and 5/3 at its bore.
  const Where bore = [](const Point<2>& x) { return x.norm() < 1.01; };
  const auto adapted =
      solve_to_accuracy(Space<2>(Ring{}.mesh<2>()),
                        Elasticity{.young = 1e3, .poisson_ratio = 0.3, .plane = Plane::stress},
                        {dirichlet("xmin", {0, unconstrained}),
                         dirichlet("ymin", {unconstrained, 0}), pressure(bore, 1)},
                        {.accuracy = 0.003});
  CHECK(adapted.shortfall.empty());
  CHECK(!adapted.peak->singular);
  CHECK(std::abs(adapted.peak->value / (7.0 / 3) - 1) < 0.003);
  CHECK(*adapted.peak_error <= 0.003);
}

TEST_CASE("a predicate keeps the faces that it selected on the first mesh") {
  const Where left = [](const Point<2>& x) { return x[0] < 0.1; };
  const auto adapted =
      solve_to_accuracy(Space<2>(grid<2>(4)), Diffusion{}, {neumann(left, 1), dirichlet("ymax", 0)},
                        {.accuracy = 0.01});
  CHECK(adapted.steps.size() > 2);
  CHECK(adapted.field.loads()[0].measure == doctest::Approx(1).epsilon(1e-12));
}

TEST_CASE("a node set holds the new vertices between its own") {
  Mesh<2> mesh = grid<2>(4);
  Group floor{"floor", 7, 0, {}};
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (mesh.vertex(vertex)[1] == 0 && mesh.vertex(vertex)[0] <= 0.5) {
      floor.members.push_back({vertex});
    }
  }
  mesh.arrays().groups = {floor};
  const auto adapted = solve_to_accuracy(Space<2>(mesh), Diffusion{}, {source(1), dirichlet(7, 0)},
                                         {.accuracy = 0.05});
  CHECK(adapted.steps.size() > 2);
  CHECK(std::abs(adapted.field({0.47, 0})) < 0.01);
  CHECK(adapted.field({0.53, 0}) > 0.05);
}

TEST_CASE("an accuracy that is out of reach is not claimed") {
  const Space<2> space(grid<2>(4));
  const auto limited = solve_to_accuracy(space, Diffusion{}, {source(1), dirichlet("all", 0)},
                                         {.accuracy = 1e-9, .max_unknowns = 300});
  CHECK(limited.field.unknowns().size() <= 300);
  CHECK(limited.estimate.relative < limited.steps[0].error);
  CHECK(limited.shortfall.find("300 unknowns") != std::string::npos);
  // All edges of one cell are held, so no bubble sees its error.
  const auto single = solve_to_accuracy(Space<2>(grid<2>(1)), Diffusion{},
                                        {source(1), dirichlet("all", 0)}, {.accuracy = 0.02});
  CHECK(single.field({0.5, 0.5}) == doctest::Approx(0.0736713).epsilon(5e-4));
  CHECK_THROWS_AS(solve_to_accuracy(space, Diffusion{}, {}, {.accuracy = 1}), InputError);
}

TEST_CASE("local refinement puts new vertices on the true surface") {
  const auto circle = [](double /*angle*/) { return 1.0; };
  AdaptiveMesh<2> disk(round_boundary(fill(polar_outline(256, circle), {.size = 0.7})));
  const auto miss = [&] { return std::abs(measure(disk.mesh()) - std::numbers::pi); };
  const double before = miss();
  for (int level = 0; level < 2; ++level) {
    std::vector<Index> curved;
    for (Index cell = 0; cell < disk.mesh().cell_count(); ++cell) {
      if (disk.mesh().is_curved(cell)) {
        curved.push_back(cell);
      }
    }
    disk.refine(curved);
  }
  CHECK(miss() < before / 30);
}
