#include <polyspline/assembly/terms.hpp>
#include <polyspline/field/integrate.hpp>
#include <polyspline/field/project.hpp>

#include "../support/solutions.hpp"

#include <atomic>
#include <ranges>
#include <thread>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

static_assert(std::ranges::input_range<CellRange<2>>);

/// The stiffness matrix by a loop over the cells.
template <int Dim> Eigen::MatrixXd looped_stiffness(const CellRange<Dim>& cells, Index size) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
  for (const auto& cell : cells) {
    Eigen::MatrixXd local = cell.penalty();
    for (int axis = 0; axis < Dim; ++axis) {
      local += cell.derivatives(axis).transpose() *
               Eigen::MatrixXd(cell.weights().asDiagonal() * cell.derivatives(axis));
    }
    matrix(cell.unknowns(), cell.unknowns()) += local;
  }
  return matrix;
}

double relative_gap(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  return (a - b).norm() / b.norm();
}

} // namespace

TEST_CASE_TEMPLATE("a loop over cells and a coupling give the assembler's matrix", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const Mesh<dim> mesh = mixed_mesh<dim>();
  for (const AnySpace<dim>& space : std::vector<AnySpace<dim>>{
           Space<dim>(mesh), Space<dim, PolyQ1>(mesh), Space<dim>(quarter_ring<dim>(3))}) {
    const Eigen::MatrixXd assembled = assemble(space, Diffusion{}).matrix();
    CHECK(relative_gap(looped_stiffness(space.cells(Integration::assembly), space.size()),
                       assembled) < 1e-6);
    const auto skewed = [](auto u, auto v, auto x) {
      return (1 + x[0]) * dot(grad(u), grad(v)) + grad(u)(0, 1) * v[0] + dot(u, v);
    };
    CHECK(relative_gap(coupling<dim, dim>(space, space, skewed),
                       assemble(space, vector_form(skewed)).matrix()) < 1e-6);
  }
}

TEST_CASE_TEMPLATE("the rule of a loop integrates a mass and keeps the patch test", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(hybrid_grid<dim>(4), {.geometry = Geometry::exact});
  const Eigen::VectorXd u =
      project(space, [](const Point<dim>& x) { return x[0] * x[0]; }).unknowns();
  // Green's formula for x^2, against each function.
  Eigen::VectorXd defect = looped_stiffness(space.cells(), space.size()) * u;
  double squared = 0;
  for (const auto& cell : space.cells()) {
    defect(cell.unknowns()) += 2 * cell.values().transpose() * cell.weights();
    squared +=
        cell.weights().dot((cell.values() * Eigen::VectorXd(u(cell.unknowns()))).cwiseAbs2());
  }
  for (const auto& face : space.faces("all")) {
    for (Index q = 0; q < face.weights().size(); ++q) {
      defect(face.unknowns()) -= face.weights()[q] * 2 * face.points()[q][0] *
                                 face.normals()[q][0] * face.values().row(q).transpose();
    }
  }
  CHECK(squared == doctest::Approx(0.2).epsilon(1e-8));
  CHECK(defect.norm() < 1e-6);
}

TEST_CASE("threads can share a range of cells") {
  const auto cells = Space<2>(mixed_mesh<2>()).cells();
  std::array<double, 2> areas{};
  const auto add = [&](int half) {
    for (Index i = half; i < cells.size(); i += 2) {
      areas[half] += (cells[i].values().transpose() * cells[i].weights()).sum();
    }
  };
  std::thread other(add, 1);
  add(0);
  other.join();
  CHECK(areas[0] + areas[1] == doctest::Approx(1).epsilon(1e-8));
  CHECK_REFUSED("no item", cells[cells.size()]);
}

TEST_CASE_TEMPLATE("couplings over cells and faces obey the divergence theorem", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto divergence = [](auto u, auto q, auto /*x*/) { return div(u) * q; };
  const auto gradient = [](auto q, auto u, auto /*x*/) { return dot(u, grad(q)); };
  const auto outflow = [](auto u, auto q, auto /*x*/, auto n) { return dot(u, n) * q; };
  // On the ring the two maps differ, and the theorem needs all three integrals on one of them.
  for (const Mesh<dim>& mesh : {hybrid_grid<dim>(4), quarter_ring<dim>(3)}) {
    const Space<dim> vectors(mesh);
    const Space<dim, PolyQ1> scalars(mesh);
    const Eigen::VectorXd u = random_vector(dim * vectors.size());
    const Eigen::VectorXd q = vectors.boundary_shift() > 1e-9 && dim == 2
                                  ? random_vector(scalars.size(), 1)
                              : vectors.boundary_shift() > 1e-9
                                  ? Eigen::VectorXd::Ones(scalars.size())
                                  : project(scalars, Ridge<dim>{Profile::linear}).unknowns();
    const double inside = q.dot(coupling<dim, 1>(vectors, scalars, divergence) * u) +
                          u.dot(coupling<1, dim>(scalars, vectors, gradient) * q);
    CHECK(inside == doctest::Approx(q.dot(coupling<dim, 1>(vectors, scalars, "all", outflow) * u))
                        .epsilon(1e-6));
  }
}

