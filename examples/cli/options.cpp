// The one table of options, and what each does to the settings.

#include "expression.hpp"
#include "settings.hpp"

#include <polyspline/io/text_file.hpp>
#include <polyspline/mesh/names.hpp>

#include <algorithm>

namespace cli {
namespace {

using Kind = BoundaryCondition::Kind;

std::vector<std::string> pieces(const std::string& list, char separator) {
  std::vector<std::string> result;
  std::istringstream stream(list);
  for (std::string piece; std::getline(stream, piece, separator);) {
    result.push_back(piece);
  }
  return result;
}

std::string choice(const Given& given) {
  std::string word = lower_case(given.words[0]);
  const auto known = pieces(given.option->values, '|');
  if (std::find(known.begin(), known.end(), word) == known.end()) {
    throw ps::InputError(text("there is no \"", given.words[0], "\". Choose from ",
                              given.option->values, ".", ps::did_you_mean(word, known)));
  }
  return word;
}

double between(const Given& given, double above, double below, const char* wanted) {
  const std::vector<double> numbers = parse_numbers(given.words[0]);
  if (numbers.size() != 1 || numbers[0] <= above || numbers[0] >= below) {
    throw ps::InputError(text("\"", given.words[0], "\" will not do. Give ", wanted, "."));
  }
  return numbers[0];
}

int whole(const Given& given, int least, int most) {
  const std::vector<double> numbers = parse_numbers(given.words[0]);
  if (numbers.size() != 1 ||
      numbers[0] != std::clamp<double>(std::round(numbers[0]), least, most)) {
    throw ps::InputError(text("\"", given.words[0], "\" will not do. Give a whole number from ",
                              least, " to ", most, "."));
  }
  return static_cast<int>(numbers[0]);
}

template <auto Member> void set_flag(Settings& settings, const Given& given) {
  settings.*Member = given.words.empty() || given.words[0] == "true";
}

template <auto Member> void set_choice(Settings& settings, const Given& given) {
  settings.*Member = choice(given);
}

void set_property(Settings& settings, const Given& given) {
  auto& parts = settings.properties[given.option->name];
  std::erase_if(parts, [&](const Property& part) { return part.cells == given.cells; });
  const std::string_view name = given.option->name;
  const std::string& words = given.words[0];
  const ps::Function value =
      name == "conductivity" && uses_solution(words)
          ? ps::Function()
          : parse_function(words, nullptr, name == "source" ? settings.clock : nullptr);
  // The later part wins, so the default goes first.
  parts.insert(given.cells.empty() ? parts.begin() : parts.end(),
               {given.cells, given.origin, value, words});
}

template <Kind K> void add_condition(Settings& settings, const Given& given) {
  BoundaryCondition condition{K, given.words[0], given.origin};
  condition.value = parse_function(
      given.words.back(), K == Kind::dirichlet ? &condition.fixed : nullptr, settings.clock);
  if (K == Kind::robin) {
    condition.transfer = parse_function(given.words[1]);
  }
  settings.conditions.push_back(std::move(condition));
}

void set_exact(Settings& settings, const Given& given) {
  settings.franke = lower_case(given.words[0]) == "franke";
  settings.exact =
      settings.franke ? ps::Function() : parse_function(given.words[0], nullptr, settings.clock);
}

void set_solver(Settings& settings, const Given& given) {
  const std::string name = choice(given);
  settings.petsc = name == "petsc";
  settings.solver.solver = name == "cholmod"    ? ps::Solver::cholmod
                           : name == "sparselu" ? ps::Solver::sparselu
                           : name == "cg"       ? ps::Solver::cg
                                                : ps::Solver::automatic;
}

void set_pde(Settings& settings, const Given& given) {
  const std::string name = choice(given);
  settings.elasticity = name != "poisson";
  settings.large_strain = name == "neo-hookean";
}

constexpr unsigned loaded = solve | converge;
constexpr unsigned solving = loaded | modes;
constexpr unsigned all = solving | info | convert | mesh;

constexpr Option table[] = {
    {"output", "FILE", solving | mesh | info,
     "Write the result: .vtu, a series as .pvd, a page as .html, a plot as .svg, or the mesh",
     [](Settings& s, const Given& given) { s.output = given.words[0]; }},
    {"json", "", all, "Print the report as JSON", set_flag<&Settings::json>},
    {"levels", "N", converge, "How many meshes; the first is the one given (3)",
     [](Settings& s, const Given& given) { s.levels = whole(given, 2, 30); }},
    {"normalize", "", all, "Move the bounding box to the origin and scale its longest side to 1",
     set_flag<&Settings::normalize>},
    {"weld", "", all & ~mesh, "Join coincident vertices", set_flag<&Settings::weld>},
    {"size", "H", all, "The size of the cells that fill a surface, in the units of its file",
     [](Settings& s, const Given& given) {
       s.size = between(given, 0, HUGE_VAL, "a positive size");
     }},
    {"close", "", all, "Also cap the large openings of a surface", set_flag<&Settings::close>},
    {"basis", "spline|q2|q1", solving, "The basis on quads and hexes",
     set_choice<&Settings::basis>},
    {"geometry", "smooth|exact", solving | info | mesh, "Whether facets stand for a smooth shape",
     set_choice<&Settings::geometry>},
    {"refine", "N", solving | convert, "Repair the mesh and halve its cells N times",
     [](Settings& s, const Given& given) { s.refine = whole(given, 0, 1000); }},
    {"split", "auto|polar|corner", solving | convert, "How refinement divides polyhedra",
     set_choice<&Settings::split>},
    {"constraints", "quadratic|linear|none", solving, "The consistency of polyhedra",
     set_choice<&Settings::constraints>},
    {"pde", "poisson|elasticity|neo-hookean", solving,
     "-div(k grad u) + c u = f, small strain, or large strain", set_pde},
    {"conductivity", "K", solving, "k, which may depend on u (1)", set_property},
    {"reaction", "C", solving, "c (0)", set_property},
    {"young", "E", solving, "Young's modulus", set_property},
    {"poisson-ratio", "NU", solving, "The Poisson ratio", set_property},
    {"plane", "strain|stress", solving, "What a 2D elastic body stands for",
     set_choice<&Settings::plane>},
    {"source", "F", loaded, "f, or the force per volume (0)", set_property},
    {"dirichlet", "WHERE VALUE", solving, "Fix the solution; a component may be free",
     add_condition<Kind::dirichlet>},
    {"neumann", "WHERE VALUE", loaded, "k du/dn, or the traction", add_condition<Kind::neumann>},
    {"pressure", "WHERE P", loaded, "The traction -P n", add_condition<Kind::pressure>},
    {"robin", "WHERE H AMBIENT", solving, "k du/dn = H (AMBIENT - u)", add_condition<Kind::robin>},
    {"exact", "U", loaded, "Report errors against U, or against franke", set_exact},
    {"count", "N", modes, "How many modes (6)",
     [](Settings& s, const Given& given) { s.count = whole(given, 1, 10000); }},
    {"density", "RHO", modes, "The mass per volume (1)", set_property},
    {"time", "END", loaded, "Add C du/dt, and solve up to this time; data may then use t",
     [](Settings& s, const Given& given) {
       s.end = between(given, 0, HUGE_VAL, "a positive time");
     }},
    {"steps", "N", solve, "How many equal steps in time; without it they adapt",
     [](Settings& s, const Given& given) { s.steps = whole(given, 1, 100000000); }},
    {"capacity", "C", solve, "The heat capacity per volume (1)", set_property},
    {"initial", "U", solve, "The state at time 0, or a nonlinear problem's first guess",
     [](Settings& s, const Given& given) {
       s.initial = parse_function(given.words[0], nullptr, s.clock);
     }},
    {"probe", "X,Y[,Z]", solving, "Report the solution at a point",
     [](Settings& s, const Given& given) { s.probes.push_back(parse_numbers(given.words[0])); }},
    {"solver", "auto|cholmod|sparselu|cg|petsc", solving, "The linear solver", set_solver},
    {"tolerance", "T", solving, "On the relative residual of an iteration (1e-10)",
     [](Settings& s, const Given& given) {
       s.solver.tolerance = between(given, 0, 1, "a tolerance between 0 and 1, such as 1e-10");
     }},
    {"threads", "N", all, "How many threads (all cores)",
     [](Settings& s, const Given& given) { s.threads = whole(given, 1, 1024); }},
};

/// Whether a use on the command line displaces one in the problem file. Options that do not repeat
/// need no help: the later use wins.
bool displaces(const Given& later, const Given& earlier) {
  if (later.option->arity() > 1 && earlier.option->arity() > 1) {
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

void check_physics(Settings& settings) {
  for (const std::string name : {"conductivity", "reaction", "young", "poisson-ratio"}) {
    const bool elastic = name == "young" || name == "poisson-ratio";
    const auto found = settings.properties.find(name);
    if (found != settings.properties.end() && elastic != settings.elasticity) {
      const char* pde = elastic ? "elasticity" : "poisson";
      throw ps::InputError(text(found->second[0].origin,
                                ": this is no part of the equation. Remove it, or choose --pde ",
                                pde, " (pde = \"", pde, "\" in a problem file)."));
    }
    if (found == settings.properties.end() && elastic && settings.elasticity) {
      settings.warnings.push_back(
          text("There is no --", name, ", so it was taken as ", name == "young" ? 1 : 0, "."));
    }
  }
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
  const auto refuse_if = [](bool is_wrong, const char* message) {
    if (is_wrong) {
      throw ps::InputError(message);
    }
  };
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
  if (settings.clock) {
    return "--time";
  }
  if (settings.large_strain) {
    return "--pde neo-hookean";
  }
  return settings.conductivities.empty() ? "" : "a conductivity that depends on u";
}

int Option::arity() const {
  return static_cast<int>(pieces(values, ' ').size());
}

bool Option::repeats() const {
  return arity() > 1 || name == std::string_view("probe");
}

std::span<const Option> options() {
  return table;
}

Settings make_settings(Request request) {
  if (extension_of(request.input) == ".toml") {
    lay_over_file(request);
  }
  Settings settings;
  settings.command = request.command;
  settings.input = request.input;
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
