#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/mesher/fill.hpp>
#include <polyspline/solve/solve.hpp>
#include <polyspline/space/space.hpp>

#include "../support/surfaces.hpp"

#include <doctest/doctest.h>

using namespace polyspline;

namespace {

template <int Dim> void check_patch_on_filled(const testing::SizedSurface<Dim>& shape) {
  const Mesh<Dim> mesh = normalize(fill(shape.surface, {.size = shape.size}));
  const auto linear = [](const Point<Dim>& p) { return 1 + 2 * p[0] - 3 * p[Dim - 1]; };
  const auto quadratic = [](const Point<Dim>& p) { return p[0] * (p[0] + 3 * p[Dim - 1]) - p[1]; };

  const Space<Dim, PolySpline> smooth(mesh);
  CHECK(errors(solve(assemble(smooth, Diffusion{}, dirichlet("all", linear))), linear).l2 < 1e-7);
  const Space<Dim, PolySpline> exact(mesh, {.geometry = Geometry::exact});
  const auto system = assemble(exact, Diffusion{}, source(-2.0), dirichlet("all", quadratic));
  CHECK(errors(solve(system), quadratic).l2 < 1e-7);
}

} // namespace

TEST_CASE("filled surfaces pass the patch test") {
  // A turned box, sphere, torus, thin plate and drilled disc, and an angle along the axes.
  for (const unsigned seed : {8U, 9U, 10U, 11U, 13U, 36U}) {
    CAPTURE(seed);
    check_patch_on_filled(testing::RandomShapes(seed).solid());
  }
}

TEST_CASE("filled outlines pass the patch test") {
  for (unsigned seed = 4; seed < 20; ++seed) {
    CAPTURE(seed);
    check_patch_on_filled(testing::RandomShapes(seed).flat());
  }
}
