/// \file
/// The commands solve and converge. A `Backend` says what differs between one process and many.
#pragma once

#include "accuracy.hpp"
#include "elements.hpp"
#include "launch.hpp"
#include "problem.hpp"
#include "process.hpp"
#include "result_page.hpp"
#include "stopwatch.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/io/text_file.hpp>
#include <polyspline/io/write_fields.hpp>
#include <polyspline/mesh/capacity.hpp>

namespace cli {

inline RunReport::Vector numbers(double value) {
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

inline std::array<double, 3> norms(const ps::Errors& errors) {
  if (!std::isfinite(errors.l2 + errors.h1)) {
    throw ps::ComputationError("the norm of the error overflows. Choose other units.");
  }
  return {errors.l2, errors.linf, errors.h1};
}

/// Reports what a space and a solver have to say.
template <int Dim>
void record_solve(const ps::AnySpace<Dim>& space, const ps::SolveReport& solver,
                  const Settings& settings, RunReport& report) {
  report.mesh_seconds = space.mesh_seconds();
  report.basis_seconds = space.basis_seconds();
  report.boundary_shift = space.boundary_shift();
  report.degree = space.degree();
  report.solver = solver;
  report.warnings = space.mesh().warnings();
  for (const auto& more : {space.repairs().sentences(), settings.warnings, solver.warnings}) {
    report.warnings.insert(report.warnings.end(), more.begin(), more.end());
  }
  keep_for_failure(report.warnings);
}

/// From the mesh in memory to the solution, all on the clock.
template <class Backend, class Policies, int Dim, class Form>
auto solve_with(ps::Mesh<Dim> mesh, const Problem<Dim>& problem, const Form& form,
                const Settings& settings, RunReport& report) {
  const Stopwatch clock;
  const typename Backend::template Space<Dim, Policies> space(std::move(mesh), problem.space);
  const ps::Space<Dim, Policies>& local = Backend::local(space);
  keep_for_failure(local.mesh().warnings());
  keep_for_failure(local.repairs().sentences());
  if constexpr (Backend::is_whole) {
    if (settings.accuracy) {
      const ps::AccuracyOptions options = accuracy_options(settings);
      const auto adapted =
          settings.basis == "spline" && !settings.degree
              ? ps::solve_to_accuracy<ps::PolySplineOf<3>>(space, form, problem.conditions, options)
              : ps::solve_to_accuracy(space, form, problem.conditions, options);
      report.total_seconds = clock.seconds();
      record_solve(space, adapted.field.report(), settings, report);
      record_adapted(adapted.field, adapted, report);
      return adapted.field;
    }
  }
  const auto system = assemble(space, form, problem.conditions);
  auto field = Backend::solve(system, settings.solver);
  report.total_seconds = clock.seconds();
  show_stage("evaluating");
  report.elements = ElementCounts::of(space);
  report.measure = Backend::measure(space);
  report.dofs = system.size();
  record_solve(local, field.report(), settings, report);
  return field;
}

template <int Dim, class Field>
void evaluate(const Field& field, const Problem<Dim>& problem, RunReport& report) {
  for (const ps::Point<Dim>& point : problem.probes) {
    const auto sample = field.sample(point);
    report.probes.push_back({numbers(point), numbers(sample.value), rows(sample.gradient),
                             rows(sample.stress), sample.von_mises});
  }
  const auto listed = [](const ps::Maximum<Dim>& maximum) {
    return RunReport::Maximum{maximum.value, numbers(maximum.point), maximum.singular};
  };
  report.largest = listed(field.maximum());
  if constexpr (requires { field.maximum_von_mises(); }) {
    if (!report.peak) { // Refinement knows more of it than one field does.
      report.peak = listed(field.maximum_von_mises());
    }
  }
  for (const auto& load : field.loads()) {
    report.loads.push_back({load.where, load.measure, numbers(load.resultant)});
  }
  for (const auto& support : field.supports()) {
    const auto where =
        std::find_if(problem.supports.begin(), problem.supports.end(),
                     [&](const ps::Where& given) { return given.name() == support.where; });
    if (where == problem.supports.end()) {
      continue;
    }
    report.supports.push_back({support.where, numbers(support.resultant), {}});
    try {
      report.supports.back().flux = numbers(field.flux(*where));
    } catch (const ps::InputError&) { // Edges and vertices have a reaction, but no flux.
    }
  }
  if (problem.exact) {
    report.error = norms(errors(field, *problem.exact, problem.exact_gradient));
  }
}

template <class Backend, int Dim, class Form>
Output run(ps::Mesh<Dim>& mesh, Problem<Dim>& problem, const Form& form, const Settings& settings,
           const RunReport& blank, const PartFaces& faces) {
  const auto solve_on = [&](ps::Mesh<Dim> cells, RunReport& report) {
    return naming_input(settings, [&] {
      auto field = with_elements(settings, [&]<class Policies>(Policies) {
        return solve_with<Backend, Policies>(std::move(cells), problem, form, settings, report);
      });
      evaluate(field, problem, report);
      add_estimate(field, problem.conditions, settings, report);
      return field;
    });
  };
  if (settings.command == solve) {
    RunReport report = blank;
    const auto field = solve_on(std::move(mesh), report);
    const bool is_page = extension_of(settings.output) == ".html";
    if (!settings.output.empty() && !is_page) {
      report.estimate ? write(settings.output, field, ps::named("error", report.estimate->cells))
                      : write(settings.output, field);
    }
    report.peak_mib = Backend::peak_mib();
    if constexpr (Backend::is_whole) {
      if (is_page) {
        show_stage("writing");
        page_of(field, problem, settings, report.estimate)
            .write(settings, faces, format_run(report, false));
      }
    }
    return format_run(report, settings.json);
  }

  if (Backend::is_whole) {
    ps::check_refinable(mesh, problem.space.refine + settings.levels - 1);
  } else if (!problem.exact) {
    throw ps::InputError("PETSc cannot compare one level with the next. Give --exact, or run one "
                         "process with another solver.");
  }
  std::vector<RunReport> levels(settings.levels, blank);
  std::optional<decltype(solve_on(mesh, levels[0]))> coarse;
  for (RunReport& report : levels) {
    const auto field = solve_on(mesh, report);
    if constexpr (Backend::is_whole) {
      if (coarse) {
        report.error = norms(ps::errors(field, *coarse));
      }
      if (!problem.exact) {
        coarse = field;
      }
    }
    report.peak_mib = Backend::peak_mib();
    ++problem.space.refine;
  }
  if (!settings.output.empty() && is_first_rank()) {
    ps::write_text(settings.output, plot_levels(levels, !coarse, degree_of(settings) + 1));
  }
  return format_levels(levels, !coarse, settings.json);
}

template <class Backend> Output run_solver_on(const Settings& settings, Input input) {
  RunReport blank;
  blank.mesh = std::move(input.report);
  blank.read_seconds = input.seconds;
  const auto run_on = [&]<int Dim>(ps::Mesh<Dim>& mesh) {
    auto problem = naming_input(settings, [&] { return Problem<Dim>(settings, mesh); });
    return settings.elasticity
               ? run<Backend>(mesh, problem, problem.elasticity, settings, blank, input.faces)
               : run<Backend>(mesh, problem, problem.diffusion, settings, blank, input.faces);
  };
  return std::visit(run_on, input.mesh);
}

} // namespace cli
