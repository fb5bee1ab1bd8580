// What the author of a solver does with cells, fields and matrices. Each recipe checks its answer.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>
#include <numbers>
#include <vector>

namespace ps = polyspline;
using Point = ps::Point<2>;
using std::numbers::pi;

namespace {

int failures = 0;

void expect(const char* what, double found, double right, double tolerance) {
  std::cout << what << ": " << found << " (exactly: " << right << ")\n";
  failures += std::abs(found - right) < tolerance ? 0 : 1;
}

double bowl(const Point& x) {
  return x[0] * x[0] + x[1];
}

// -laplace(u) + u = x^2 between free walls.
void own_loop(const ps::Space<2>& space) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(space.size(), space.size());
  Eigen::VectorXd load = Eigen::VectorXd::Zero(space.size());
  for (const auto& cell : space.cells()) {
    const auto w = cell.weights().asDiagonal();
    Eigen::MatrixXd local = cell.values().transpose() * w * cell.values() + cell.penalty();
    for (int axis = 0; axis < 2; ++axis) {
      local += cell.derivatives(axis).transpose() * w * cell.derivatives(axis);
    }
    matrix(cell.unknowns(), cell.unknowns()) += local;
    for (int q = 0; q < cell.weights().size(); ++q) {
      const double f = std::pow(cell.points()[q].x(), 2);
      load(cell.unknowns()) += cell.weights()[q] * f * cell.values().row(q).transpose();
    }
  }
  const ps::Field<2> u(space, matrix.llt().solve(load));
  expect("own loop", u({0, 0.5}), 2 - 2 / std::sinh(1.0), 1e-4);
}

void projections_and_integrals(const ps::Space<2>& space) {
  const auto u = ps::project(space, bowl);
  const auto on_grid = ps::project(ps::Space<2>(ps::grid<2>(5)), u);
  const auto slope = ps::project<2>(space, u, [](auto w, auto /*x*/) { return grad(w); });
  expect("on another mesh", on_grid({0.3, 0.4}), 0.49, 1e-6);
  expect("its gradient", slope({0.3, 0.4})[0], 0.6, 1e-6);

  const auto energy = [](auto w, auto /*x*/) { return dot(grad(w), grad(w)); };
  const auto outflow = [](auto w, auto /*x*/, auto n) { return dot(grad(w), n); };
  const double total = ps::integrate(u, energy);
  const double through_walls = ps::integrate(u, "all", outflow);
  ps::write("recipes.vtu", ps::named("u", u), ps::named("slope", slope),
            ps::named("energy", ps::cell_integrals(u, energy)));
  expect("energy", total, 7.0 / 3, 1e-6);
  expect("outflow", through_walls, 2, 1e-6);
}

// With a conductivity of 1 + t^2, t + t^3 / 3 is linear in x.
void picard(const ps::Space<2>& space) {
  const auto lagged = [](auto t, auto v, auto /*x*/, auto last) {
    return (1 + last * last) * dot(grad(t), grad(v));
  };
  auto t = ps::project(space, 0);
  for (int step = 0; step < 12; ++step) {
    t = ps::solve(ps::assemble(space, ps::scalar_form(lagged, ps::known(t)),
                               ps::dirichlet("xmin", 0), ps::dirichlet("xmax", 1)));
  }
  expect("Picard", t({0.5, 0.5}), 0.5960716, 5e-4);
}

// du/dt = laplace(u) by the backward Euler method, which is exact for u = x^2 + y + 2t.
void time_steps(const ps::Space<2>& space) {
  constexpr double dt = 0.1;
  const auto heat = ps::assemble(space, ps::Diffusion{.reaction = 1 / dt}, ps::dirichlet("all", 0));
  const auto history = [](auto v, auto /*x*/, auto last) { return last * v / dt; };
  auto u = ps::project(space, bowl);
  for (int step = 1; step <= 10; ++step) {
    const auto walls = [&](const Point& x) { return bowl(x) + 2 * step * dt; };
    u = ps::solve(heat.with(ps::linear_form(history, ps::known(u)), ps::dirichlet("all", walls)));
  }
  expect("time steps", u({0.5, 0.5}), 2.75, 1e-6);
}

// -laplace(u) = -2, where Nitsche's terms stand for the Dirichlet condition.
void nitsche(const ps::Space<2>& space) {
  const double gamma = 1e3;
  const auto walls = [=](auto u, auto v, auto /*x*/, auto n) {
    return gamma * u * v - dot(grad(u), n) * v - u * dot(grad(v), n);
  };
  const auto data = [=](auto v, auto /*x*/, auto n, double g) {
    return g * (gamma * v - dot(grad(v), n));
  };
  const auto u =
      ps::solve(ps::assemble(space, ps::Diffusion{}, ps::source(-2),
                             ps::boundary_form("all", walls), ps::linear_form("all", data, bowl)));
  expect("Nitsche", ps::errors(u, bowl).l2, 0, 1e-6);
}

void two_spaces(const ps::Mesh<2>& mesh) {
  const ps::Space<2, ps::PolyQ2> velocities(mesh);
  const ps::Space<2, ps::PolyQ1> pressures(mesh);
  const Eigen::SparseMatrix<double> divergence = ps::coupling<2, 1>(
      velocities, pressures, [](auto u, auto q, auto /*x*/) { return div(u) * q; });

  const auto u = ps::project<2>(velocities, [](const Point& x) { return Point(bowl(x), x[1]); });
  const auto q = ps::project(pressures, [](const Point& x) { return x[0]; });
  expect("two spaces", q.unknowns().dot(divergence * u.unknowns()), 7.0 / 6, 1e-6);
}

// The lowest mode of a square membrane that is held along one side, by inverse iteration.
void shared_unknowns(const ps::Mesh<2>& mesh) {
  const ps::Where held = [](const Point& x) { return x[0] < 1e-9; };
  const ps::Space<2> space(mesh, {.seams = {held}});
  const auto stiffness = ps::assemble(space, ps::Diffusion{}, ps::dirichlet(held, 0));
  const auto mass = ps::assemble(space, ps::Mass{}, ps::source(1), ps::dirichlet(held, 0));

  const ps::Factorization factor(stiffness.matrix());
  Eigen::VectorXd mode = mass.rhs();
  for (int step = 0; step < 20; ++step) {
    mode = factor.solve(mass.matrix() * mode).normalized();
  }
  const double eigenvalue = mode.dot(stiffness.matrix() * mode) / mode.dot(mass.matrix() * mode);
  expect("lowest mode", eigenvalue, pi * pi / 4, 1e-4);
}

} // namespace

int main() {
  const auto mesh = ps::hybrid_grid<2>(12);
  const ps::Space<2> space(mesh, {.geometry = ps::Geometry::exact});
  own_loop(space);
  projections_and_integrals(space);
  picard(space);
  time_steps(space);
  nitsche(space);
  two_spaces(mesh);
  shared_unknowns(mesh);
  return failures;
}
