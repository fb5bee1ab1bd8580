#include <polyspline/mesh/refine.hpp>
#include <polyspline/mesh/renumber.hpp>
#include <polyspline/mesh/summary.hpp>

#include "../support/mesh_properties.hpp"
#include "../support/round_meshes.hpp"

using namespace polyspline;
using namespace polyspline::testing;

TEST_CASE_TEMPLATE("second-order cells of every kind have the measures of the round shape", M,
                   Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    CAPTURE(static_cast<int>(kind));
    const Ring ring{.kind = kind};
    const M mesh = ring.mesh<dim>();
    const double rim = 1.5 * std::numbers::pi + 2;
    CHECK(mesh.warnings().empty());
    CHECK(summarize(mesh).defects.empty());
    CHECK(measure(mesh) == doctest::Approx(ring.measure<dim>()).epsilon(3e-5).scale(0));
    CHECK(
        boundary_measure(mesh) ==
        doctest::Approx(dim == 2 ? rim : rim * ring.height + 2 * ring.measure<2>()).epsilon(3e-5));
    CHECK(measure(normalize(mesh)) == doctest::Approx(measure(mesh) / (1 << dim)).epsilon(1e-12));
  }
}

TEST_CASE_TEMPLATE("refinement keeps the shape of curved cells exactly", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    for (const Split split : {Split::corner, Split::polar}) {
      CAPTURE(static_cast<int>(kind));
      const M coarse = Ring{.kind = kind, .across = 1, .around = 4, .outer = 1.5}.mesh<dim>();
      M fine = refine(coarse, split).mesh;
      detail::renumber_vertices(fine);
      CHECK(fine.warnings().empty());
      CHECK(has_positive_weights(fine));
      CHECK(measure(fine) == doctest::Approx(measure(coarse)).epsilon(1e-12));
      CHECK(boundary_measure(fine) == doctest::Approx(boundary_measure(coarse)).epsilon(1e-6));
    }
  }
}

TEST_CASE("a triangle that its mid-side node turns inside out is flattened, with a warning") {
  MeshBuilder<2> builder;
  for (const auto& [x, y] : std::initializer_list<std::array<double, 2>>{
           {0, 0}, {1, 0}, {1, 1}, {0, 1}, {.5, 0}, {1, .5}, {.8, .2}, {.5, 1}, {0, .5}}) {
    builder.add_vertex({x, y});
  }
  builder.add_curved_cell(std::array{0, 1, 2, 4, 5, 6});
  builder.add_curved_cell(std::array{0, 2, 3, 6, 7, 8});
  CHECK(summarize(builder.build()).tangled_cells == 1);
  const Mesh<2> mesh = repair(builder.build()).mesh;
  REQUIRE(mesh.warnings().size() == 1);
  CHECK(mesh.warnings()[0].starts_with("Flattened 1 curved cell"));
  CHECK(summarize(mesh).defects.empty());
  CHECK(mesh.is_curved(0));
  CHECK(measure(mesh) == doctest::Approx(1));
  CHECK(detail::unfit_cells(mesh).empty());
}

TEST_CASE("a curved quad that repair makes a polygon keeps its shape") {
  MeshBuilder<2> builder; // Its corner at (0.8, 0.8) is a dent, and its base sags by 0.15.
  for (const auto& [x, y] : std::initializer_list<std::array<double, 2>>{
           {0, 0}, {2, 0}, {.8, .8}, {0, 2}, {1, -.15}, {1.4, .4}, {.4, 1.4}, {0, 1}}) {
    builder.add_vertex({x, y});
  }
  builder.add_curved_cell(std::array{0, 1, 2, 3, 4, 5, 6, 7});
  const Mesh<2> mesh = repair(builder.build()).mesh;
  CHECK(mesh.shape(0) == Shape::polytope);
  CHECK(measure(mesh) == doctest::Approx(1.6 + 2 * 0.15 * 2 / 3).epsilon(1e-12));
}
