#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// How a random function of a space jumps across the facets between its tensor cells.
struct Jumps {
  double value = 0;
  double gradient = 0; ///< Between splines, unless they have a triple knot there.
  Index facets = 0;
  Index smooth_facets = 0;
};

template <int Dim> Jumps jumps_of(const Space<Dim>& space) {
  const Field<Dim> field(assemble(space, Diffusion{}), random_vector(space.size()));
  const auto& data = *detail::Access::data(field);
  const auto& topology = data.space().topology;
  const Mesh<Dim>& mesh = space.mesh();
  Jumps jumps;
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    const auto cells = topology.facet_cells[facet];
    if (topology.is_boundary(facet) || mesh.shape(cells[0]) != Shape::tensor ||
        mesh.shape(cells[1]) != Shape::tensor) {
      continue;
    }
    const bool smooth = space.element(cells[0]) == "spline" &&
                        space.element(cells[1]) == "spline" &&
                        data.space().dofs.constraints[topology.facet_entity(facet)].is_mean();
    ++jumps.facets;
    jumps.smooth_facets += smooth ? 1 : 0;
    const detail::Trace trace(data.space(), topology.facet_entity(facet));
    const auto& samples = trace.rule->samples;
    const Point<Dim> x = trace.map(data.space().points, samples[facet % samples.size()]).position;
    std::array<detail::FieldJet<Dim>, 2> jets;
    for (int side = 0; side < 2; ++side) {
      const Point<Dim> reference = detail::locate_in_tensor(data.space(), cells[side], x).reference;
      data.evaluate(cells[side], {&x, 1}, {&reference, 1}, &jets[side]);
    }
    jumps.value = std::max(jumps.value, (jets[0].value - jets[1].value).norm());
    jumps.gradient =
        std::max(jumps.gradient, smooth ? (jets[0].derivative - jets[1].derivative).norm() : 0);
  }
  return jumps;
}

/// Linear solutions are exact under either map, and quadratic ones under the mesh's own.
template <int Dim> void check_patch(const Mesh<Dim>& mesh, int refine, Split split) {
  CAPTURE(refine);
  CAPTURE(static_cast<int>(split));
  const Space<Dim> exact(mesh, {.geometry = Geometry::exact, .refine = refine, .split = split});
  CHECK(Ridge<Dim>{Profile::quadratic}.error(exact) < 1e-7);
  if (refine == 0) {
    CHECK(Ridge<Dim, Dim>{Profile::quadratic}.error(exact) < 1e-7);
    CHECK(Ridge<Dim>{Profile::linear}.error(Space<Dim>(mesh)) < 1e-7);
    CHECK(Ridge<Dim>{Profile::linear}.error(Space<Dim, PolyQ1>(mesh)) < 1e-7);
  }
}

} // namespace

TEST_CASE_TEMPLATE("a grid has the textbook's number of unknowns", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const Index n : {1, 2, 5}) {
    CHECK(Space<dim, PolySpline>(grid<dim>(n)).size() == detail::power(n + 2, dim));
    CHECK(Space<dim, PolyQ2>(grid<dim>(n)).size() == detail::power(2 * n + 1, dim));
    CHECK(Space<dim, PolyQ1>(grid<dim>(n)).size() == detail::power(n + 1, dim));
  }
  CHECK(Space<dim>(grid<dim>(2), {.refine = 1}).size() == detail::power(6, dim));
}

TEST_CASE_TEMPLATE("a graded grid is all splines, and keeps its map", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  M mesh = grid<dim>(4);
  for (Point<dim>& x : mesh.arrays().vertices) {
    x = x.array().cube();
  }
  for (const Geometry geometry : {Geometry::smooth, Geometry::exact}) {
    const Space<dim> space(mesh, {.geometry = geometry});
    CHECK(space.element_count("spline") == mesh.cell_count());
    CHECK(space.size() == detail::power(6, dim));
    CHECK(Ridge<dim>{Profile::quadratic}.error(space) < 1e-9);
  }
}

