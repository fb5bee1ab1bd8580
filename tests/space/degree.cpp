#include <polyspline/field/estimate.hpp>
#include <polyspline/mesh/builder.hpp>

#include "../support/round_meshes.hpp"
#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

using Cubic = PolySplineOf<3>;

/// The same cells, each of which starts from a corner and goes along axes that are drawn at random.
template <int Dim> Mesh<Dim> with_turned_cells(const Mesh<Dim>& mesh, std::uint64_t seed) {
  Mesh<Dim> result = mesh;
  Dice dice(seed);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto corners = result.arrays().cells[cell];
    for (int turn = 0; turn < 6 && mesh.shape(cell) == Shape::tensor; ++turn) {
      const auto a = static_cast<int>(dice.between(0, Dim));
      const int b = (a + 1) % Dim;
      const std::vector<Index> before(corners.begin(), corners.end());
      for (int i = 0; i < std::ssize(before) && turn + 1 != cell % 7; ++i) {
        corners[i] = before[(i & ~(1 << a | 1 << b)) | (i >> b & 1) << a | (~i >> a & 1) << b];
      }
    }
  }
  return result;
}

template <int Dim> Mesh<Dim> stretched_grid(Index cells) {
  Mesh<Dim> mesh = grid<Dim>(cells);
  for (Point<Dim>& x : mesh.arrays().vertices) {
    x = (x.array() * (1 + x.array()) / 2).matrix();
  }
  return with_turned_cells(mesh, 3);
}

/// The largest jump of a random function of a space between its quads or hexes.
template <int Dim> double largest_jump(const AnySpace<Dim>& any) {
  const Field<Dim> field(any, random_vector(any.size()));
  const auto& data = *detail::Access::data(field);
  const auto& space = data.space();
  double largest = 0;
  for (Index facet = 0; facet < space.topology.facet_count(); ++facet) {
    const auto [a, b] = space.topology.facet_cells[facet];
    if (b < 0 || space.mesh.shape(a) != Shape::tensor || space.mesh.shape(b) != Shape::tensor) {
      continue;
    }
    detail::CellRule<Dim> rule;
    rule.set_facet(space, space.topology.facet_entity(facet));
    const Point<Dim> here = rule.at().reference[facet % rule.points.size()];
    const Point<Dim> x = detail::TensorMap<Dim>(space, a)(here).value;
    const Point<Dim> there = detail::locate_in_tensor(space, b, x).reference;
    std::array<detail::FieldJet<Dim>, 2> jets;
    data.evaluate(a, {&x, 1}, {&here, 1}, jets.data());
    data.evaluate(b, {&x, 1}, {&there, 1}, &jets[1]);
    largest = std::max(largest, (jets[0].value - jets[1].value).norm());
  }
  return largest;
}

template <int Dim, class Policies> double rate_on(const Mesh<Dim>& mesh, int level) {
  const Ridge<Dim> wave{Profile::wave};
  return std::log2(wave.error(Space<Dim, Policies>(mesh, {.refine = level})) /
                   wave.error(Space<Dim, Policies>(mesh, {.refine = level + 1})));
}

} // namespace

TEST_CASE_TEMPLATE("a grid gets exactly its cubic B-splines, graded or not", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const M& mesh : {grid<dim>(4), stretched_grid<dim>(4)}) {
    const Space<dim, Cubic> space(mesh);
    CHECK(space.degree() == 3);
    CHECK(space.size() == detail::power(4 + 3, dim));
    CHECK(space.element_count("spline") == mesh.cell_count());
    CHECK(largest_jump(space) < 1e-9);
    CHECK(Ridge<dim>{Profile::cubic}.error(space) < 1e-10);
    CHECK(Space<dim, PolyQ<3>>(mesh).size() == detail::power(3 * 4 + 1, dim));
  }
}

TEST_CASE_TEMPLATE("cubics are exact on every kind of cell", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  std::vector<M> meshes{with_turned_cells(mixed_mesh<dim>(), 1), hybrid_grid<dim>(4),
                        with_turned_cells(shaken_grid<dim>(2, 0.15, 2), 2)};
  if constexpr (dim == 2) {
    meshes.push_back(random_polygons(4, 7));
  } else {
    meshes.push_back(prisms_over(random_polygons(2, 7), 1));
  }
  for (const Kind kind : all_kinds<dim>()) {
    meshes.push_back(Ring{kind, 1, 1, 2}.mesh<dim>());
  }
  for (int i = 0; i < std::ssize(meshes); ++i) {
    CAPTURE(i);
    const Space<dim, Cubic> space(meshes[i],
                                  {.geometry = Geometry::exact, .refine = int{dim == 2 || i == 2}});
    CHECK(largest_jump(space) < 1e-8);
    CHECK(Ridge<dim>{Profile::cubic}.error(space) < 1e-7);
  }
}

TEST_CASE_TEMPLATE("cubics are exact under loads, springs and held cells", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Ridge<dim, dim> exact{Profile::cubic};
  M mesh = hybrid_grid<dim>(dim == 2 ? 6 : 2);
  std::vector<Condition> conditions{dirichlet("xmin", exact), neumann("xmax", exact.traction(0, 1)),
                                    neumann("ymin", exact.traction(1, -1)),
                                    robin("ymax", 1, exact.traction(1, 1, 1))};
  if (dim == 3) {
    conditions.insert(conditions.end(),
                      {dirichlet("zmin", exact), neumann("zmax", exact.traction(dim - 1, 1))});
  }
  const auto u = solve(exact.system(Space<dim, Cubic>(mesh), conditions));
  CHECK(errors(u, exact).h1 < 1e-6);
  const Point<dim> x = Point<3>(1, 0.3, 0.6).head<dim>();
  CHECK((u.stress(x) - exact.stress(x)).norm() < 1e-5 * exact.stress(x).norm());
}

