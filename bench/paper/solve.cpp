#include "solve.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/forms/franke.hpp>

#include <ctime>
#include <fstream>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace paper {
namespace {

constexpr double young = 200;
constexpr double poisson_ratio = 0.35;

/// Component a of the displacement is sin(k_a . x + a).
template <int Dim> ps::Manufactured plane_waves() {
  constexpr double mu = young / (2 * (1 + poisson_ratio));
  constexpr double lambda = 2 * mu * poisson_ratio / (1 - 2 * poisson_ratio);
  const auto k = [](int a, int axis) { return std::array{4.0, -3.0, 2.0}[(axis + 2 * a) % 3]; };
  const auto derivative = [k](int order) {
    return ps::Function::batched(
        order == 1 ? Dim * Dim : Dim,
        [k, order](ps::Function::Points points, ps::Function::Values values) {
          values.setZero();
          for (Eigen::Index q = 0; q < points.cols(); ++q) {
            for (int a = 0; a < Dim; ++a) {
              double phase = a;
              for (int axis = 0; axis < Dim; ++axis) {
                phase += k(a, axis) * points(axis, q);
              }
              const double wave = order == 1 ? std::cos(phase) : std::sin(phase);
              for (int axis = 0; axis < Dim; ++axis) {
                if (order == 0) {
                  values(a, q) = wave;
                } else if (order == 1) {
                  values(a * Dim + axis, q) = k(a, axis) * wave;
                } else { // -mu laplace(u) - (lambda + mu) grad(div(u))
                  values(a, q) += mu * k(a, axis) * k(a, axis) * wave;
                  values(axis, q) += (lambda + mu) * k(a, axis) * k(a, a) * wave;
                }
              }
            }
          }
        });
  };
  return {derivative(0), derivative(1), derivative(2)};
}

/// The square of the distance from the origin.
template <int Dim> ps::Manufactured paraboloid() {
  return {[](const ps::Point<Dim>& x) { return x.squaredNorm(); },
          [](const ps::Point<Dim>& x) { return ps::Point<Dim>(2 * x); }, -2.0 * Dim};
}

/// The peak of resident memory, by Linux's account.
double peak_mib() {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") {
      status >> kibibytes;
    }
  }
  return kibibytes / 1024;
}

/// Gives back what earlier solves freed, and lowers the peak to what is resident now.
void reset_peak() {
#ifdef __GLIBC__
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;
#endif
}

template <int Dim, class Form>
auto make_system(const ps::Mesh<Dim>& mesh, const Case& problem, const Form& form,
                 const std::vector<ps::Condition>& conditions) {
  if (problem.method == q1) {
    return ps::assemble(ps::Space<Dim, ps::PolyQ1>(mesh, problem.space), form, conditions);
  }
  if (problem.method == q2) {
    return ps::assemble(ps::Space<Dim, ps::PolyQ2>(mesh, problem.space), form, conditions);
  }
  return ps::assemble(ps::Space<Dim, ps::PolySpline>(mesh, problem.space), form, conditions);
}

template <int Dim, class Form>
Outcome run_form(const ps::Mesh<Dim>& mesh, const Case& problem, const Form& form,
                 const ps::Manufactured& exact) {
  reset_peak();
  const double resident = peak_mib();
  const std::clock_t start = std::clock();
  const auto system = make_system(mesh, problem, form,
                                  {ps::source(exact.source), ps::dirichlet("all", exact.solution)});
  const bool direct = problem.direct && ps::has_cholmod;
  const auto u = ps::solve(system, {direct ? ps::Solver::cholmod : ps::Solver::automatic});
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  const double mib = peak_mib() - resident;
  const auto [l2, linf, h1] = ps::errors(u, exact.solution, exact.gradient);
  return {system.size(), {l2, linf, h1}, seconds, mib};
}

} // namespace

Outcome run_case(const AnyMesh& mesh, const Case& problem) {
  return std::visit(
      [&]<int Dim>(const ps::Mesh<Dim>& cells) {
        if (problem.solution == Known::waves) {
          return run_form(cells, problem, ps::Elasticity{young, poisson_ratio}, plane_waves<Dim>());
        }
        return run_form(cells, problem, ps::Diffusion{},
                        problem.solution == Known::franke ? ps::franke<Dim>() : paraboloid<Dim>());
      },
      mesh);
}

Stiffness stiffness(const ps::Mesh<2>& mesh, Method method) {
  const auto system = make_system(mesh, {method}, ps::Diffusion{}, {ps::dirichlet("all", 0.0)});
  Stiffness result{system.matrix(), Eigen::VectorXd(system.size())};
  for (ps::Index row = 0; row < system.size(); ++row) {
    result.free[row] = system.is_fixed(row) ? 0 : 1;
  }
  return result;
}

} // namespace paper
