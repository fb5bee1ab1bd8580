#include "../support/solutions.hpp"

#include <fstream>

#ifdef __linux__
#include <sys/resource.h>
#include <unistd.h>
#endif

using namespace polyspline;
using namespace polyspline::testing;

namespace {

std::vector<Solver> every_solver() {
  return {Solver::sparselu, Solver::cg, has_cholmod ? Solver::cholmod : Solver::automatic};
}

bool warns_of(const SolveReport& report, std::string_view words) {
  return std::any_of(report.warnings.begin(), report.warnings.end(), [&](const std::string& text) {
    return text.find(words) != std::string::npos;
  });
}

/// A cantilever of unit thickness, whose tip sags by 1 in beam theory.
System<2, 2> strip(double length, Index cells) {
  return assemble(Space<2>(grid<2>({cells, 1}, {length, 1})), Elasticity{1, 0},
                  dirichlet("xmin", 0), source({0, -2 / (3 * std::pow(length, 4))}));
}

/// The seven-point Laplacian on a cube.
Eigen::SparseMatrix<double> finite_differences(int n) {
  const int size = n * n * n;
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.reserve(Eigen::VectorXi::Constant(size, 7));
  for (int i = 0; i < size; ++i) {
    matrix.insert(i, i) = 6;
    for (int step = 1; step < size; step *= n) {
      if (i / step % n > 0) {
        matrix.insert(i, i - step) = matrix.insert(i - step, i) = -1;
      }
    }
  }
  return matrix;
}

/// The answer at a point for a mesh, coefficients and data in other units, in the original ones.
template <int Dim, int Components>
double answer_in_units(Mesh<Dim> mesh, Geometry geometry, Solver solver, double length,
                       double modulus, double value) {
  for (Point<Dim>& x : mesh.arrays().vertices) {
    x *= length;
  }
  const Space<Dim> space(mesh, {.geometry = geometry});
  const double body = modulus / length / length;
  const std::vector conditions{source(body * value), dirichlet("xmin", value),
                               robin("xmax", modulus / length, 0)};
  const Point<Dim> point = Point<Dim>::Constant(0.6 * length);
  const auto solved = [&](const auto& form, const std::vector<Condition>& given) {
    const auto u = solve(assemble(space, form, given), {.solver = solver});
    CHECK(u.report().warnings.empty());
    return u(point);
  };
  if constexpr (Components == 1) {
    return solved(Diffusion{modulus, body}, conditions) / value;
  } else {
    const Point<Dim> force = Point<Dim>::Constant(body * value);
    return solved(Elasticity{modulus, 0.3}, {source(force), dirichlet("xmin", 0)})[1] / value;
  }
}

} // namespace

TEST_CASE_TEMPLATE("an answer does not change with the units", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (const std::uint64_t seed : {1, 2, 3}) {
    // Straight cells, curved ones and polytopes each keep other numbers in the operator.
    const M mesh = seed == 3 ? hybrid_grid<dim>(3) : shaken_grid<dim>(dim == 2 ? 6 : 3, 0.2, seed);
    const Geometry geometry = seed == 1 ? Geometry::exact : Geometry::smooth;
    const double heat = answer_in_units<dim, 1>(mesh, geometry, Solver::automatic, 1, 1, 1);
    const double sag = answer_in_units<dim, dim>(mesh, geometry, Solver::automatic, 1, 1, 1);
    Dice dice(seed);
    for (const Solver solver : every_solver()) {
      const double length = std::pow(10, dice.between(-15, 15));
      const double modulus = std::pow(10, (seed == 2 ? -1 : 1) * dice.between(40, 60));
      const double value = std::pow(10, dice.between(-30, 30));
      INFO(seed, " ", static_cast<int>(solver), " ", length, " ", modulus, " ", value);
      CHECK(answer_in_units<dim, 1>(mesh, geometry, solver, length, modulus, value) ==
            doctest::Approx(heat).epsilon(1e-7));
      CHECK(answer_in_units<dim, dim>(mesh, geometry, solver, length, modulus, value) ==
            doctest::Approx(sag).epsilon(1e-7));
    }
  }
}

TEST_CASE("data whose squares underflow are not taken for zero") {
  const auto system =
      assemble(Space<2>(grid<2>(4)), Diffusion{}, source(2e-200), dirichlet("xmin", 3e-200));
  for (const Solver solver : every_solver()) {
    CHECK(1e200 * solve(system, {.solver = solver})({1, 0.5}) == doctest::Approx(4));
  }
}

TEST_CASE("a stiff support or material does not hide the rest from an iteration") {
  Mesh<2> mesh = grid<2>(40);
  add_cell_group(mesh, "stiff", slab(0, -1, 0.5));
  const Space<2> space(mesh);
  const auto sprung = assemble(space, Diffusion{}, source(2), robin("xmin", 1e18, 1));
  CHECK(solve(sprung, {.solver = Solver::cg})({1, 0.5}) == doctest::Approx(2).epsilon(1e-6));
  for (const double contrast : {1e12, 1e50}) {
    const auto layered = assemble(space, Diffusion{per_group({{"all", 1}, {"stiff", contrast}})},
                                  source(8), dirichlet("xmin", 1));
    CHECK(solve(layered, {.solver = Solver::cg})({1, 0.5}) == doctest::Approx(2).epsilon(1e-6));
  }
}