TEST_CASE_TEMPLATE("terms on faces and cells equal the conditions that they spell out", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>());
  const Where top = slab(1, 0.999, 2);
  const auto terms =
      assemble(space, rubber(),
               boundary_form(
                   "xmin", [](auto u, auto v, auto, auto, double h) { return h * dot(u, v); }, 3),
               linear_form(top, [](auto v, auto x, auto n) { return -x[0] * dot(v, n); }),
               linear_form([](auto v, auto x) { return dot(v, x); }));
  const auto conditions =
      assemble(space, rubber(), robin("xmin", 3, 0), source([](const Point<dim>& x) { return x; }),
               pressure(top, [](const Point<dim>& x) { return x[0]; }));
  CHECK(terms.is_symmetric());
  CHECK(relative_gap(terms.matrix(), conditions.matrix()) < 1e-12);
  CHECK(relative_gap(terms.rhs(), conditions.rhs()) < 1e-8);
  CHECK(load_vector(space, "xmax", [](auto v, auto, auto) { return v; }).sum() ==
        doctest::Approx(1));
}

TEST_CASE("a term on faces that is not symmetric makes the system so") {
  const Ridge<2> exact{Profile::quadratic};
  const auto walls = [](auto u, auto v, auto, auto n) {
    return 50 * u * v - dot(grad(u), n) * v + u * dot(grad(v), n);
  };
  const auto data = [](auto v, auto, auto n, double g) { return g * (50 * v + dot(grad(v), n)); };
  const auto system =
      assemble(Space<2>(mixed_mesh<2>(), {.geometry = Geometry::exact}), Diffusion{}, exact.load(),
               boundary_form("all", walls), linear_form("all", data, exact));
  CHECK(!system.is_symmetric());
  CHECK(errors(solve(system), exact).l2 < 1e-6);
}

TEST_CASE("new data give what a new assembly gives, on the old matrix") {
  const Space<2> space(mixed_mesh<2>());
  const Ridge<2, 2> wave{Profile::wave};
  const auto old = assemble(space, rubber(), dirichlet("xmin", 0), robin("ymax", 2, 0));
  const std::vector conditions{wave.load(), dirichlet("xmin", wave), robin("ymax", 2, wave)};
  const auto renewed = old.with(conditions);
  const auto fresh = assemble(space, rubber(), conditions);
  CHECK(&renewed.matrix() == &old.matrix());
  CHECK(old.rhs().norm() == 0);
  for (const Solver solver : {Solver::sparselu, Solver::cg}) {
    CHECK(solve(old, {.solver = solver}).unknowns().norm() == 0);
    const auto u = solve(renewed, {.solver = solver});
    CHECK(relative_gap(u.unknowns(), solve(fresh).unknowns()) < 1e-7);
    CHECK(relative_gap(renewed.matrix() * u.unknowns(), renewed.rhs()) < 1e-7);
    CHECK((u.reaction("xmin") - solve(fresh).reaction("xmin")).norm() < 1e-6);
  }
  CHECK_REFUSED("leave free an unknown near (0, ", old.with(robin("ymax", 2, 0)));
  CHECK_REFUSED("fix an unknown", old.with(dirichlet("all", 0), robin("ymax", 2, 0)));
  CHECK_REFUSED("change the matrix", old.with(dirichlet("xmin", 0), robin("ymax", 3, 0)));
}

TEST_CASE("the right-hand side integrates the form only beside fixed values") {
  std::atomic<int> inner_calls = 0;
  const auto counted = [&](auto u, auto v, auto x) {
    inner_calls += x[0] > 0.5 ? 1 : 0;
    return dot(grad(u), grad(v)) + grad(u)[0] * v;
  };
  const auto system = assemble(Space<2>(hybrid_grid<2>(12)), counted, dirichlet("xmin", 1));
  inner_calls = 0;
  const Eigen::VectorXd& rhs = system.rhs();
  CHECK(inner_calls == 0);
  CHECK((system.matrix() * Eigen::VectorXd::Ones(system.size()) - rhs).norm() < 1e-6);
}

