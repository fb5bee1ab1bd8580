/// \file
/// A libFuzzer target for what people type: `fuzz_settings --kind=problem|expression|where|deck`.
///
/// Any bytes must give either an `InputError`, or settings whose functions can be evaluated.

#include "../../examples/cli/deck/loads.hpp"
#include "../../examples/cli/deck/materials.hpp"
#include "../../examples/cli/deck/read.hpp"
#include "../../examples/cli/deck/supports.hpp"
#include "../../examples/cli/where.hpp"

#include <polyspline/mesh/grid.hpp>

#include <fstream>
#include <map>

namespace {

namespace ps = polyspline;

std::string kind = "problem";

const std::string nodes = "*NODE,NSET=N\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n"
                          "7,1,1,1\n8,0,1,1\n*NSET,NSET=F\n1,2,3,4\n";
const std::string material =
    "*MATERIAL,NAME=M\n*ELASTIC\n200,0.3\n*DENSITY\n2\n*EXPANSION,ZERO=5\n0.01\n*CONDUCTIVITY\n3\n"
    "*SPECIFIC HEAT\n1\n*ORIENTATION,NAME=O\n1,1,0,0,1,0\n*AMPLITUDE,NAME=A\n0,0,1,2\n"
    "*SOLID SECTION,ELSET=B,MATERIAL=M,ORIENTATION=O\n2\n*SURFACE,NAME=S\nB,S2\n"
    "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nN,5\n";

const std::multimap<std::string, std::string> seeds{
    {"problem", "mesh = \"cube:2\"\noutput = \"a.vtu\"\nweld = true\nprobes = [[0.5, 0.3, 6e-1]]\n"
                "[[material]]\nwhere = 2\nconductivity = \"1 + x\"\n"
                "[[boundary]]\nwhere = \"x > 0.99\"\nrobin = [25, \"20 + y\"]\n"},
    {"problem", "mesh = 'a.msh'\npde = \"Elasticity\"\nyoung = 210e3\nrefine = 1\nsolver = \"cg\"\n"
                "dirichlet = [[\"xmin\", [0, \"free\"]]]\npressure = [\"all\", -1]\n"},
    {"deck", nodes + "*ELEMENT,TYPE=C3D8,ELSET=B\n1,1,2,3,4,5,6,7,8\n" + material +
                 "*EQUATION\n2\n5,1,1,6,1,-1\n*TRANSFORM,NSET=F\n1,1,0,0,1,0\n*BOUNDARY\nF,1,3\n"
                 "*STEP\n*STATIC\n*CLOAD,AMPLITUDE=A\n7,2,1\n*DSLOAD\nS,P,2\n*TEMPERATURE\nN,9\n"
                 "*DLOAD,OP=NEW\nB,GRAV,1,0,0,-1\n1,P3,1\nB,CENTRIF,1,0,0,0,0,0,1\n*END STEP\n"
                 "*STEP\n*FREQUENCY\n3\n*END STEP\n"},
    {"deck", nodes + "*ELEMENT,TYPE=CAX3,ELSET=B\n1,1,2,3\n2,1,3,4\n" + material +
                 "*SURFACE,NAME=T\n2,S3\n*TIE,NAME=J\nT,S\n*STEP\n*HEAT TRANSFER\n0.1,1\n"
                 "*BOUNDARY\n1,11,11,2\n*CFLUX\n3,11,1\n*DFLUX,AMPLITUDE=A\nB,BF,1\n1,S1,2\n"
                 "*FILM\n2,F2,20,5\n*END STEP\n"},
    {"expression", "0.3 < x <= 0.9 and not y == 1 ? -2**z^2 : atan2(1e-3, max(x, y, pi))"},
    {"expression", "(0, free, hypot(x, .5)/3 || \u22121\u00d7e\u00b2)"},
    {"where", "XMIN"},
    {"where", "face:0.5,0,1"},
    {"where", "abs(x - 1) < 1e-9 && 0 \u2264 y"}};

/// The file `list` names the seeds, for the option `-seed_inputs`.
void write_seeds(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  std::string list;
  for (const auto& [its_kind, content] : seeds) {
    if (its_kind == kind) {
      const std::filesystem::path path = folder / std::to_string(list.size());
      std::ofstream(path) << content;
      list += ',' + path.string();
    }
  }
  std::ofstream(folder / "list") << list.substr(1);
}

void evaluate(const ps::Function& function) {
  const ps::Point<3> point(0.5, 0.25, -2);
  std::vector<double> values(function.components());
  function.evaluate<3>({&point, 1}, values.data());
}

void read_deck(const std::string& content) {
  cli::Cards cards(content, "deck.inp");
  cli::read_cards(cards);
  for (const cli::DeckStep& step : cards.model.steps) {
    cli::StepProblem problem{cards.model, step, {}};
    problem.settings.elasticity = !step.is_heat();
    problem.settings.plane = cards.model.plane;
    cli::DeckMaterials(problem, cards.lines).add();
    cli::DeckSupports(problem).add();
    cli::DeckLoads(problem).add();
  }
}

void read(const std::string& content) {
  if (kind == "problem") {
    cli::Request request = cli::parse_problem_file(content, "problem.toml");
    request.input = "cube:1"; // No file that the input names is opened.
    for (const cli::BoundaryCondition& condition : cli::make_settings(request).conditions) {
      evaluate(condition.value);
    }
  } else if (kind == "deck") {
    if (content.find_first_of("/\\") == std::string::npos) { // No *INCLUDE leaves the folder.
      read_deck(content);
    }
  } else if (kind == "expression") {
    std::vector<bool> fixed;
    evaluate(cli::parse_function(content, &fixed));
  } else {
    ps::Mesh<3> mesh = ps::grid<3>(1);
    const ps::Where where = cli::parse_where(content, mesh);
    if (cli::is_condition(content, mesh)) {
      ps::add_cell_group(mesh, content, where);
    }
  }
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer sets these names.
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  for (const std::string_view argument : std::span(*arguments, *count)) {
    const std::string_view value = argument.substr(argument.find('=') + 1);
    if (argument.starts_with("--kind=")) {
      kind = value;
    } else if (argument.starts_with("--seeds=")) {
      write_seeds(value);
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  try {
    read({data, size});
  } catch (const ps::InputError&) {
    return 0;
  }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
