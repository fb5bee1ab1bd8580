#include <polyspline/io/read.hpp>
#include <polyspline/io/write_field.hpp>

#include "../io/files.hpp"
#include "../support/solutions.hpp"

#include <thread>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

template <int Dim> std::vector<Point<Dim>> random_points(Index size) {
  const Eigen::VectorXd numbers = random_vector(size * Dim);
  std::vector<Point<Dim>> points(size);
  for (Index i = 0; i < size; ++i) {
    points[i] = numbers.segment<Dim>(i * Dim).cwiseAbs();
  }
  return points;
}

/// The solution that is exactly a quadratic displacement.
template <int Dim> Field<Dim, Dim> quadratic_field() {
  const Space<Dim> space(mixed_mesh<Dim>(), {.geometry = Geometry::exact});
  return solve(Ridge<Dim, Dim>{Profile::quadratic}.system(space));
}

/// In 2D, of plane strain.
template <int Dim> Tensor<3> full_stress(const Point<Dim>& x) {
  const Ridge<Dim, Dim> exact{Profile::quadratic};
  Tensor<3> stress = lambda * exact.gradient(x).trace() * Tensor<3>::Identity();
  stress.topLeftCorner<Dim, Dim>() = exact.stress(x);
  return stress;
}

double von_mises_of(const Tensor<3>& s) {
  return std::sqrt(1.5 * s.squaredNorm() - 0.5 * s.trace() * s.trace());
}

const double* point_data(const detail::UnstructuredGrid& grid, std::string_view name) {
  const auto found = std::find_if(grid.point_data.begin(), grid.point_data.end(),
                                  [&](const auto& array) { return array.name == name; });
  REQUIRE(found != grid.point_data.end());
  return std::get<0>(found->values).data();
}

} // namespace

TEST_CASE_TEMPLATE("samples of an exact solution are exact anywhere", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Ridge<dim, dim> exact{Profile::quadratic};
  const auto u = quadratic_field<dim>();
  const auto points = random_points<dim>(100);
  const auto samples = u.samples(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    CHECK((samples[i].value - exact(points[i])).norm() < 1e-7);
    CHECK((samples[i].gradient - exact.gradient(points[i])).norm() < 1e-6);
    CHECK((samples[i].stress - exact.stress(points[i])).norm() < 1e-5);
    CHECK(samples[i].von_mises == doctest::Approx(von_mises_of(full_stress(points[i]))));
  }
  CHECK(u.gradient(points[0]) == samples[0].gradient);
  CHECK(u.stress(points[0]) == samples[0].stress);
  CHECK(u.von_mises(points[0]) == samples[0].von_mises);
}

TEST_CASE("a thin plate in tension has its load as von Mises stress") {
  const auto u = solve(assemble(Space<2>(grid<2>(2)), Elasticity{10, 0.3, Plane::stress},
                                pressure("xmin", -7), pressure("xmax", -7)));
  CHECK(u.von_mises({0.3, 0.4}) == doctest::Approx(7));
}

TEST_CASE_TEMPLATE("every vertex of the input can be probed", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Ridge<dim> exact{Profile::linear};
  for (const M& mesh :
       {quarter_ring<dim>(4), agglomerate(quarter_ring<dim>(dim == 2 ? 8 : 3), 2, 1),
        shaken_grid<dim>(dim == 2 ? 6 : 2, 0.45, 1)}) {
    for (const int refine : {0, 1}) {
      const auto u = solve(exact.system(Space<dim>(mesh, {.refine = refine})));
      for (const Point<dim>& x : mesh.arrays().vertices) {
        CHECK(u(x) == doctest::Approx(exact(x)[0]).epsilon(1e-6));
      }
    }
  }
}

TEST_CASE("a probe outside the mesh is refused") {
  const auto u = solve(Ridge<2>{Profile::linear}.system(Space<2>(quarter_ring<2>(8))));
  CHECK(u.contains({1, 1}));
  CHECK_FALSE(u.contains({0.5, 0.5}));
  CHECK_FALSE(u.contains({std::nan(""), 1}));
  CHECK_REFUSED("(1.5, 1.5) is outside the mesh", u({1.5, 1.5}));
  CHECK_REFUSED("outside the mesh", u.values(random_points<2>(600)));
}

TEST_CASE("threads can probe one field at once") {
  const auto u = quadratic_field<2>();
  const auto points = random_points<2>(600);
  std::array<std::vector<Point<2>>, 3> results;
  {
    std::vector<std::jthread> threads;
    threads.reserve(results.size());
    for (auto& result : results) {
      threads.emplace_back([&] { result = u.values(points); });
    }
  }
  const Threads one(1);
  for (const auto& result : results) {
    CHECK(result == u.values(points));
  }
}