TEST_CASE("a slender strip bends as a beam, and the report says what rounding costs") {
  for (const Solver solver : every_solver()) {
    CAPTURE(static_cast<int>(solver));
    const auto stout = solve(strip(200, 100), {.solver = solver});
    CHECK(stout({200, 0.5})[1] == doctest::Approx(-1).epsilon(1e-3));
    CHECK_FALSE(warns_of(stout.report(), "badly conditioned"));
    const auto slender = solve(strip(2000, 100), {.solver = solver});
    CHECK(slender({2000, 0.5})[1] == doctest::Approx(-1).epsilon(0.01));
    CHECK(warns_of(slender.report(), "badly conditioned"));
    CHECK_THROWS_AS(solve(strip(50'000, 100), {.solver = solver}), ComputationError);
  }
}

TEST_CASE("a strip that is bent by its supports gets the same warning") {
  const auto system = assemble(Space<2>(grid<2>({100, 1}, {5000, 1})), Elasticity{1, 0},
                               dirichlet("xmin", 0), dirichlet("xmax", {unconstrained, 1}));
  CHECK(warns_of(solve(system, {.solver = Solver::sparselu}).report(), "badly conditioned"));
}

TEST_CASE("a factorisation gives a solution of a singular system, or throws") {
  for (const Index cells : {3, 8, 21}) {
    const auto system = assemble(Space<2>(grid<2>(cells)), Diffusion{}, source(1));
    const Eigen::VectorXd balanced = system.matrix() * random_vector(system.size());
    for (const Solver solver : {Solver::automatic, Solver::sparselu}) {
      const Factorization factor(system.matrix(), solver);
      CHECK((system.matrix() * factor.solve(balanced) - balanced).norm() < 1e-9 * balanced.norm());
      for (const double excess : {1.0, 1e-4}) {
        CHECK_THROWS_WITH_AS(static_cast<void>(factor.solve(balanced + excess * system.rhs())),
                             doctest::Contains("singular"), ComputationError);
      }
    }
  }
  CHECK_THROWS_AS(Factorization(Eigen::SparseMatrix<double>(50, 50)), ComputationError);
}

TEST_CASE("CHOLMOD refuses a matrix that is not symmetric") {
  Eigen::SparseMatrix<double> matrix = finite_differences(2);
  matrix.coeffRef(0, 1) = -2;
  CHECK_REFUSED("not symmetric", Factorization(matrix, Solver::cholmod));
}

TEST_CASE("an operator is prepared once for many loads") {
  const Space<2> space(hybrid_grid<2>(6), {.geometry = Geometry::exact});
  int preparations = 0;
  set_progress_callback([&](std::string_view stage, double /*fraction*/) {
    preparations += stage == "factorising" || stage == "building the preconditioner" ? 1 : 0;
  });
  for (const bool is_held : {true, false}) {
    detail::SolverCache cache;
    for (const Solver solver : {Solver::cg, Solver::sparselu}) {
      preparations = 0;
      for (const double size : {1.0, -3.0}) {
        const auto exact = [&](const Point<2>& x) { return size * (x[0] * x[0] - 1.0 / 3); };
        const auto system =
            assemble(space, Diffusion{}, source(-2 * size),
                     is_held ? dirichlet("xmax", exact) : neumann("xmax", 2 * size));
        const detail::Solution solution =
            detail::solve_problem<2, 1>(*detail::Access::data(system), {.solver = solver}, cache);
        CHECK(errors(Field<2>(system, solution.values), exact).l2 < 1e-7);
      }
      CHECK(preparations == 1);
    }
  }
  set_progress_callback({});
}

#ifdef POLYSPLINE_HAS_CHOLMOD
TEST_CASE("OpenBLAS has the library's threads during a factorisation, and its own after it") {
  auto* blas_threads = detail::loaded_function<int()>("openblas_get_num_threads");
  auto* threading = detail::loaded_function<int()>("openblas_get_parallel");
  if (blas_threads == nullptr || threading() != 1) { // Another BLAS has no such setting.
    return;
  }
  const int before = blas_threads();
  for (const int threads : {1, 2}) {
    const Threads guard(threads);
    const detail::BlasThreads scope;
    CHECK(blas_threads() == thread_count());
  }
  CHECK(blas_threads() == before);
}
#endif

// The address sanitizer ends the process when an allocation fails.
#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define POLYSPLINE_TEST_SANITIZED
#endif
#endif
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__) && !defined(POLYSPLINE_TEST_SANITIZED)
TEST_CASE("SparseLU throws when memory runs out, wherever that happens") {
  const Threads alone(1);
  const Eigen::SparseMatrix<double> matrix = finite_differences(20);
  const Eigen::VectorXd b = random_vector(static_cast<Index>(matrix.rows()));
  rlimit before{};
  getrlimit(RLIMIT_AS, &before);
  for (rlim_t room = 1U << 20U; room < 1U << 27U; room *= 2) {
    rlimit limit = before;
    std::ifstream("/proc/self/statm") >> limit.rlim_cur;
    limit.rlim_cur = limit.rlim_cur * sysconf(_SC_PAGESIZE) + room;
    setrlimit(RLIMIT_AS, &limit);
    Eigen::VectorXd x;
    try {
      x = Factorization(matrix, Solver::sparselu).solve(b);
    } catch (const std::bad_alloc&) {
      x.resize(0);
    }
    setrlimit(RLIMIT_AS, &before);
    CHECK((x.size() == 0 || (matrix * x - b).norm() < 1e-10 * b.norm()));
  }
}
#endif
