#include <polyspline/mesher/fill.hpp>

#include "../support/surfaces.hpp"

#include <doctest/doctest.h>

#include <random>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// Checks that the mended surface is a cycle of this volume, and that a warning has these words.
template <int Dim>
Surface<Dim> check_mended(const Surface<Dim>& surface, double volume, const std::string& words,
                          bool close = false, double tolerance = 1e-9) {
  Surface<Dim> body = detail::closed(surface, close);
  CHECK(detail::unbalanced_side(body, detail::Ridges<Dim>(body)) == detail::no_index);
  CHECK(std::abs(enclosed(body) / volume - 1) < tolerance);
  CHECK(std::any_of(body.warnings.begin(), body.warnings.end(), [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  }));
  return body;
}

void add_square(Surface<3>& surface, const Point<3>& corner, const Point<3>& u, const Point<3>& v) {
  const Index first = detail::count(surface.vertices);
  surface.vertices.insert(surface.vertices.end(), {corner, corner + u, corner + u + v, corner + v});
  surface.facets.push_back({first, first + 1, first + 2});
  surface.facets.push_back({first, first + 2, first + 3});
}

/// Every face of a row of unit cubes, once.
Surface<3> compartments(int cubes) {
  Surface<3> surface;
  const Point<3> x(1, 0, 0);
  const Point<3> y(0, 1, 0);
  const Point<3> z(0, 0, 1);
  add_square(surface, Point<3>::Zero(), y, z);
  for (int cube = 0; cube < cubes; ++cube) {
    const Point<3> corner = cube * x;
    add_square(surface, corner + x, y, z);
    add_square(surface, corner, x, y);
    add_square(surface, corner + z, x, y);
    add_square(surface, corner, x, z);
    add_square(surface, corner + y, x, z);
  }
  return surface;
}

Surface<3> without_facets_at(Surface<3> surface, double height) {
  const Surface<3> whole = surface;
  detail::drop_facets(surface, [&](Index facet) {
    return std::abs(detail::corners_of(whole, facet).centre()[2] - height) < 1e-12;
  });
  return surface;
}

} // namespace

TEST_CASE("random holes and flipped facets leave a torus its volume, its groups and its normals") {
  Surface<3> torus = detail::closed(torus_surface(0.4, 24));
  const double volume = enclosed(torus);
  torus.groups = {{"skin", {}, {}}};
  for (Index facet = 0; facet < detail::count(torus.facets); ++facet) {
    torus.groups[0].facets.push_back(facet);
    torus.faces.push_back(0);
    torus.normals.push_back(detail::corners_of(torus, facet)); // Marks that show any mix-up.
  }
  for (unsigned seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    Surface<3> torn = torus;
    detail::drop_facets(torn, [&](Index /*facet*/) { return random() % 12 == 0; });
    for (int flip = 0; flip < 50; ++flip) {
      detail::flip_facet(torn, static_cast<Index>(random() % torn.facets.size()));
    }
    const Surface<3> body = check_mended(torn, volume, "Capped", false, 3e-3);
    CHECK(body.groups[0].facets.size() == body.facets.size());
    CHECK(body.faces == std::vector<Index>(body.facets.size(), 0));
    Index misplaced = 0;
    for (Index side = 0; side < 3 * detail::count(body.facets); ++side) {
      const Point<3>& mark = body.normals[side / 3][side % 3];
      misplaced += mark.isZero() || mark == body.vertices[body.facets[side / 3][side % 3]] ? 0 : 1;
    }
    CHECK(misplaced == 0);
  }
}

TEST_CASE("inner walls, fins and loose sheets are ignored") {
  check_mended(compartments(4), 4, "inner walls: 6 facets");
  Surface<3> finned = compartments(2);
  add_square(finned, {1, 0, 1}, {0, 1, 0}, {0, 0, 1});
  add_square(finned, {0.2, 0.2, 0.5}, {0.3, 0, 0}, {0, 0, 1});
  check_mended(finned, 2, "loose sheets: 4 facets");
  const Surface<3> cup = without_facets_at(box_surface(1, 1, 1), 1);
  check_mended(joined_surfaces(box_surface(3, 3, 3), cup, {1, 1, 1}), 27, "inner walls");
}

TEST_CASE("T-junctions and cracks are welded") {
  for (const double gap : {0.0, 5e-4}) {
    Surface<3> box = without_facets_at(box_surface(1, 1, 1), 1);
    for (int strip = 0; strip < 4; ++strip) {
      add_square(box, {strip / 4.0, 0, 1 + gap}, {0.25, 0, 0}, {0, 1, 0});
    }
    check_mended(box, 1, gap > 0 ? "cracks" : "6 T-junctions", false, 1e-9 + gap);
  }
}

TEST_CASE("a large opening is capped only on request, or inside another body") {
  const Surface<3> cup = without_facets_at(box_surface(1, 1, 1), 0);
  CHECK_THROWS_WITH_AS(fill(cup), doctest::Contains("20% of the area. Cap it with --close"),
                       InputError);
  CHECK(measure(fill(cup, {.size = 0.5, .close = true})) == doctest::Approx(1));
  const Surface<3> stuck = joined_surfaces(box_surface(1.5, 1.5, 0.5), cup, {0.25, 0.25, 0.25});
  CHECK(measure(fill(stuck, {.size = 0.25})) == doctest::Approx(1.125 + 0.75));
}

TEST_CASE("the open ends of a pipe are capped by rings") {
  for (const int steps : {20, 300}) {
    const Surface<3> pipe = revolved_surface({{0.5, 0}, {1, 0}, {1, 2}, {0.5, 2}}, steps);
    const Surface<3> body = check_mended(without_facets_at(without_facets_at(pipe, 0), 2),
                                         enclosed(pipe), "2 openings", true);
    CHECK(detail::SurfaceMeasures<3>(body).area ==
          doctest::Approx(detail::SurfaceMeasures<3>(pipe).area));
  }
}

TEST_CASE("outlines are mended like surfaces") {
  const Surface<2> whole = outline({{0, 0}, {0.05, 0}, {1, 0}, {1, 1}, {0, 1}});
  Surface<2> gap = whole;
  gap.facets.erase(gap.facets.begin());
  check_mended(gap, 1, "Capped 1 opening");
  Surface<2> branched = whole;
  branched.vertices.emplace_back(1.5, 1.2);
  branched.facets.insert(branched.facets.end(), {{2, 4}, {3, 5}});
  check_mended(branched, 1, "inner walls: 1 facet");
  check_mended(branched, 1, "loose sheets: 1 facet");
}

TEST_CASE("a small part that is inside out is left out") {
  const Mesh<2> mesh = fill(outline({{0, 0}, {5, 4}, {5, -3}, {0, 1}}), {.size = 0.5});
  CHECK(measure(mesh) == doctest::Approx(7 * 4.375 / 2).epsilon(2e-3));
  CHECK(mesh.warnings().at(0).starts_with("Left out what is inside out"));
}