TEST_CASE_TEMPLATE("reactions balance the loads", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>());
  const Point<dim> weight = Point<3>(1, -2, 3).head<dim>();
  for (const Solver solver : {Solver::sparselu, Solver::cg}) {
    const auto u = solve(assemble(space, rubber(), source(weight), pressure("ymax", 5),
                                  dirichlet("xmin", 0), dirichlet("ymin", 0)),
                         {.solver = solver});
    const Point<dim> held = u.reaction("xmin") + u.reaction("ymin");
    CHECK((held + weight - 5 * Point<dim>::Unit(1)).norm() < 1e-7);
    CHECK((held - u.reaction("all")).norm() < 1e-12);
    CHECK(u.reaction("xmax").norm() == 0);
  }
}

TEST_CASE_TEMPLATE("flux and reaction are the heat through a wall", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>(), {.geometry = Geometry::exact});
  const auto u = solve(assemble(space, Diffusion{.conductivity = 3}, source(6),
                                dirichlet("xmin", 0), dirichlet("xmax", 2))); // u = 3x - x^2
  CHECK(u.flux("xmin") == doctest::Approx(-9));
  CHECK(u.reaction("xmin") == doctest::Approx(-9));
  CHECK(u.flux(slab(0, 0.999, 2)) == doctest::Approx(3));
  CHECK(u.reaction("xmax") == doctest::Approx(3));
  CHECK(u.flux("all") == doctest::Approx(-6));
  CHECK_REFUSED("no boundary group", u.flux("wall"));
}

TEST_CASE("errors are the norms of the difference") {
  const auto system = assemble(Space<2>(hybrid_grid<2>(4)), rubber());
  const Field<2, 2> zero(system, Eigen::VectorXd::Zero(system.size()));
  const Errors known = errors(zero, [](const Point<2>& x) { return Point<2>(x[1], 2 * x[0]); });
  CHECK(known.l2 == doctest::Approx(std::sqrt(5.0 / 3)));
  CHECK(known.h1 == doctest::Approx(std::sqrt(5.0)));
  CHECK(known.linf == doctest::Approx(std::sqrt(5.0)).epsilon(0.02));

  const Ridge<2, 2> exact{Profile::quadratic};
  const Errors between = errors(solve(exact.system(Space<2>(grid<2>(3)))), quadratic_field<2>());
  CHECK(between.l2 + between.h1 < 1e-6);

  CHECK_REFUSED("Give exactly 2", errors(zero, 1));
  CHECK_REFUSED("one for each", Field<2, 2>(system, Eigen::VectorXd::Zero(3)));
  CHECK_REFUSED("Use `flux`", zero.reaction("all"));
}

TEST_CASE_TEMPLATE("the VTU file holds the solution and its stress", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto u = quadratic_field<dim>();
  const auto& field = *detail::Access::data(u);
  const auto grid = detail::sample_field<dim>(field, field.space().material);
  const double* values = point_data(grid, "solution");
  const double* stresses = point_data(grid, "stress");
  const double* von_mises = point_data(grid, "von_mises");
  double worst = 0;
  for (std::size_t i = 0; i < grid.points.size(); ++i) {
    const Point<dim> x = grid.points[i].template head<dim>();
    const Tensor<3> stress = full_stress(x);
    worst = std::max({worst, (Point<dim>(values + 3 * i) - u(x)).norm(),
                      (Tensor<3>(stresses + 9 * i) - stress).norm(),
                      std::abs(von_mises[i] - von_mises_of(stress))});
  }
  CHECK(worst < 1e-5);

  const file_tests::Folder folder;
  CHECK_REFUSED("End the name with .vtu", write(folder.path / "u.msh", u));
  write(folder.path / "u.vtu", u);
  const std::string text = file_tests::contents(folder.path / "u.vtu");
  for (const char* name : {"solution", "gradient", "stress", "von_mises", "element", "cell_id"}) {
    CHECK(text.find(detail::text("Name=\"", name, '"')) != std::string::npos);
  }
#ifdef POLYSPLINE_HAS_PUGIXML
  CHECK(measure(read_mesh<dim>(folder.path / "u.vtu")) == doctest::Approx(1));
#endif
}

TEST_CASE("a batch keeps the order of its points on a large mesh") {
  const auto plane = [](const Point<2>& x) { return 1 + x[0] - 2 * x[1]; };
  const auto u = solve(assemble(Space<2>(grid<2>(150)), Diffusion{}, dirichlet("all", plane)));
  std::vector<Point<2>> points;
  for (int i = 0; i < 1000; ++i) {
    points.emplace_back(i * 37 % 101 / 100.0, i * 53 % 103 / 102.0);
  }
  const std::vector<double> values = u.values(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    CHECK(values[i] == doctest::Approx(plane(points[i])));
  }
  points[500][0] = std::nan("");
  CHECK_REFUSED("outside the mesh", (void)u.values(points));
}
