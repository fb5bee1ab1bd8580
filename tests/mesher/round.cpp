#include <polyspline/basis/trace_patch.hpp>
#include <polyspline/mesh/refine.hpp>
#include <polyspline/mesher/fill.hpp>
#include <polyspline/mesher/round.hpp>

#include "../support/round_meshes.hpp"
#include "../support/surfaces.hpp"

#include <doctest/doctest.h>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// The least and the largest of `quantity(x, normal)` over the boundary, where it is a number.
template <int Dim, class Quantity>
std::array<double, 2> range_on_boundary(const Mesh<Dim>& mesh, const Quantity& quantity) {
  const auto skeleton = detail::make_skeleton(mesh);
  std::array range{HUGE_VAL, -HUGE_VAL};
  for (Index facet = 0; facet < skeleton.topology.facet_count(); ++facet) {
    const detail::TracePatch<Dim> patch(skeleton, facet);
    for (const Point<Dim - 1>& t : detail::patch_rule(*patch, 2).points) {
      const auto at = patch->at(t);
      const double value = quantity(patch->corners[0] + at.offset, at.area().normalized());
      if (skeleton.topology.is_boundary(facet) && !std::isnan(value)) {
        range = {std::min(range[0], value), std::max(range[1], value)};
      }
    }
  }
  return range;
}

/// A rotation about no axis.
Point<3> off_axes(const Point<3>& x) {
  return {(2 * x[0] - x[1] + 2 * x[2]) / 3, (2 * x[0] + 2 * x[1] - x[2]) / 3,
          (-x[0] + 2 * x[1] + 2 * x[2]) / 3};
}

/// The radius at a height of the smooth surface through a body of revolution that was turned off
/// the axes, between its meridians.
double radius_of(const std::vector<Point<2>>& profile, double guess, double height) {
  const auto surface =
      detail::true_surface(detail::closed(moved_surface(revolved_surface(profile, 24), off_axes)));
  const Point<3> outward = off_axes({std::cos(0.1), std::sin(0.1), 0});
  const Point<3> axis = off_axes({0, 0, height});
  const auto foot = surface({axis + guess * outward, 0.5, detail::no_index, outward});
  REQUIRE(foot);
  return (foot->point - axis).norm();
}

} // namespace

TEST_CASE("long thin facets stand for a cylinder, and a gentle crease stays a crease") {
  CHECK(radius_of({{0, 0}, {1, 0}, {1, 40}, {0, 40}}, 1, 13) == doctest::Approx(1).epsilon(1e-7));
  const std::vector<Point<2>> tapered{{0, 0}, {2, 0}, {2, 6}, {1, 12}, {1, 18}, {0, 18}};
  CHECK(radius_of(tapered, 2, 3) == doctest::Approx(2).epsilon(1e-6));
  CHECK(radius_of(tapered, 1.5, 9) == doctest::Approx(1.5).epsilon(5e-4)); // The facet: 1.488.
  CHECK(radius_of(tapered, 1, 15) == doctest::Approx(1).epsilon(1e-6));
}

TEST_CASE("large flat faces stay flat, also where they meet at a gentle angle") {
  const Surface<3> house = prism_surface({{0, 0}, {4, 0}, {4, 2}, {2, 2.3}, {0, 2}}, 3);
  const Mesh<3> mesh = round_boundary(fill(moved_surface(house, off_axes), {.size = 0.9}));
  CHECK(measure(mesh) == doctest::Approx(25.8).epsilon(1e-4));
}

TEST_CASE("a filled ball is round, and refinement brings it closer") {
  const auto miss = [](const Point<3>& x, const Point<3>& /*n*/) { return std::abs(x.norm() - 1); };
  const Mesh<3> straight = fill(sphere_surface(1, 9), {.size = 0.5});
  const Mesh<3> coarse = round_boundary(straight);
  const double first = range_on_boundary(coarse, miss)[1];
  CHECK(range_on_boundary(straight, miss)[1] > 0.02);
  CHECK(first < 3e-3);
  CHECK(range_on_boundary(refine(coarse).mesh, miss)[1] < first / 4);
  const Mesh<3> scaled = round_boundary(normalize(straight));
  const double scale = 1 / (bounding_box(straight).max - bounding_box(straight).min).maxCoeff();
  CHECK(measure(scaled) == doctest::Approx(measure(coarse) * std::pow(scale, 3)).epsilon(1e-5));
}