TEST_CASE("one kink does not take the knots from the rest of a graded grid") {
  Mesh<2> mesh = grid<2>(8);
  for (Point<2>& x : mesh.arrays().vertices) {
    x = x.array().square();
  }
  mesh.arrays().vertices[7 * 9 + 7].x() += 0.01;
  const Space<2> space(mesh);
  const Index far_inside = 2 * 9 + 2;
  CHECK((space.mesh().vertex(far_inside) - mesh.vertex(far_inside)).norm() < 1e-12);
}

TEST_CASE_TEMPLATE("a hybrid grid has every kind of element", M, Mesh<2>, Mesh<3>) {
  const Space<M::dimension> space(hybrid_grid<M::dimension>(7));
  CHECK(space.element_count("polyhedral") >= 1);
  CHECK(space.element_count("lagrange") > 0);
  CHECK(space.element_count("spline") > space.element_count("lagrange"));
}

TEST_CASE_TEMPLATE("functions are C0 between hexes and C1 between splines", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (std::uint64_t seed = 0; seed < (dim == 2 ? 6 : 2); ++seed) {
    CAPTURE(seed);
    const Jumps regular = jumps_of(Space<dim>(shaken_grid<dim>(4, 0.08, seed)));
    CHECK(regular.smooth_facets == regular.facets);
    const SpaceOptions refined{.geometry = seed % 2 == 0 ? Geometry::smooth : Geometry::exact,
                               .refine = 1};
    for (const Jumps& jumps :
         {regular, jumps_of(Space<dim>(shaken_grid<dim>(dim == 2 ? 8 : 3, 0.35, seed), refined)),
          jumps_of(Space<dim>(random_agglomeration<dim>(dim == 2 ? 8 : 3, 2, seed), refined))}) {
      CHECK(jumps.smooth_facets > 0);
      CHECK(jumps.value < 1e-10);
      CHECK(jumps.gradient < 1e-7);
    }
  }
}

TEST_CASE_TEMPLATE("the smooth map keeps flat faces and linear functions", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> box(shaken_grid<dim>(4, 0.15, 3));
  CHECK(box.mesh().is_curved(5));
  CHECK(box.boundary_shift() < 1e-12);
  CHECK(measure(box.mesh()) == doctest::Approx(1).epsilon(1e-12));
  CHECK(Ridge<dim, dim>{Profile::linear}.error(box) < 1e-9);

  const Space<dim> ring(quarter_ring<dim>(5));
  CHECK(ring.element_count("spline") == ring.mesh().cell_count());
  CHECK(ring.boundary_shift() > 0);
  CHECK(ring.boundary_shift() < 2 * (1 - std::cos(std::numbers::pi / 20))); // A chord's sag.
  CHECK(Ridge<dim>{Profile::linear}.error(ring) < 1e-9);
}

TEST_CASE("random plane meshes pass the patch test after repair and refinement") {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    CAPTURE(seed);
    for (const Mesh<2>& mesh : {shaken_grid<2>(5, 0.45, seed), random_polygons(4, seed),
                                random_agglomeration<2>(5, 7, seed, 0.2)}) {
      check_patch(mesh, 0, Split::automatic);
      for (const Split split : {Split::automatic, Split::polar, Split::corner}) {
        check_patch(mesh, 1, split);
      }
    }
  }
}

TEST_CASE("random solid meshes pass the patch test after repair and refinement") {
  int kind = 0;
  for (const Mesh<3>& mesh : {shaken_grid<3>(2, 0.45, 1), random_agglomeration<3>(2, 4, 2, 0.2),
                              prisms_over(random_polygons(2, 3), 2, 0.1, 3)}) {
    CAPTURE(kind);
    check_patch(mesh, 0, Split::automatic);
    check_patch(mesh, 1, kind++ == 1 ? Split::polar : Split::automatic);
  }
}

TEST_CASE("a space refuses an empty mesh and a negative refinement") {
  CHECK_REFUSED("no cells", Space<2>(Mesh<2>()));
  CHECK_REFUSED("Give 0 or more", Space<2>(grid<2>(1), {.refine = -1}));
  CHECK_REFUSED("at least one cell", grid<2>(0));
  CHECK_REFUSED("too large", grid<3>(100000));
}
