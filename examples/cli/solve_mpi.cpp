// The executable polyspline-mpi: the same commands on the ranks of MPI, with PETSc.

#include "solving.hpp"

#include <polyspline/distributed/distributed.hpp>

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <sstream>

namespace cli {
namespace {

std::optional<ps::PetscSession> world;
bool is_stranded = false; // The other ranks wait inside PETSc, so this one must speak.

/// The arguments, and the text of a problem file among them.
std::string orders(char** argv) {
  std::ostringstream all;
  for (char** word = argv + 1; *word != nullptr; ++word) {
    all << *word << '\0';
    if (std::error_code error;
        extension_of(*word) == ".toml" && std::filesystem::is_regular_file(*word, error)) {
      all << text(std::ifstream(*word).rdbuf());
    }
  }
  return all.str();
}

struct AllRanks {
  static constexpr bool is_whole = false;
  template <int Dim, class Policies> using Space = ps::DistributedSpace<Dim, Policies>;

  static const auto& local(const auto& space) { return space.local(); }
  static double measure(const auto& space) { return space.measure(); }
  static auto solve(const auto& system, const ps::SolveOptions& options) {
    return ps::solve(system, options);
  }
  static double peak_mib() { return world->largest(cli::peak_mib()); }
};

} // namespace

int launch(char** argv, const Work& work) {
  const int status = conclude([&] {
    try {
      world.emplace();
      world->check_same(orders(argv), "arguments or problem files");
      return world->together(work);
    } catch (const ps::StrandedError&) {
      is_stranded = true;
      throw;
    }
  });
  world.reset();
  return status;
}

bool admit(Settings& settings, char** /*argv*/) {
  if (const std::string name = analysis_name(settings); !name.empty()) {
    throw ps::InputError(name + " runs in a single process. Start it without mpirun, and without "
                                "--solver petsc.");
  }
  if (settings.command != solve && settings.command != converge) {
    return is_first_rank();
  }
  settings.petsc = true;
  check_accuracy(settings);
  if (settings.solver.solver != ps::Solver::automatic) {
    throw ps::InputError("--solver: this one runs in a single process. Under mpirun, choose auto "
                         "or petsc.");
  }
  if (world->size() > 1) {
    if (settings.threads == 0 && std::getenv("OMP_NUM_THREADS") == nullptr) {
      settings.threads = 1;
    }
    if (std::filesystem::path path = settings.output;
        settings.command == solve && extension_of(path) == ".vtu") {
      settings.output = path.replace_extension(".pvtu").string();
      settings.warnings.push_back("Each rank wrote a piece. Open " + settings.output + ".");
    }
  }
  return true;
}

bool is_first_rank() {
  return !world || world->rank() == 0 || is_stranded;
}

Output run_solver(const Settings& settings, Input input) {
  return run_solver_on<AllRanks>(settings, std::move(input));
}

} // namespace cli