TEST_CASE_TEMPLATE("a first-order ring becomes round up to its ends, and keeps its volume", M,
                   Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    CAPTURE(static_cast<int>(kind));
    const M straight = Ring{.kind = kind, .order = 1}.mesh<dim>();
    const M round = round_boundary(straight);
    CHECK(round.warnings().empty());
    CHECK(measure(round) == doctest::Approx(measure(straight)).epsilon(1e-7));
    const auto bore = range_on_boundary(round, [](const Point<dim>& x, const Point<dim>& n) {
      return n.template head<2>().dot(x.template head<2>()) < -0.5 ? std::hypot(x[0], x[1]) : NAN;
    });
    CHECK(bore[1] - bore[0] < 1e-4); // The facets' sagitta is 9e-3.
    const auto end = range_on_boundary(round, [](const Point<dim>& x, const Point<dim>& n) {
      return n[1] < -0.999 && x[0] > 0.9 ? std::abs(x[1]) : NAN;
    });
    CHECK(end[1] < 1e-12);
  }
}

TEST_CASE_TEMPLATE("layers that are thinner than the bulge of their wall follow it", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const M straight = Ring{.order = 1, .across = 4, .outer = 1.008}.mesh<dim>();
  const M round = round_boundary(straight);
  CHECK(round.warnings().empty());
  const auto radii = range_on_boundary(round, [](const Point<dim>& x, const Point<dim>& n) {
    return n.dot(x) < -0.9 ? std::hypot(x[0], x[1]) : NAN;
  });
  CHECK(radii[1] - radii[0] < 1e-4);
}

TEST_CASE("a cell with two edges on one curve becomes a polygon, and is round") {
  MeshBuilder<2> builder; // A 16-gon of quads, each with two of its sides.
  for (int i = 0; i < 16; ++i) {
    builder.add_vertex({std::cos(i * std::numbers::pi / 8), std::sin(i * std::numbers::pi / 8)});
  }
  const Index middle = builder.add_vertex({0, 0});
  for (Index i = 0; i < 16; i += 2) {
    builder.add_cell({middle, i, i + 1, (i + 2) % 16});
  }
  const Mesh<2> round = round_boundary(builder.build());
  CHECK(round.warnings().empty());
  CHECK(round.shape(0) == Shape::polytope);
  CHECK(boundary_measure(round) ==
        doctest::Approx(std::sqrt(4 * std::numbers::pi * measure(round))).epsilon(1e-4));
  CHECK(detail::unfit_cells(round).empty());
  CHECK(measure(round) == doctest::Approx(8 * std::sin(std::numbers::pi / 8)).epsilon(1e-7));
}

TEST_CASE("large faces between polyhedra take curved edges, and refinement keeps the shape") {
  constexpr int sides = 12; // Three 12-gonal prisms on top of each other.
  MeshBuilder<3> builder;
  for (int i = 0; i < 4 * sides; ++i) {
    const double angle = 2 * std::numbers::pi * i / sides;
    builder.add_vertex({std::cos(angle), std::sin(angle), std::floor(1.0 * i / sides)});
  }
  for (Index base = 0; base < 3 * sides; base += sides) {
    std::vector<std::vector<Index>> faces(2);
    for (Index i = 0; i < sides; ++i) {
      const Index next = base + (i + 1) % sides;
      faces[0].push_back(base + i);
      faces[1].push_back(base + i + sides);
      faces.push_back({base + i, next, next + sides, base + i + sides});
    }
    builder.add_polyhedron(faces);
  }
  const Mesh<3> fine = refine(round_boundary(builder.build())).mesh;
  CHECK(fine.warnings().empty());
  CHECK(measure(fine) == doctest::Approx(9).epsilon(1e-7));
  const auto radii = range_on_boundary(fine, [](const Point<3>& x, const Point<3>& n) {
    return std::abs(n[2]) < 0.5 ? std::hypot(x[0], x[1]) : NAN;
  });
  CHECK(radii[1] - radii[0] < 1e-3); // The facets' sagitta is 0.034.
}
