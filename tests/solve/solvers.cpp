#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

template <int Dim, int Components> void check_solvers_agree(const Space<Dim>& space) {
  const auto system = Ridge<Dim, Components>{Profile::wave}.system(space);
  const Eigen::VectorXd expected = solve(system, {.solver = Solver::sparselu}).unknowns();
  CHECK((system.matrix() * expected - system.rhs()).norm() < 1e-10 * system.rhs().norm());
  for (const Solver solver : {Solver::cg, has_cholmod ? Solver::cholmod : Solver::automatic}) {
    const auto u = solve(system, {.solver = solver});
    CHECK((u.unknowns() - expected).norm() < 1e-6 * expected.norm());
    CHECK(u.report().residual <= 1e-10);
    CHECK(u.report().warnings.empty());
  }
}

template <int Dim, int Components> int iterations_on(const Space<Dim>& space) {
  const auto u = solve(Ridge<Dim, Components>{Profile::wave}.system(space), {.solver = Solver::cg});
  CHECK(u.report().name == "cg");
  return u.report().iterations;
}

template <int Dim, int Components> void check_third_order(const Mesh<Dim>& mesh, int refine) {
  const Ridge<Dim, Components> exact{Profile::wave};
  const auto errors_at = [&](int level) {
    return errors(solve(exact.system(Space<Dim>(mesh, {.refine = level}))), exact);
  };
  const Errors coarse = errors_at(refine);
  const Errors fine = errors_at(refine + 1);
  CHECK(std::log2(coarse.l2 / fine.l2) > 2.75);
  CHECK(std::log2(coarse.h1 / fine.h1) > 1.8);
}

Eigen::SparseMatrix<double> two_by_two(double a, double b, double c, double d) {
  return (Eigen::MatrixXd(2, 2) << a, b, c, d).finished().sparseView();
}

} // namespace

TEST_CASE_TEMPLATE("all solvers agree", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>());
  check_solvers_agree<dim, 1>(space);
  check_solvers_agree<dim, dim>(space);
}

TEST_CASE_TEMPLATE("Poisson and elasticity converge at third order", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const M& mesh : {grid<dim>(3), hybrid_grid<dim>(3)}) {
    CAPTURE(mesh.cell_count());
    check_third_order<dim, 1>(mesh, dim == 2 ? 2 : 0);
    check_third_order<dim, dim>(mesh, dim == 2 ? 2 : 0);
  }
}

TEST_CASE("Q2 converges at third order, and Q1 at second") {
  const Ridge<2> exact{Profile::wave};
  const Mesh<2> mesh = hybrid_grid<2>(4);
  CHECK(exact.error(Space<2, PolyQ2>(mesh, {.refine = 1})) /
            exact.error(Space<2, PolyQ2>(mesh, {.refine = 2})) >
        7);
  CHECK(exact.error(Space<2, PolyQ1>(mesh, {.refine = 1})) /
            exact.error(Space<2, PolyQ1>(mesh, {.refine = 2})) ==
        doctest::Approx(4).epsilon(0.1));
}

TEST_CASE("iteration counts do not grow with a grid") {
  const auto check_bounded = [](int coarse, int fine) {
    CHECK(fine <= coarse + 4);
    CHECK(fine <= 40);
  };
  // The coarser of each pair already has a level between the space and the factorisation.
  check_bounded(iterations_on<2, 1>(Space<2>(grid<2>(40))),
                iterations_on<2, 1>(Space<2>(grid<2>(120))));
  check_bounded(iterations_on<3, 1>(Space<3>(grid<3>(10))),
                iterations_on<3, 1>(Space<3>(grid<3>(5), {.refine = 2})));
  check_bounded(iterations_on<2, 2>(Space<2>(grid<2>(40))),
                iterations_on<2, 2>(Space<2>(grid<2>(80))));
}

TEST_CASE("iteration counts stay small around a polygon that is refined often") {
  const Space<2> space(hybrid_grid<2>(5), {.refine = 4});
  CHECK(iterations_on<2, 1>(space) <= 40);
  CHECK(iterations_on<2, 2>(space) <= 40);
}

TEST_CASE("the children of a sliver cost few iterations") {
  Mesh<3> mesh = grid<3>(4);
  for (const Index vertex : {56, 57, 61, 62}) { // The top of the cell (1, 1, 1).
    mesh.arrays().vertices[vertex].z() = 0.25 + 1e-4;
  }
  CHECK(iterations_on<3, 1>(Space<3>(mesh, {.geometry = Geometry::exact, .refine = 2})) <= 20);
}

