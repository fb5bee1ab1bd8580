// From the arguments to a request.

#include "options.hpp"

#include <polyspline/core/error.hpp>
#include <polyspline/mesh/names.hpp>

#include <CLI/CLI.hpp>

namespace cli {
namespace {

struct Subcommand {
  Command command;
  const char* name;
  const char* input;
  const char* purpose;
  const char* examples;
};

constexpr Subcommand subcommands[] = {
    {solve, "solve", "MESH|PROBLEM.toml", "Solve, print a summary, and write the result",
     "  polyspline solve cube:16 --exact franke -o cube.vtu\n"
     "  polyspline solve part.stl --source 1 --dirichlet all 0 --probe 0,0,0\n"
     "  polyspline solve beam.msh --pde elasticity --young 210e9 --poisson-ratio 0.3 \\\n"
     "      --dirichlet clamp \"0, 0, 0\" --pressure \"z > 0.99\" 1e6 -o beam.vtu\n"},
    {converge, "converge", "MESH|PROBLEM.toml", "Measure errors and rates under refinement",
     "  polyspline converge square:4 --levels 5 --exact franke -o rates.svg\n"},
    {modes, "modes", "MESH|PROBLEM.toml", "Find the lowest natural frequencies and their shapes",
     "  polyspline modes square:16 --dirichlet all 0 --count 10 -o drum.html\n"},
    {deck, "run", "DECK.inp", "Run the steps of an Abaqus or CalculiX deck",
     "  polyspline run bracket.inp --refine 1 -o bracket.vtu\n"},
    {info, "info", "MESH", "Describe a mesh: size, kinds of cell, quality, groups, faces, defects",
     "  polyspline info beam.msh\n"
     "  polyspline info part.step -o part.html\n"},
    {convert, "convert", "IN", "Write a mesh in another format",
     "  polyspline convert beam.inp beam.vtu --refine 1\n"},
    {mesh, "mesh", "SURFACE", "Fill a closed surface or a planar outline with cells",
     "  polyspline mesh part.stl --size 0.5 -o part.vtu\n"},
};

constexpr const char* vocabulary =
    "MESH is a file, or square:N or cube:N for the unit grid. Values are numbers or expressions\n"
    "in x, y, z and pi, with commas between components. WHERE is all, a group's name or number,\n"
    "xmin to zmax, face:N, face:X,Y,Z, or a condition such as \"x < 0.1\". The first of an "
    "option's\n"
    "choices is its default.\n\n";

/// Shows an option with just the names of its values.
class Formatter : public CLI::Formatter {
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_option_text().empty() ? "" : " " + option->get_option_text();
  }
};

std::string flag_of(const Option& option) {
  return std::string("--") + option.name;
}

void add_subcommand(CLI::App& app, const Subcommand& subcommand) {
  CLI::App& parser = *app.add_subcommand(subcommand.name, subcommand.purpose);
  const bool solves = is_solving(subcommand.command);
  parser.footer(std::string(solves ? vocabulary : "") + "Examples:\n" + subcommand.examples);
  parser.add_option("INPUT", subcommand.input)->required();
  if (subcommand.command == convert) {
    parser.add_option("OUTPUT", "A .vtu, .vtk, .msh, .mesh or .hybrid file")->required();
  }
  for (const Option& option : options()) {
    if ((option.commands & subcommand.command) == 0) {
      continue;
    }
    const std::string flag = flag_of(option);
    if (option.arity() == 0) {
      parser.add_flag(flag)->description(option.help)->disable_flag_override();
    } else {
      parser.add_option(flag == "--output" ? "-o," + flag : flag)
          ->description(option.help)
          ->option_text(option.values)
          ->type_name(option.values)
          ->type_size(option.arity())
          ->take_all()
          ->required(flag == "--output" && subcommand.command == mesh);
    }
  }
}

[[noreturn]] void refuse(const std::string& word, const CLI::App& parser) {
  std::vector<std::string> known;
  for (const CLI::Option* option : parser.get_options()) {
    known.push_back(option->get_name());
  }
  for (const CLI::App* command : parser.get_subcommands(nullptr)) {
    known.push_back(command->get_name());
  }
  const std::string name = parser.get_parent() == nullptr ? "" : parser.get_name() + " ";
  throw polyspline::InputError(
      "\"" + word + "\" was not expected." + polyspline::did_you_mean(word, known) +
      " A value with blanks needs quotes. See polyspline " + name + "--help.");
}

Request collect(const CLI::App& parser, Command command) {
  Request request{command, parser.get_option("INPUT")->results().at(0), {}, {}};
  for (const Option& option : options()) {
    const std::string flag = flag_of(option);
    const CLI::Option* parsed =
        parser.get_option_no_throw(command == convert && flag == "--output" ? "OUTPUT" : flag);
    if (parsed != nullptr) {
      const auto& words = parsed->results();
      const int step = std::max(option.arity(), 1);
      for (auto first = words.begin(); words.end() - first >= step; first += step) {
        request.given.push_back({&option, {first, first + option.arity()}, flag});
      }
    }
  }
  return request;
}

} // namespace

Request parse_command_line(int argc, char** argv) {
  CLI::App app("Third-order finite elements on any mesh, with splines and polyhedra.\n",
               "polyspline");
  app.formatter(std::make_shared<Formatter>())->get_formatter()->column_width(34);
  app.set_version_flag("--version", "polyspline " POLYSPLINE_VERSION, "Print the version and exit");
  app.allow_extras()->require_subcommand(0, 1);
  std::string examples = "Examples:\n";
  for (const Subcommand& subcommand : subcommands) {
    add_subcommand(app, subcommand);
    examples += subcommand.examples;
  }
  app.footer(examples + "\npolyspline COMMAND --help lists the options of a command.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    std::ostringstream answer;
    app.exit(success, answer, answer);
    return {solve, {}, {}, answer.str()};
  } catch (const CLI::ParseError& error) {
    throw polyspline::InputError(std::string(error.what()) + ". See polyspline COMMAND --help.");
  }
  const auto chosen = app.get_subcommands();
  if (const auto extras = app.remaining(true); !extras.empty()) {
    refuse(extras[0], chosen.empty() ? app : *chosen[0]);
  }
  for (const Subcommand& subcommand : subcommands) {
    if (app.got_subcommand(subcommand.name)) {
      return collect(*chosen[0], subcommand.command);
    }
  }
  throw polyspline::InputError("there is no command.\n\n" + app.help());
}

} // namespace cli