TEST_CASE("held cells of splines take their data inside too") {
  Mesh<2> mesh = grid<2>(6);
  Group& core = mesh.arrays().groups.emplace_back(Group{"core", {}, 2, {}});
  for (Index cell = 0; cell < 36; ++cell) {
    if (cell % 6 < 3 && cell / 6 < 3) {
      core.members.push_back({cell});
    }
  }
  const Ridge<2> exact{Profile::quadratic};
  const std::vector conditions{dirichlet("all", exact), dirichlet("core", exact)};
  CHECK(errors(solve(exact.system(Space<2>(mesh), conditions)), exact).l2 < 1e-10);
  CHECK(errors(solve(exact.system(Space<2, Cubic>(mesh), conditions)), exact).l2 < 1e-10);
}

TEST_CASE("a polygon with the shape of a triangle holds the cubic bubble") {
  MeshBuilder<2> builder;
  for (const Point<2>& x : {Point<2>(0, 0), {0.4, 0}, {1, 0}, {0.5, 0.5}, {0, 1}}) {
    builder.add_vertex(x);
  }
  builder.add_cell({0, 1, 2, 3, 4});
  CHECK(Ridge<2>{Profile::cubic}.error(
            Space<2, Cubic>(builder.build(), {.geometry = Geometry::exact})) < 1e-8);
}

TEST_CASE_TEMPLATE("the smooth map is fitted in the cubic space", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  constexpr Index cells = dim == 2 ? 12 : 6;
  const M mesh = with_turned_cells(shaken_grid<dim>(cells, 0.08, 4), 5);
  const Space<dim, Cubic> space(mesh);
  CHECK(space.size() < detail::power(2 * cells + 2, dim) * 0.6); // C1 cubics have that power.
  CHECK(largest_jump(space) < 1e-8);
  const Ridge<dim, dim> linear{Profile::linear};
  const auto u = solve(linear.system(space));
  constexpr double tolerance =
      dim == 2 ? 1e-9 : 1e-6; // The cofactors of a cubic hex have degree 6.
  CHECK(errors(u, linear).h1 < tolerance);
  const Point<dim> x = Point<3>(0.41, 0.52, 0.33).head<dim>();
  CHECK((u(x) - linear(x)).norm() < tolerance);
}

TEST_CASE("cubics converge at fourth order") {
  CHECK(rate_on<2, Cubic>(grid<2>(4), 1) > 3.85);
  CHECK(rate_on<2, Cubic>(shaken_grid<2>(4, 0.15, 1), 1) > 3.7);
  CHECK(rate_on<2, Cubic>(random_polygons(3, 1), 1) >
        3.2); // Polar refinement does not quite halve the polygons.
  CHECK(rate_on<2, PolyQ<3>>(mixed_mesh<2>(), 1) > 3.6);
}

TEST_CASE("quartics hold their polynomials and converge at fifth order") {
  using Quartic = PolySplineOf<4>;
  const Space<2, Quartic> space(stretched_grid<2>(5));
  CHECK(space.size() == 9 * 9);
  CHECK(largest_jump(space) < 1e-9);
  for (const Mesh<2>& mesh : {stretched_grid<2>(5), hybrid_grid<2>(8), random_polygons(3, 7)}) {
    const Space<2, Quartic> other(mesh, {.geometry = Geometry::exact});
    CHECK(largest_jump(other) < 1e-9);
    CHECK(Ridge<2>{Profile::quartic}.error(other) < 1e-6);
  }
  CHECK(rate_on<2, Quartic>(grid<2>(3), 1) > 4.7);
}

TEST_CASE("the steps of multigrid do not grow with the degree") {
  const Ridge<2> wave{Profile::wave};
  const auto steps = [&](const auto& space) {
    const auto u = solve(wave.system(space), {.solver = Solver::cg});
    CHECK(u.report().name == "cg");
    CHECK(errors(u, wave).l2 < 1e-5);
    return u.report().iterations;
  };
  for (const Mesh<2>& mesh : {stretched_grid<2>(12), mixed_mesh<2>()}) {
    CHECK(steps(Space<2, Cubic>(mesh, {.refine = 2})) <= 25);
    CHECK(steps(Space<2, PolyQ<3>>(mesh, {.refine = 2})) <= 25);
    CHECK(steps(Space<2, PolySplineOf<4>>(mesh, {.refine = 2})) <= 25);
  }
}

TEST_CASE("the error of cubics is estimated") {
  const Ridge<2> wave{Profile::wave};
  const std::vector conditions{dirichlet("all", wave), wave.load()};
  const auto effectivity = [&](const auto& space) {
    const auto u = solve(assemble(space, Diffusion{}, conditions));
    return estimate(u, conditions).error / errors(u, wave).h1;
  };
  for (const double found :
       {effectivity(Space<2, Cubic>(grid<2>(12))), effectivity(Space<2, PolyQ<3>>(grid<2>(6))),
        effectivity(Space<2, Cubic>(random_polygons(5, 1)))}) {
    CHECK(found > 0.6);
    CHECK(found < 1.7);
  }
}