TEST_CASE("systems that predicates number differently are not mixed") {
  const Where left = [](const Point<2>& x) { return x[1] < 1e-9 && x[0] < 0.25; };
  const Where right = [](const Point<2>& x) { return x[1] < 1e-9 && x[0] > 0.75; };
  const Space<2> space(grid<2>(8));
  {
    const auto a = assemble(space, Diffusion{}, dirichlet(left, 1));
    const auto b = assemble(space, Diffusion{}, dirichlet(right, 1));
    REQUIRE(a.size() == b.size());
    CHECK(a.space().size() == a.size());
    CHECK(a.matrix().rows() == assemble(a.space(), Mass{}).matrix().rows());
    CHECK(b.matrix().rows() == b.size()); // They may be unrelated.
    const Field<2> doubtful(b, solve(a).unknowns());
    REQUIRE(doubtful.report().warnings.size() == 1);
    CHECK(doubtful.report().warnings[0].find("may mix them") != std::string::npos);
    CHECK_REFUSED("may mix them", Field<2>(b.space(), solve(a).unknowns()));
    CHECK_REFUSED("system.space()", Field<2>(space, solve(a).unknowns()));
    CHECK_REFUSED("different unknowns", solve(a) + solve(b));
  }
  CHECK(assemble(space, Diffusion{}, dirichlet(right, 1)).matrix().rows() > space.size());
  const Space<2> seamed(grid<2>(8), {.seams = {left, right}});
  const auto a = assemble(seamed, Diffusion{}, dirichlet(left, 1));
  const auto b = assemble(seamed, Diffusion{}, dirichlet(right, 1));
  CHECK(a.matrix().rows() == b.matrix().rows());
}

TEST_CASE("a mass matrix fits a stiffness with a jump, whichever is assembled first") {
  const Diffusion layers{.conductivity = [](const Point<2>& x) { return x[0] < 0.5 ? 1 : 100; }};
  {
    const Space<2> space(grid<2>(4));
    const auto stiffness = assemble(space, layers);
    CHECK(stiffness.size() == 7 * 6);
    CHECK(assemble(space, Mass{}).matrix().rows() == stiffness.matrix().rows());
  }
  {
    const Space<2> space(grid<2>(4));
    const auto mass = assemble(space, Mass{});
    const auto stiffness = assemble(space, layers, dirichlet("xmin", 0));
    CHECK(mass.matrix().rows() == stiffness.matrix().rows());
    CHECK(solve(stiffness).report().warnings.size() == 1);
  }
  const Space<2> space(grid<2>(4));
  const auto plain = assemble(space, Diffusion{});
  const auto layered = assemble(space, layers);
  CHECK(plain.matrix().rows() == 6 * 6);
  CHECK_REFUSED("must not be mixed", layered.matrix());
}

TEST_CASE("wrong integrands and spaces are refused") {
  const Space<2> space(grid<2>(3));
  const auto product = [](auto u, auto v, auto) { return u * v; };
  CHECK_REFUSED("same cells", coupling(space, Space<2>(grid<2>(4)), product));
  CHECK_REFUSED("same cells", coupling(space, Space<2>(grid<2>({3, 3}, Point<2>(2, 1))), product));
  CHECK_REFUSED("not linear in v", load_vector(space, [](auto v, auto) { return v + 1; }));
  CHECK_REFUSED("not finite",
                load_vector(space, [](auto v, auto x) { return v * std::log(-x[0]); }));
  CHECK_REFUSED("selects no cell", space.cells("brick"));
}

TEST_CASE("new data keep the warnings of the form") {
  const auto disc = [](const Point<2>& x) { return x.norm() < 0.6 ? 10 : 1; };
  const auto system =
      assemble(Space<2>(grid<2>(4)), Diffusion{.conductivity = disc}, dirichlet("all", 0));
  REQUIRE(!solve(system).report().warnings.empty());
  CHECK(solve(system.with(dirichlet("all", 1))).report().warnings ==
        solve(system).report().warnings);
}

TEST_CASE("a constant coefficient holds everywhere, though a group of cells is named all") {
  Mesh<2> mesh = grid<2>(2);
  add_cell_group(mesh, "all", slab(0, 0, 0.5));
  CHECK(assemble(Space<2>(mesh), Mass{.density = 3}).matrix().sum() == doctest::Approx(3));
}
