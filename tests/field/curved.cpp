#include <polyspline/io/read.hpp>
#include <polyspline/io/write.hpp>
#include <polyspline/io/write_field.hpp>
#include <polyspline/mesher/fill.hpp>

#include "../io/files.hpp"
#include "../support/round_meshes.hpp"
#include "../support/solutions.hpp"
#include "../support/surfaces.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// Lame's pipe of the radii 1 and 2 under a unit pressure, in plane strain. Its stresses at the
/// bore are -1, 5/3 and 0.2.
template <int Dim> Field<Dim, Dim> pressed_pipe(const Space<Dim>& space) {
  const auto slides = [](const char* side, int axis) {
    std::vector<bool> fixed(Dim);
    fixed[axis] = true;
    return dirichlet(side, 0, fixed);
  };
  const Where bore = [](const Point<3>& x) {
    return std::hypot(x[0], x[1]) < 1.01 && (Dim == 2 || (x[2] > 1e-3 && x[2] < 0.499));
  };
  std::vector conditions{slides("xmin", 0), slides("ymin", 1), pressure(bore, 1)};
  if (Dim == 3) {
    conditions.insert(conditions.end(), {slides("zmin", 2), slides("zmax", 2)});
  }
  return solve(assemble(space, Elasticity{.young = 1e3, .poisson_ratio = 0.3}, conditions));
}

const double stress_at_bore =
    std::sqrt((std::pow(8.0 / 3, 2) + std::pow(5.0 / 3 - 0.2, 2) + std::pow(1.2, 2)) / 2);

const detail::Buffer<double>& von_mises_in(const detail::UnstructuredGrid& grid) {
  return std::get<0>(
      std::ranges::find(grid.point_data, "von_mises", &detail::DataArray::name)->values);
}

} // namespace

TEST_CASE_TEMPLATE("linear functions are exact on curved cells of every kind", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    for (const int order : {1, 2}) {
      CAPTURE(static_cast<int>(kind));
      const Space<dim> space(Ring{.kind = kind, .order = order, .around = 4}.mesh<dim>());
      const Ridge<dim, dim> exact{Profile::linear};
      const auto u = solve(exact.system(space));
      const Point<dim> x = Point<3>(1.9 * std::cos(0.2), 1.9 * std::sin(0.2), 0.1).head<dim>();
      CHECK(detail::has_curved_cell(space.mesh()));
      CHECK(errors(u, exact).l2 < 1e-8);
      CHECK((u(x) - exact(x)).norm() < 1e-7);
    }
  }
}

TEST_CASE(
    "linear functions are exact on the curved polyhedra of a filled ball, but Q1 is straight") {
  const Mesh<3> ball = fill(sphere_surface(1, 9), {.size = 0.7});
  const Space<3> space(ball);
  CHECK(measure(space.mesh()) == doctest::Approx(4 * std::numbers::pi / 3).epsilon(3e-3));
  CHECK(Ridge<3>{Profile::linear}.error(space) < 1e-7);
  CHECK(Ridge<3>{Profile::linear}.error(Space<3, PolyQ1>(round_boundary(ball))) < 1e-7);
  CHECK(Ridge<3>{Profile::quadratic}.error(Space<3>(ball, {.geometry = Geometry::exact})) < 1e-7);
}

TEST_CASE("the error on a disk is of third order, though only its rim is given") {
  const Mesh<2> disk = fill(polar_outline(40, [](double) { return 1.0; }), {.size = 0.3});
  const auto error = [&](int levels) {
    const Space<2> space(disk, {.refine = levels});
    const auto load = source([](const Point<2>& x) { return 16 * x.squaredNorm(); });
    return errors(solve(assemble(space, Diffusion{}, load, dirichlet("all", 0))),
                  [](const Point<2>& x) { return 1 - std::pow(x.squaredNorm(), 2); })
        .l2;
  };
  CHECK(std::log2(error(1) / error(3)) / 2 > 2.8);
}

TEST_CASE_TEMPLATE("a point is located by the curved faces, not by their chords", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    const Space<dim> space(Ring{.kind = kind, .around = 3}.mesh<dim>(),
                           {.geometry = Geometry::exact});
    const auto u = solve(Ridge<dim>{Profile::linear}.system(space));
    const auto holds_radius = [&](double r) { // The chords are at 0.966 and 1.932.
      return u.contains(Point<3>(r * std::sqrt(0.5), r * std::sqrt(0.5), 0.2).head<dim>());
    };
    CHECK(!holds_radius(0.98));
    CHECK(holds_radius(1));
    CHECK(holds_radius(2.001));
    CHECK(!holds_radius(2.02));
  }
}

