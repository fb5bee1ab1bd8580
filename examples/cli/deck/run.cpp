// The command run: each step of a deck becomes the settings of an ordinary problem.

#include "../commands.hpp"
#include "../launch.hpp"
#include "../stopwatch.hpp"
#include "loads.hpp"
#include "materials.hpp"
#include "read.hpp"
#include "supports.hpp"

#include <polyspline/io/text_file.hpp>
#include <polyspline/mesh/builder.hpp>

namespace cli {
namespace {

/// With several steps, each writes a file with its number.
Settings settings_of_step(Settings settings, const DeckModel& model, Index number) {
  const DeckStep& step = model.steps[number];
  settings.command = step.kind == DeckStep::Kind::frequency ? modes : solve;
  settings.count = step.modes;
  settings.elasticity = !step.is_heat();
  settings.plane = model.plane;
  if (step.kind == DeckStep::Kind::transient_heat) {
    settings.clock = std::make_shared<Clock>();
    settings.end = step.period;
  }
  const auto later = std::span(model.steps).subspan(number + 1);
  if (const auto next = std::ranges::find_if(later, &DeckStep::is_heat);
      step.is_heat() && next != later.end() && next->kind == DeckStep::Kind::transient_heat) {
    settings.kept = std::make_shared<Extras>();
  }
  if (std::filesystem::path path = settings.output; !path.empty() && model.steps.size() > 1) {
    path.replace_filename(text(path.stem().string(), "_", number + 1, path.extension().string()));
    settings.output = path.string();
  }
  check_output(settings);
  check_accuracy(settings);
  return settings;
}

StepProblem problem_of_step(const Cards& cards, const Settings& settings, Index number) {
  const DeckModel& model = cards.model;
  const DeckStep& step = model.steps[number];
  const auto expands = [](const auto& material) { return material.second.contains("expansion"); };
  if (step.kind == DeckStep::Kind::statics && std::ranges::any_of(model.materials, expands) &&
      std::ranges::any_of(std::span(model.steps).first(number), &DeckStep::is_heat)) {
    cards.lines.fail_at(step.place, "*STATIC after *HEAT TRANSFER is not supported with *EXPANSION",
                        "Give the solid a problem file, and another as its temperature.");
  }
  StepProblem problem{model, step, settings_of_step(settings, model, number)};
  DeckMaterials(problem, cards.lines).add();
  DeckSupports(problem).add();
  if (step.kind != DeckStep::Kind::frequency) {
    DeckLoads(problem).add();
  }
  if (problem.reads_nodes && settings.geometry != "exact") {
    cards.lines.fail_at(step.place,
                        "this step has data on single nodes, which smoothing would move",
                        "Leave out --geometry smooth.");
  }
  if (problem.links_faces && settings.accuracy) {
    cards.lines.fail_at(step.place,
                        "equations or transformed supports cover faces, where --accuracy would put "
                        "points between them",
                        "Give --refine instead.");
  }
  problem.settings.extras = problem.extras;
  return problem;
}

/// The body, with the groups of a step.
template <int Dim> AnyMesh mesh_of(const StepProblem& problem) {
  const DeckModel& model = problem.model;
  ps::MeshBuilder<Dim> builder;
  for (const Vector& point : model.points) {
    builder.add_vertex(ps::Point<Dim>(point.data()));
  }
  std::map<Index, Index> cell_of;
  for (const auto& [number, element] : model.elements) {
    cell_of[number] = element.shape().is_quadratic() ? builder.add_curved_cell(element.nodes)
                                                     : builder.add_cell(element.nodes);
  }
  for (DeckGroup group : problem.groups) {
    for (Index& element : group.elements) {
      element = cell_of.at(element);
    }
    if (group.elements.empty()) {
      builder.add_group(group.name, group.sides);
    } else {
      builder.add_cell_group(group.name, group.elements);
    }
  }
  ps::Mesh<Dim> mesh = builder.build();
  std::vector<std::string>& warnings = mesh.warnings();
  // In a deck, bodies that touch are joined by ties and equations or not at all.
  if (!model.ties.empty() || !model.equations.empty()) {
    std::erase_if(warnings, [](const std::string& warning) {
      return warning.find("--weld") != std::string::npos;
    });
  }
  warnings.insert(warnings.begin(), model.warnings.begin(), model.warnings.end());
  keep_for_failure(warnings);
  return mesh;
}

Output solve_step(const StepProblem& problem) {
  const Stopwatch clock;
  AnyMesh mesh = naming_input(problem.settings, [&] {
    return problem.model.dimension == 3 ? mesh_of<3>(problem) : mesh_of<2>(problem);
  });
  PartFaces faces =
      std::visit([&](auto& cells) { return find_faces(cells, problem.settings); }, mesh);
  const double seconds = clock.seconds();
  MeshReport report = examine(mesh, problem.settings.input);
  return run_solver(problem.settings,
                    {std::move(mesh), std::move(report), seconds, std::move(faces)});
}

} // namespace

Output run_deck(const Settings& settings) {
  if (extension_of(settings.input) != ".inp") {
    throw ps::InputError(settings.input + ": run takes an Abaqus or CalculiX deck, which ends in "
                                          ".inp. For other files, use solve.");
  }
  Cards cards(ps::read_text(settings.input), settings.input);
  read_cards(cards);
  std::vector<StepProblem> problems; // All are checked before any is solved.
  for (Index number = 0; number < count(cards.model.steps); ++number) {
    problems.push_back(problem_of_step(cards, settings, number));
  }
  Output output{settings.json ? "{\"steps\": [\n" : "", {}};
  std::shared_ptr<const Extras> earlier;
  for (Index number = 0; number < count(problems); ++number) {
    StepProblem& problem = problems[number];
    if (problem.settings.clock && earlier) {
      problem.extras->solution = earlier->solution;
    }
    const Output step = solve_step(problem);
    earlier = problem.step.is_heat() ? problem.settings.kept : earlier;
    const std::array names{"", "static", "frequency", "steady heat", "transient heat"};
    output.text += settings.json ? (number == 0 ? "" : ",\n")
                                 : text(number == 0 ? "" : "\n", "step ", number + 1, ": ",
                                        names.at(static_cast<int>(problem.step.kind)), "\n");
    output.text += step.text;
    for (const std::string& warning : step.warnings) {
      if (std::ranges::count(output.warnings, warning) == 0) {
        output.warnings.push_back(warning);
      }
    }
  }
  output.text += settings.json ? "]}\n" : "";
  return output;
}

bool has_steps(const std::string& path) {
  if (extension_of(path) != ".inp") {
    return false;
  }
  for (ps::DeckReader lines(ps::read_text(path), path); lines.next_keyword();) {
    if (lines.keyword() == "step") {
      return true;
    }
  }
  return false;
}

} // namespace cli
