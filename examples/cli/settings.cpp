// From a request to settings: the problem file under the command line, and what does not combine.

#include "settings.hpp"

#include "expression.hpp"

#include <polyspline/io/text_file.hpp>

#include <algorithm>

namespace cli {
namespace {

/// Whether a use on the command line displaces one in the problem file. Options that do not repeat
/// need no help: the later use wins.
bool displaces(const Given& later, const Given& earlier) {
  if (later.option->has_place() && earlier.option->has_place()) {
    return later.words[0] == earlier.words[0];
  }
  return later.option == earlier.option && later.option->repeats();
}

void lay_over_file(Request& request) {
  Request file = parse_problem_file(ps::read_text(request.input), request.input);
  std::erase_if(file.given, [&](const Given& given) {
    const bool is_output = given.option->name == std::string_view("output");
    const bool fits =
        request.command == (extension_of(given.words[0]) == ".svg" ? converge : solve);
    return (given.option->commands & request.command) == 0 || (is_output && !fits) ||
           std::any_of(request.given.begin(), request.given.end(),
                       [&](const Given& later) { return displaces(later, given); });
  });
  request.input = file.input;
  request.given.insert(request.given.begin(), file.given.begin(), file.given.end());
}

void refuse_if(bool is_wrong, const char* message) {
  if (is_wrong) {
    throw ps::InputError(message);
  }
}

void check_materials(Settings& settings) {
  const auto has = [&](const char* name) { return settings.properties.contains(name); };
  const bool is_anisotropic = has("orthotropic") || has("stiffness");
  for (const char* name : {"young", "poisson-ratio"}) {
    if (settings.elasticity && !has(name) &&
        (!is_anisotropic || has("young") || has("poisson-ratio"))) {
      settings.warnings.push_back(text("There is no --", name, ", so it was taken as ",
                                       name == std::string_view("young") ? 1 : 0, "."));
    }
  }
  std::map<std::string, std::string> kind_of; // By the cells.
  for (const char* name : {"young", "orthotropic", "stiffness"}) {
    for (const Property& part : has(name) ? settings.properties[name] : std::vector<Property>()) {
      if (const auto [earlier, is_new] = kind_of.try_emplace(part.cells, name); !is_new) {
        throw ps::InputError(text(part.origin, ": these cells have a stiffness from --",
                                  earlier->second, " already. Give only one of the two."));
      }
    }
  }
  refuse_if(has("temperature") && !has("expansion"),
            "--temperature strains nothing without --expansion. Give that as well.");
  if (has("expansion") && !has("temperature")) {
    settings.warnings.emplace_back("There is no --temperature, so nothing expands.");
  }
  refuse_if(settings.gravity && !settings.elasticity,
            "--gravity is no part of the equation. Remove it, or choose --pde elasticity.");
  if (settings.gravity && !has("density")) {
    settings.warnings.emplace_back("There is no --density, so it was taken as 1.");
  }
}

void check_physics(Settings& settings) {
  for (const std::string name : {"conductivity", "reaction", "young", "poisson-ratio",
                                 "orthotropic", "stiffness", "expansion", "temperature"}) {
    const bool elastic = name != "conductivity" && name != "reaction";
    const auto found = settings.properties.find(name);
    if (found != settings.properties.end() && elastic != settings.elasticity) {
      const char* pde = elastic ? "elasticity" : "poisson";
      throw ps::InputError(text(found->second[0].origin,
                                ": this is no part of the equation. Remove it, or choose --pde ",
                                pde, " (pde = \"", pde, "\" in a problem file)."));
    }
  }
  check_materials(settings);
  if (settings.franke && settings.elasticity) {
    throw ps::InputError("--exact: franke is a scalar. Give an expression for each component.");
  }
}

/// If a conductivity uses u, lists all of them, and gives each part its position in that list.
void list_conductivities(Settings& settings) {
  const auto found = settings.properties.find("conductivity");
  const auto is_nonlinear = [](const Property& part) { return uses_solution(part.words); };
  if (found == settings.properties.end() || std::ranges::none_of(found->second, is_nonlinear)) {
    return;
  }
  for (Property& part : found->second) {
    if (part.value.components() != 1) {
      throw ps::InputError(part.origin + ": this has several components. Give one.");
    }
    part.value = static_cast<double>(settings.conductivities.size());
    settings.conductivities.push_back(part.words);
  }
}

void check_analysis(const Settings& settings) {
  const bool is_nonlinear = settings.large_strain || !settings.conductivities.empty();
  const bool has_time = settings.clock != nullptr;
  const bool has_section =
      settings.plane == "axisymmetric" || settings.properties.contains("thickness");
  refuse_if(has_section && !settings.conductivities.empty(),
            "a conductivity that depends on u takes no --thickness, and is not axisymmetric. Solve "
            "the body in 3D.");
  refuse_if(has_section && settings.franke,
            "--exact: franke solves a problem of unit thickness. Give an expression.");
  refuse_if(settings.command == converge && (has_time || is_nonlinear),
            "converge takes only linear problems without --time. Use solve with --refine.");
  refuse_if(settings.command == modes && is_nonlinear,
            "a nonlinear problem has no modes. Use --pde elasticity, or a conductivity without u.");
  refuse_if(has_time && settings.elasticity,
            "--time is for the heat equation only. For vibrations, use the command modes.");
  refuse_if(has_time && is_nonlinear,
            "--time does not take a nonlinear problem. Give a conductivity without u.");
  refuse_if(!has_time && (settings.steps > 0 || settings.properties.contains("capacity")),
            "--steps and --capacity are for a problem in time. Give --time as well.");
  refuse_if(settings.initial && !has_time && !is_nonlinear,
            "--initial plays no part in a linear, steady problem. Give --time as well.");
  refuse_if(settings.franke && is_nonlinear,
            "--exact: franke solves a linear problem. Give an expression, and its --source.");
}

} // namespace

std::string analysis_name(const Settings& settings) {
  if (settings.command == modes) {
    return "the command modes";
  }
  if (settings.command == deck) {
    return "the command run";
  }
  if (settings.kept) {
    return "a temperature for another problem";
  }
  if (settings.clock) {
    return "--time";
  }
  if (settings.large_strain) {
    return "--pde neo-hookean";
  }
  return settings.conductivities.empty() ? "" : "a conductivity that depends on u";
}

void check_accuracy(const Settings& settings) {
  if (!settings.accuracy) {
    if (settings.max_unknowns) {
      throw ps::InputError("--max-unknowns is where --accuracy stops. Give both, or neither.");
    }
    return;
  }
  const std::string name = analysis_name(settings);
  if (settings.command == solve && !name.empty()) {
    throw ps::InputError("--accuracy is for linear, steady problems and modes, and not for " +
                         name + ". Compare the results of two values of --refine instead.");
  }
  if (settings.petsc) {
    throw ps::InputError("--accuracy runs in a single process. Start it without mpirun, and "
                         "without --solver petsc.");
  }
  if (settings.no_estimate) {
    throw ps::InputError("--accuracy needs the estimate that --no-estimate skips. Give only one.");
  }
}

Settings make_settings(Request request) {
  if (extension_of(request.input) == ".toml") {
    lay_over_file(request);
  }
  Settings settings;
  settings.command = request.command;
  settings.input = request.input;
  settings.geometry = request.command == deck ? "exact" : "smooth";
  if (std::ranges::any_of(request.given, [](const Given& given) {
        return given.option->name == std::string_view("time");
      })) {
    settings.clock = std::make_shared<Clock>();
  }
  for (const Given& given : request.given) {
    try {
      given.option->apply(settings, given);
    } catch (const ps::InputError& error) {
      throw ps::InputError(given.origin + ": " + error.what());
    }
  }
  check_physics(settings);
  list_conductivities(settings);
  check_analysis(settings);
  return settings;
}

} // namespace cli