TEST_CASE_TEMPLATE("the peak at a bore is Lame's, from cells of every kind and order", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Kind kind : all_kinds<dim>()) {
    for (const int order : {1, 2}) {
      CAPTURE(static_cast<int>(kind));
      CAPTURE(order);
      const Ring ring{.kind = kind, .order = order, .across = 4};
      const auto u = pressed_pipe(Space<dim>(ring.mesh<dim>()));
      const Maximum<dim> peak = u.maximum_von_mises();
      CHECK(peak.value == doctest::Approx(stress_at_bore).epsilon(0.025).scale(0));
      CHECK(std::hypot(peak.point[0], peak.point[1]) == doctest::Approx(1).epsilon(0.01));
      CHECK(!peak.singular);
      CHECK(u.von_mises(peak.point) == doctest::Approx(peak.value).epsilon(1e-6));
      const auto& field = *detail::Access::data(u);
      const auto grid = detail::sample_field<dim>(field, detail::material_regions(field.space()));
      CHECK(std::ranges::max(von_mises_in(grid)) == doctest::Approx(peak.value).epsilon(1e-12));
      CHECK(u.maximum().value == doctest::Approx(1.3 / 3e3 * 4.4).epsilon(0.01).scale(0));
    }
  }
}

TEST_CASE("refinement of a faceted ring does not drift at its planes of symmetry") {
  const Space<2> space(Ring{.order = 1, .across = 3}.mesh<2>(), {.refine = 4});
  CHECK(pressed_pipe(space).maximum_von_mises().value ==
        doctest::Approx(stress_at_bore).epsilon(0.005).scale(0));
}

TEST_CASE("no stress is a mean of two materials, whether groups or an expression give them") {
  Mesh<2> layered = grid<2>(4);
  add_cell_group(layered, "skin", [](const Point<2>& x) { return x[1] > 0.5; });
  const Coefficient by_position = [](const Point<2>& x) { return x[1] > 0.5 ? 100 : 1; };
  for (const bool by_group : {true, false}) {
    const Elasticity bar{.young = by_group ? per_group({{"all", 1}, {"skin", 100}}) : by_position,
                         .poisson_ratio = 0};
    const auto u = solve(assemble(Space<2>(by_group ? layered : grid<2>(4)), bar,
                                  dirichlet("xmin", {0, 0}), dirichlet("xmax", {1, 0})));
    const auto& field = *detail::Access::data(u);
    const auto grid = detail::sample_field<2>(field, detail::material_regions(field.space()));
    for (const double stress : von_mises_in(grid)) {
      CHECK(std::min(std::abs(stress - 1), std::abs(stress - 100)) < 1e-6);
    }
  }
}

TEST_CASE("a peak at the rim of a clamp, or in a sharp inner corner, is called singular") {
  const Elasticity steel{.young = 1, .poisson_ratio = 0.3};
  const auto beam = solve(assemble(Space<2>(grid<2>({16, 4}, {4, 1})), steel,
                                   dirichlet("xmin", {0, 0}), neumann("xmax", {0, 1})));
  CHECK(beam.maximum_von_mises().singular);
  const Mesh<2> angle =
      fill(outline({{0, 0}, {-1, 1}, {-2, 0}, {0, -2}, {2, 0}, {1, 1}}), {.size = 0.2});
  const Where left = [](const Point<2>& x) { return x[1] - x[0] > 1.999; };
  const Where right = [](const Point<2>& x) { return x[1] + x[0] > 1.999; };
  const auto opened =
      solve(assemble(Space<2>(angle), steel, neumann(left, {-1, 0}), neumann(right, {1, 0})));
  CHECK(opened.maximum_von_mises().point.norm() < 0.2);
  CHECK(opened.maximum_von_mises().singular);
}

TEST_CASE("curved cells of every kind come back from a file as they were") {
  const file_tests::Folder folder;
  const auto check = [&](const Mesh<3>& mesh, const char* name) {
    CAPTURE(name);
    CHECK(write(folder.path / name, mesh).empty());
    const Mesh<3> read = read_mesh<3>(folder.path / name);
    CHECK(read.warnings().empty());
    CHECK(measure(read) == doctest::Approx(measure(mesh)).epsilon(1e-7));
    CHECK(boundary_measure(read) == doctest::Approx(boundary_measure(mesh)).epsilon(1e-7));
  };
  for (const Kind kind : all_kinds<3>()) {
    check(Ring{.kind = kind}.mesh<3>(), "ring.vtk");
    check(Ring{.kind = kind}.mesh<3>(), "ring.msh");
  }
  check(round_boundary(fill(sphere_surface(1, 9), {.size = 0.7})), "ball.vtk");
}

TEST_CASE("an element that accepts a cell that it cannot handle is refused") {
  struct AnyQ2 : Q2 {
    static bool accepts(const Cell<2>& /*cell*/) { return true; }
  };
  CHECK_THROWS_AS((Space<2, Elements<AnyQ2>>(hybrid_grid<2>(4))), InputError);
}

TEST_CASE("a linear field is continued exactly where a cell's map cannot be") {
  const Mesh<2> straight = Ring{.order = 1, .across = 4, .outer = 1.008}.mesh<2>();
  const Ridge<2> exact{Profile::linear};
  const auto u = solve(exact.system(Space<2>(straight)));
  for (Index vertex = 0; vertex < straight.vertex_count(); ++vertex) {
    CHECK(u(straight.vertex(vertex)) == doctest::Approx(exact(straight.vertex(vertex))[0]));
  }
}
