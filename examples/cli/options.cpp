// The one table of options, and what each does to the settings.

#include "expression.hpp"
#include "settings.hpp"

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

void add_slide(Settings& settings, const Given& given) {
  if (given.words.size() == 1 || given.words[1] == "true") { // A problem file may say false.
    settings.conditions.push_back({Kind::slide, given.words[0], given.origin});
  }
}

void add_periodic(Settings& settings, const Given& given) {
  settings.conditions.push_back({.kind = Kind::periodic,
                                 .where = given.words[0],
                                 .origin = given.origin,
                                 .other = given.words[1]});
}

void set_temperature(Settings& settings, const Given& given) {
  const bool is_file = extension_of(given.words[0]) == ".toml";
  if (is_file && !given.cells.empty()) {
    throw ps::InputError("a problem file gives the temperature of all materials. Name it before "
                         "the first table.");
  }
  if (given.cells.empty()) {
    settings.heat_problem = is_file ? given.words[0] : "";
  }
  set_property(settings, is_file ? Given{given.option, {"0"}, given.origin} : given);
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

void set_degree(Settings& settings, const Given& given) {
  const std::vector<double> numbers = parse_numbers(given.words[0]);
  if (numbers != std::vector{2.0} && numbers != std::vector{3.0}) {
    throw ps::InputError(text("this program was not built with degree ", given.words[0],
                              ". It has the degrees 2 and 3, and --basis q1 for degree 1."));
  }
  settings.degree = static_cast<int>(numbers[0]);
}

void set_pde(Settings& settings, const Given& given) {
  const std::string name = choice(given);
  settings.elasticity = name != "poisson";
  settings.large_strain = name == "neo-hookean";
}

constexpr unsigned loaded = solve | converge;
constexpr unsigned solving = loaded | modes;
constexpr unsigned numerical = solving | deck; // A deck brings the rest itself.
constexpr unsigned all = solving | info | convert | mesh;

constexpr Option table[] = {
    {"output", "FILE", numerical | mesh | info,
     "Write the result: .vtu, a series as .pvd, a page as .html, a plot as .svg, or the mesh",
     [](Settings& s, const Given& given) { s.output = given.words[0]; }},
    {"json", "", all | deck, "Print the report as JSON", set_flag<&Settings::json>},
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
    {"basis", "spline|lagrange|q2|q1", numerical, "The basis on quads and hexes",
     set_choice<&Settings::basis>},
    {"degree", "P", numerical, "The degree of the spline or lagrange basis: 2 or 3 (2)",
     set_degree},
    {"geometry", "smooth|exact", numerical | info | mesh, "Whether facets stand for a smooth shape",
     set_choice<&Settings::geometry>},
    {"refine", "N", numerical | convert, "Repair the mesh and halve its cells N times",
     [](Settings& s, const Given& given) { s.refine = whole(given, 0, 1000); }},
    {"accuracy", "A", solve | modes | deck,
     "Refine where needed, until the estimated relative error is below A",
     [](Settings& s, const Given& given) {
       s.accuracy = between(given, 0, 1, "an accuracy between 0 and 1, such as 0.01");
     }},
    {"max-unknowns", "N", solve | modes | deck, "Where --accuracy stops (what fits in memory)",
     [](Settings& s, const Given& given) { s.max_unknowns = whole(given, 1, 2000000000); }},
    {"no-estimate", "", loaded | deck, "Skip the error estimate", set_flag<&Settings::no_estimate>},
    {"split", "auto|polar|corner", numerical | convert, "How refinement divides polyhedra",
     set_choice<&Settings::split>},
    {"constraints", "quadratic|linear|none", numerical, "The consistency of polyhedra",
     set_choice<&Settings::constraints>},
    {"pde", "poisson|elasticity|neo-hookean", solving,
     "-div(k grad u) + c u = f, small strain, or large strain", set_pde},
    {"conductivity", "K", solving, "k, a diagonal or a tensor; a scalar may depend on u (1)",
     set_property},
    {"reaction", "C", solving, "c (0)", set_property},
    {"young", "E", solving, "Young's modulus", set_property},
    {"poisson-ratio", "NU", solving, "The Poisson ratio", set_property},
    {"orthotropic", "CONSTANTS", solving, "E1, E2, E3, nu12, nu13, nu23, G12, G13, G23",
     set_property},
    {"stiffness", "ENTRIES", solving,
     "The 21 or 36 entries of a general material, in Voigt's order", set_property},
    {"axes", "A,B", solving, "A material's first axis, and a vector towards its second",
     set_property},
    {"expansion", "ALPHA", loaded, "The thermal strain per degree", set_property},
    {"temperature", "T", loaded, "An expression, or a problem file that is solved first",
     set_temperature},
    {"density", "RHO", solving, "The mass per volume (1)", set_property},
    {"gravity", "G", loaded, "The acceleration that gives the weight",
     [](Settings& s, const Given& given) { s.gravity = parse_function(given.words[0]); }},
    {"plane", "strain|stress|axisymmetric", solving, "What a 2D body stands for",
     set_choice<&Settings::plane>},
    {"thickness", "T", solving, "That of a 2D body (1)", set_property},
    {"source", "F", loaded, "f, or the force per volume (0)", set_property},
    {"dirichlet", "WHERE VALUE", solving, "Fix the solution; a component may be free",
     add_condition<Kind::dirichlet>},
    {"neumann", "WHERE VALUE", loaded, "k du/dn, or the traction", add_condition<Kind::neumann>},
    {"pressure", "WHERE P", loaded, "The traction -P n", add_condition<Kind::pressure>},
    {"robin", "WHERE H AMBIENT", solving, "k du/dn = H (AMBIENT - u)", add_condition<Kind::robin>},
    {"force", "WHERE F", loaded, "A total force or heat flow", add_condition<Kind::force>},
    {"moment", "WHERE M", loaded, "A total moment about the centroid", add_condition<Kind::moment>},
    {"slide", "WHERE", solving, "No displacement along the normal", add_slide},
    {"periodic", "WHERE WHERE", solving, "The same solution on two faces", add_periodic},
    {"tie", "", solving, "Bond bodies that touch", set_flag<&Settings::tie>},
    {"exact", "U", loaded, "Report errors against U, or against franke", set_exact},
    {"count", "N", modes, "How many modes (6)",
     [](Settings& s, const Given& given) { s.count = whole(given, 1, 10000); }},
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
    {"probe", "X,Y[,Z]", numerical, "Report the solution at a point",
     [](Settings& s, const Given& given) { s.probes.push_back(parse_numbers(given.words[0])); }},
    {"solver", "auto|cholmod|sparselu|cg|petsc", numerical, "The linear solver", set_solver},
    {"tolerance", "T", numerical, "On the relative residual of an iteration (1e-10)",
     [](Settings& s, const Given& given) {
       s.solver.tolerance = between(given, 0, 1, "a tolerance between 0 and 1, such as 1e-10");
     }},
    {"threads", "N", all | deck, "How many threads (all cores)",
     [](Settings& s, const Given& given) { s.threads = whole(given, 1, 1024); }},
};

} // namespace

int Option::arity() const {
  return static_cast<int>(pieces(values, ' ').size());
}

bool Option::has_place() const {
  return std::string_view(values).starts_with("WHERE");
}

bool Option::repeats() const {
  return has_place() || name == std::string_view("probe");
}

std::span<const Option> options() {
  return table;
}

} // namespace cli