TEST_CASE("an iteration does not depend on the number of threads") {
  const auto on = [](int threads) {
    const Threads guard(threads);
    const auto system = Ridge<2>{Profile::wave}.system(Space<2>(hybrid_grid<2>(100)));
    return solve(system, {.solver = Solver::cg}).unknowns();
  };
  CHECK((on(1) - on(3)).norm() == 0);
}

TEST_CASE("conjugate gradients fall back to a factorisation on an indefinite problem") {
  const auto exact = [](const Point<2>& x) { return std::sin(6 * x[0] + 5 * x[1]); };
  const auto system =
      assemble(Space<2>(grid<2>(32)), Diffusion{.reaction = -61}, dirichlet("all", exact));
  const auto u = solve(system, {.solver = Solver::cg});
  CHECK(u.report().name == "sparselu");
  REQUIRE(u.report().warnings.size() == 1);
  CHECK(u.report().warnings[0].starts_with("A direct solver was used"));
  CHECK(errors(u, exact).l2 < 1e-3);
  CHECK(solve(system).report().name == "sparselu");
}

TEST_CASE("a factorisation picks a solver that suits the matrix") {
  const Eigen::VectorXd b = Point<2>(1, 2);
  for (const auto& matrix : {two_by_two(1, 2, 2, 1), two_by_two(2, 1, 0, 2)}) {
    const Factorization factor(matrix);
    CHECK(factor.solver() == Solver::sparselu);
    CHECK((matrix * factor.solve(b) - b).norm() < 1e-14);
  }
  CHECK(Factorization(two_by_two(2, 1, 1, 2)).solver() ==
        (has_cholmod ? Solver::cholmod : Solver::sparselu));
}

TEST_CASE("a failed factorisation throws") {
  CHECK_THROWS_AS(Factorization(two_by_two(1, 1, 1, 1)), ComputationError);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(3);
  CHECK_THROWS_AS(
      static_cast<void>(Factorization(two_by_two(1, 0, 0, std::nan(""))).solve(ones.head(2))),
      ComputationError);
  CHECK_THROWS_WITH_AS(Factorization(two_by_two(1, 2, 2, 1), Solver::cholmod),
                       doctest::Contains(has_cholmod ? "not positive definite" : "no CHOLMOD"),
                       Error);
  CHECK_REFUSED("Give a square one", Factorization(Eigen::SparseMatrix<double>(2, 3)));
  CHECK_REFUSED("Give 2", Factorization(two_by_two(1, 0, 0, 1)).solve(ones));
}

TEST_CASE("a form that is not symmetric goes to SparseLU, and is exact on every cell") {
  const auto drift = [](const auto& u, const auto& v, const auto& /*x*/) {
    return dot(grad(u), grad(v)) + 3 * grad(u)[0] * v;
  };
  const Ridge<2> exact{Profile::linear};
  const Space<2> space(mixed_mesh<2>());
  const auto system =
      assemble(space, drift, source(3 * Ridge<2>::direction(0)[0]), dirichlet("all", exact));
  const auto u = solve(system);
  CHECK(u.report().name == "sparselu");
  CHECK(errors(u, exact).l2 < 1e-8);
  CHECK_REFUSED("Use SparseLU", solve(system, {.solver = Solver::cg}));
  CHECK_REFUSED("between 0 and 1", solve(system, {.tolerance = 0}));
  CHECK_REFUSED("not symmetric", solve(assemble(space, drift)));
}

TEST_CASE("the progress callback sees each stage, and can cancel") {
  const auto work = [] { return iterations_on<2, 1>(Space<2>(grid<2>(4), {.refine = 1})); };
  std::string stages;
  set_progress_callback([&](std::string_view stage, double fraction) {
    CHECK((fraction >= 0 && fraction <= 1));
    stages += stage;
  });
  const int iterations = work();
  CHECK(stages.find("refining") < stages.find("assembling"));
  CHECK(stages.find("assembling") < stages.find("solving"));
  CHECK(stages.find("solving") != std::string::npos);

  struct Cancelled {};
  set_progress_callback([](std::string_view stage, double /*fraction*/) {
    if (stage == "solving") {
      throw Cancelled();
    }
  });
  CHECK_THROWS_AS(work(), Cancelled);
  set_progress_callback({});
  CHECK(work() == iterations);
}
