// Modes, time, nonlinear problems, and temperatures that other problems use. They run in one
// process.

#include "solving.hpp"

#include <polyspline/analysis/adaptive_modes.hpp>
#include <polyspline/analysis/neo_hookean.hpp>
#include <polyspline/analysis/newton.hpp>
#include <polyspline/analysis/time_stepper.hpp>
#include <polyspline/io/series.hpp>

namespace cli {
namespace {

/// The conductivity at u, with its derivative by a central difference. NaN if it is not positive.
template <int N>
ps::Dual<N> conductivity_at(const std::string& source, const ps::Point<3>& x,
                            const ps::Dual<N>& u) {
  constexpr double relative_step = 1e-6;
  const double step = relative_step * std::max(std::abs(u.value), 1e-2);
  const double k = evaluate_at(source, x, u.value);
  const double above = evaluate_at(source, x, u.value + step);
  const double below = evaluate_at(source, x, u.value - step);
  const double slope = (above - below) / (2 * step);
  // At the end of the expression's domain, as with a root at 0, any slope will do.
  return u.chain(k > 0 ? k : NAN, std::isfinite(slope) ? slope : 0);
}

/// In a nonlinear problem the conductivity of `diffusion` is a position in `sources`.
template <int Dim>
ps::Law<Dim> conduction(const ps::Diffusion& diffusion, const std::vector<std::string>& sources) {
  const auto terms = [sources](const auto& u, const auto& gradient, const ps::Point<Dim>& x,
                               double position, double reaction) {
    const std::string& source = sources[static_cast<std::size_t>(position)];
    const auto k = conductivity_at(source, Page::in_space(x), u);
    return std::pair((k * gradient).eval(), reaction * u);
  };
  return ps::law<Dim>(terms, diffusion.conductivity, diffusion.reaction);
}

template <int Dim> class Analysis {
public:
  Analysis(const Settings& settings, Input& input, ps::Mesh<Dim>& mesh)
      : settings_(settings), faces_(input.faces), problem_(settings, mesh),
        space_(with_elements(settings, [&]<class Policies>(Policies) -> ps::AnySpace<Dim> {
          return ps::Space<Dim, Policies>(std::move(mesh), problem_.space);
        })) {
    report_.mesh = input.report;
    report_.read_seconds = input.seconds;
    keep_for_failure(space_.mesh().warnings());
    keep_for_failure(space_.repairs().sentences());
    if (extension_of(settings.output) == ".pvd") {
      series_.emplace(settings.output);
    }
  }

  Output run() {
    if (settings_.command == modes && settings_.elasticity) {
      find_modes(problem_.elasticity, ps::VectorMass{problem_.mass});
    } else if (settings_.command == modes) {
      find_modes(problem_.diffusion, ps::Mass{problem_.mass});
    } else if (settings_.clock) {
      step_in_time();
    } else if (settings_.elasticity) {
      find_equilibrium(ps::neo_hookean<Dim>(problem_.elasticity));
    } else if (settings_.conductivities.empty()) {
      conclude_with(ps::solve(ps::assemble(space_, problem_.diffusion, problem_.conditions),
                              settings_.solver));
    } else {
      find_equilibrium(conduction<Dim>(problem_.diffusion, settings_.conductivities));
    }
    report_.peak_mib = peak_mib();
    if (page_) {
      show_stage("writing");
      page_->write(settings_, faces_, format_run(report_, false));
    }
    return format_run(report_, settings_.json);
  }

private:
  [[nodiscard]] bool writes(const char* extension) const {
    return extension_of(settings_.output) == extension;
  }

  void finish_solve(const ps::SolveReport& solver) {
    report_.total_seconds = stopwatch_.seconds();
    show_stage("evaluating");
    record_solve(space_, solver, settings_, report_);
  }

  template <int Components>
  void record(const ps::Field<Dim, Components>& field, const ps::SolveReport& solver) {
    finish_solve(solver);
    record_cells(space_, report_);
    report_.dofs = field.unknowns().size();
  }

  template <int Components> void conclude_with(const ps::Field<Dim, Components>& field) {
    record(field, field.report());
    evaluate(field, problem_, report_);
    if (settings_.kept) {
      settings_.kept->solution = field;
    }
    if (writes(".vtu")) {
      ps::write(settings_.output, field);
    } else if (writes(".html")) {
      page_ = page_of(field, problem_, settings_);
    }
  }

  template <int Components>
  [[nodiscard]] std::vector<RunReport::Vector> probe(const ps::Field<Dim, Components>& u) const {
    std::vector<RunReport::Vector> values;
    for (const ps::Point<Dim>& point : problem_.probes) {
      values.push_back(numbers(u(point)));
    }
    return values;
  }

  template <class Form, class Mass> void find_modes(const Form& form, const Mass& mass) {
    if (!settings_.accuracy) {
      const auto spectrum = ps::modes(ps::assemble(space_, form, problem_.conditions), mass,
                                      {settings_.count, settings_.solver});
      record(spectrum.modes[0].shape, spectrum.report);
      return conclude_with(spectrum);
    }
    const auto spectrum = ps::modes_to_accuracy(space_, form, mass, problem_.conditions,
                                                settings_.count, accuracy_options(settings_));
    finish_solve(spectrum.report);
    record_adapted(spectrum.modes[0].shape, spectrum, report_);
    conclude_with(spectrum);
  }

  template <int Components> void conclude_with(const ps::Spectrum<Dim, Components>& spectrum) {
    report_.mass = spectrum.mass;
    std::vector<ps::NamedField<Dim>> shapes;
    for (const ps::Mode<Dim, Components>& mode : spectrum.modes) {
      const RunReport::Vector moving(mode.effective_mass.begin(), mode.effective_mass.end());
      report_.modes.push_back({mode.eigenvalue, mode.frequency, moving, probe(mode.shape)});
      shapes.push_back(ps::named(text("mode_", report_.modes.size()), mode.shape));
      if (series_) {
        series_->add(static_cast<double>(shapes.size()), mode.shape);
      }
    }
    if (writes(".vtu")) {
      ps::write(settings_.output, shapes);
    } else if (writes(".html")) {
      page_ = page_of(spectrum.modes[0].shape, problem_, settings_);
      page_->steps.clear();
      const ps::Skin<Dim> skin(spectrum.modes[0].shape.space());
      for (const ps::Mode<Dim, Components>& mode : spectrum.modes) {
        const std::string name = text("mode ", page_->steps.size() + 1, ": ", mode.frequency);
        page_->steps.push_back(step_of(name, mode.shape, skin));
      }
    }
  }

  [[nodiscard]] ps::TimeStepper<Dim> start_in_time() const {
    typename ps::TimeStepper<Dim>::ConditionsAt conditions_at;
    if (settings_.clock->is_read) {
      conditions_at = [this](double time) {
        settings_.clock->now = time;
        return problem_.conditions;
      };
    }
    const auto system = ps::assemble(space_, problem_.diffusion, problem_.conditions);
    const ps::Coefficient initial =
        settings_.extras && settings_.extras->solution
            ? *settings_.extras->solution
            : ps::Coefficient(with_components(settings_.initial.value_or(0), 1, "--initial"));
    try {
      return {system,
              ps::Mass{problem_.mass},
              initial,
              {.end = settings_.end, .steps = settings_.steps, .solver = settings_.solver},
              conditions_at};
    } catch (const ps::InputError& error) {
      const std::string library_name = "the density";
      const std::string message = error.what();
      if (message.starts_with(library_name)) {
        throw ps::InputError("the capacity" + message.substr(library_name.size()));
      }
      throw;
    }
  }

  /// Returns `work()`. If that fails and no series has its steps, the `last` good state is written
  /// beside where the result would have been.
  template <int Components, class Work>
  auto keeping(const std::optional<ps::Field<Dim, Components>>& last, const Work& work) const {
    try {
      return work();
    } catch (const ps::ComputationError& error) {
      if (!last || series_ || settings_.output.empty()) {
        throw;
      }
      std::filesystem::path path = settings_.output;
      ps::write(path.replace_extension(".partial.vtu"), *last);
      throw ps::ComputationError(text(error.what(), " The last state is in ", path.string(), "."));
    }
  }

  void step_in_time() {
    ps::TimeStepper<Dim> stepper = start_in_time();
    std::optional<ps::Field<Dim>> last;
    do {
      last = stepper.field();
      report_.history.push_back({stepper.time(), probe(*last)});
      if (series_) {
        series_->add(stepper.time(), *last);
      }
    } while (keeping(last, [&] { return stepper.advance(); }));
    conclude_with(*last);
  }

  template <int Components> void find_equilibrium(const ps::Law<Dim, Components>& law) {
    ps::NewtonOptions options{.solver = settings_.solver};
    if (settings_.initial) {
      options.initial = with_components(*settings_.initial, Components, "--initial");
    }
    std::optional<ps::Field<Dim, Components>> last;
    std::function<void(const ps::Equilibrium<Dim, Components>&)> keep;
    if (series_) {
      keep = [this](const auto& step) { series_->add(step.load_factor, step.field); };
    } else if (!settings_.output.empty()) {
      keep = [&last](const auto& step) { last = step.field; };
    }
    const auto result = keeping(
        last, [&] { return ps::solve_nonlinear(space_, law, problem_.conditions, options, keep); });
    report_.newton = RunReport::Newton{std::ssize(result.corrections), result.load_steps};
    conclude_with(result.field);
  }

  const Settings& settings_;
  const PartFaces& faces_;
  Problem<Dim> problem_;
  Stopwatch stopwatch_;
  ps::AnySpace<Dim> space_;
  RunReport report_;
  std::optional<ps::Series> series_;
  std::optional<Page> page_;
};

} // namespace

Output run_analysis(const Settings& settings, Input input) {
  const auto run_on = [&]<int Dim>(ps::Mesh<Dim>& mesh) {
    return naming_input(settings, [&] { return Analysis<Dim>(settings, input, mesh).run(); });
  };
  return std::visit(run_on, input.mesh);
}

} // namespace cli
