// The executable polyspline-mpi: the same commands on the ranks of MPI, with PETSc.

#include "solving.hpp"

#include <polyspline/distributed/distributed.hpp>

#include <cstdio>
#include <cstdlib>

namespace cli {
namespace {

ps::detail::Ranks world() {
  return ps::detail::Ranks(PETSC_COMM_WORLD);
}

struct AllRanks {
  static constexpr bool is_whole = false;
  template <int Dim, class Policies> using Space = ps::DistributedSpace<Dim, Policies>;

  static const auto& local(const auto& space) { return space.local(); }
  static double measure(const auto& space) { return space.measure(); }
  static auto solve(const auto& system, const ps::SolveOptions& options) {
    return ps::solve(system, options);
  }
  static void write(const std::filesystem::path& path, const auto& field) {
    if (ps::detail::lower_cased(path.extension().string()) == ".vtu") { // There is one rank.
      ps::write(path, ps::detail::Access::data(field).local);
    } else {
      ps::write(path, field);
    }
  }
  static double peak_mib() {
    double peak = cli::peak_mib();
    world().reduce({&peak, 1}, MPI_MAX);
    return peak;
  }
};

} // namespace

int launch(char** /*argv*/, const Work& work) {
  std::optional<ps::PetscSession> session;
  return conclude([&] {
    session.emplace();
    return world().together(work);
  });
}

bool admit(Settings& settings, char** /*argv*/) {
  if (settings.command != solve && settings.command != converge) {
    return is_first_rank();
  }
  settings.petsc = true;
  if (settings.solver.solver != ps::Solver::automatic) {
    throw ps::InputError("--solver: this one runs in a single process. Under mpirun, choose auto "
                         "or petsc.");
  }
  if (world().size() > 1) {
    if (settings.threads == 0 && std::getenv("OMP_NUM_THREADS") == nullptr) {
      settings.threads = 1;
    }
    if (std::filesystem::path path = settings.output;
        settings.command == solve && ps::detail::lower_cased(path.extension().string()) == ".vtu") {
      settings.output = path.replace_extension(".pvtu").string();
      settings.warnings.push_back("Each rank wrote a piece. Open " + settings.output + ".");
    }
  }
  return true;
}

bool is_first_rank() {
  return PetscInitializeCalled == PETSC_FALSE || world().rank() == 0 || ps::detail::is_stranded;
}

Output run_solver(const Settings& settings, Input input) {
  return run_solver_on<AllRanks>(settings, std::move(input));
}

} // namespace cli
