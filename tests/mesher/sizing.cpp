#include <polyspline/mesher/fill.hpp>
#include <polyspline/mesher/round.hpp>

#include "../support/surfaces.hpp"

#include <doctest/doctest.h>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// A quarter of the square [-20, 20]^2 with a hole of radius 1 in its middle.
std::vector<Point<2>> notched_square() {
  std::vector<Point<2>> corners{{20, 0}, {20, 20}, {0, 20}};
  for (int step = 0; step <= 16; ++step) {
    const double angle = step * std::acos(0.0) / 16;
    corners.emplace_back(std::sin(angle), std::cos(angle));
  }
  return corners;
}

/// Checks that a mesh is sound, and that its cells are small at the z axis and large far from it.
template <int Dim> void check_graded(const Surface<Dim>& surface) {
  const Mesh<Dim> mesh = fill(surface, {.coarse = true});
  CHECK(repair(mesh).report.sentences().empty());
  CHECK(measure(mesh) == doctest::Approx(enclosed(surface)).epsilon(2e-3));
  // A hanging node that only one side knows would add to the boundary.
  CHECK(boundary_measure(mesh) ==
        doctest::Approx(detail::SurfaceMeasures<Dim>(surface).area).epsilon(1e-3));
  double near = 0;
  double far = HUGE_VAL;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Point<Dim> middle = detail::centre(mesh, mesh.cell(cell));
    const double radius = std::hypot(middle[0], middle[1]);
    const double size = std::pow(detail::cell_measure(mesh, cell), 1.0 / Dim);
    near = radius < 1.3 ? std::max(near, size) : near;
    far = radius > 12 ? std::min(far, size) : far;
  }
  CHECK(near > 0);
  CHECK(near < 0.45);
  CHECK(far > 2 * near);
}

Surface<3> noisy_ball(int n, double noise) {
  RandomShapes random(1);
  return moved_surface(sphere_surface(1, n), [&](const Point<3>& p) -> Point<3> {
    return p * (1 + random.between(-noise, noise));
  });
}

} // namespace

TEST_CASE("without a size, cells are small at a notch and large far from it") {
  check_graded(outline(notched_square()));
  check_graded(prism_surface(notched_square(), 3));
}

TEST_CASE("the cells at a curved rim of a flat face lie near it") {
  // A thin ring has most of its area in flat faces, which say nothing about how far its rim moves.
  const Surface<3> ring = revolved_surface({{1, 0}, {2, 0}, {2, 0.1}, {1, 0.1}}, 128);
  const Mesh<3> straight = fill(ring, {.size = 0.3});
  const Mesh<3> round = round_boundary(straight);
  double farthest = 0;
  for (Index vertex = 0; vertex < straight.vertex_count(); ++vertex) {
    farthest = std::max(farthest, (round.vertex(vertex) - straight.vertex(vertex)).norm());
  }
  CHECK(farthest < 0.07 * 0.3);
  CHECK(round.warnings().empty());
}

TEST_CASE("the noise of a scan is smoothed, with a warning, and its volume is kept") {
  const Surface<3> scan = noisy_ball(100, 0.006);
  const Mesh<3> mesh = fill(scan, {.size = 0.4});
  REQUIRE(mesh.warnings().size() == 1);
  CHECK(mesh.warnings()[0].starts_with("Smoothed noise"));
  CHECK(measure(mesh) == doctest::Approx(enclosed(scan)).epsilon(2e-3));
  const Mesh<3> clean = fill(noisy_ball(100, 0), {.size = 0.4});
  CHECK(clean.warnings().empty());
  CHECK(mesh.vertex_count() < 1.3 * clean.vertex_count());
}
