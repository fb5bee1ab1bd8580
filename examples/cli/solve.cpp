// The commands solve and converge.

#include "problem.hpp"
#include "process.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/io/write_field.hpp>

namespace cli {
namespace {

RunReport::Vector numbers(double value) {
  return {value};
}

template <int Dim> RunReport::Vector numbers(const ps::Point<Dim>& value) {
  return {value.data(), value.data() + Dim};
}

/// The rows of a matrix. A vector is one row.
template <class Matrix> std::vector<RunReport::Vector> rows(const Matrix& matrix) {
  std::vector<RunReport::Vector> result(matrix.cols());
  for (Eigen::Index i = 0; i < matrix.size(); ++i) {
    result[i % matrix.cols()].push_back(matrix.data()[i]);
  }
  return result;
}

std::array<double, 3> norms(const ps::Errors& errors) {
  if (!std::isfinite(errors.l2 + errors.h1)) {
    throw ps::ComputationError("the norm of the error overflows. Choose other units.");
  }
  return {errors.l2, errors.linf, errors.h1};
}

/// From the mesh in memory to the solution, all on the clock. A solver that divides the mesh among
/// ranks takes the place of this function.
template <class Policies, int Dim, class Form>
auto solve_with(ps::Mesh<Dim> mesh, const Problem<Dim>& problem, const Form& form,
                const Settings& settings, RunReport& report) {
  ps::detail::Stopwatch clock;
  const ps::Space<Dim, Policies> space(std::move(mesh), problem.space);
  auto field = ps::solve(ps::assemble(space, form, problem.conditions), settings.solver);
  report.total_seconds = clock.lap();
  ps::detail::report_progress("evaluating");
  report.mesh_seconds = space.mesh_seconds();
  report.basis_seconds = space.basis_seconds();
  report.elements = ElementCounts::of(space);
  report.measure = ps::measure(space.mesh());
  report.boundary_shift = space.boundary_shift();
  report.warnings = space.mesh().warnings();
  report.dofs = ps::detail::count(field.unknowns());
  report.solver = field.report();
  for (const auto& more :
       {space.repairs().sentences(), settings.warnings, report.solver.warnings}) {
    report.warnings.insert(report.warnings.end(), more.begin(), more.end());
  }
  return field;
}

template <int Dim, class Field>
void evaluate(const Field& field, const Problem<Dim>& problem, RunReport& report) {
  for (const ps::Point<Dim>& point : problem.probes) {
    const auto sample = field.sample(point);
    report.probes.push_back({numbers(point), numbers(sample.value), rows(sample.gradient),
                             rows(sample.stress), sample.von_mises});
  }
  for (const ps::Where& where : problem.supports) {
    report.supports.push_back({where.name(), numbers(field.reaction(where)), {}});
    try {
      report.supports.back().flux = numbers(field.flux(where));
    } catch (const ps::InputError&) { // Edges and vertices have a reaction, but no flux.
    }
  }
  if (problem.exact) {
    report.error = norms(ps::errors(field, *problem.exact, problem.exact_gradient));
  }
}

template <int Dim, class Form>
Output run(ps::Mesh<Dim>& mesh, Problem<Dim>& problem, const Form& form, const Settings& settings,
           const RunReport& blank) {
  const auto solve_on = [&](ps::Mesh<Dim> cells, RunReport& report) {
    const auto solver = settings.basis == "q1"   ? solve_with<ps::PolyQ1, Dim, Form>
                        : settings.basis == "q2" ? solve_with<ps::PolyQ2, Dim, Form>
                                                 : solve_with<ps::PolySpline, Dim, Form>;
    return naming_input(settings, [&] {
      auto field = solver(std::move(cells), problem, form, settings, report);
      evaluate(field, problem, report);
      return field;
    });
  };
  if (settings.command == solve) {
    RunReport report = blank;
    const auto field = solve_on(std::move(mesh), report);
    if (!settings.output.empty()) {
      ps::write(settings.output, field);
    }
    report.peak_mib = peak_mib();
    return format_run(report, settings.json);
  }

  ps::detail::check_refinement_fits(mesh, problem.space.refine + settings.levels - 1);
  std::vector<RunReport> levels(settings.levels, blank);
  std::optional<decltype(solve_on(mesh, levels[0]))> coarse;
  for (RunReport& report : levels) {
    const auto field = solve_on(mesh, report);
    if (coarse) {
      report.error = norms(ps::errors(field, *coarse));
    }
    if (!problem.exact) {
      coarse = field;
    }
    report.peak_mib = peak_mib();
    ++problem.space.refine;
  }
  if (!settings.output.empty()) {
    ps::detail::OutputFile file(settings.output);
    file << plot_levels(levels, !coarse, settings.basis == "q1" ? 2 : 3);
    file.commit();
  }
  return format_levels(levels, !coarse, settings.json);
}

} // namespace

Output run_solver(const Settings& settings, Input input) {
  RunReport blank;
  blank.mesh = std::move(input.report);
  blank.read_seconds = input.seconds;
  const auto run_on = [&]<int Dim>(ps::Mesh<Dim>& mesh) {
    auto problem = naming_input(settings, [&] { return Problem<Dim>(settings, mesh); });
    return settings.elasticity ? run(mesh, problem, problem.elasticity, settings, blank)
                               : run(mesh, problem, problem.diffusion, settings, blank);
  };
  return std::visit(run_on, input.mesh);
}

} // namespace cli
