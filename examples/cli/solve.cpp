// The executable polyspline: one process.

#include "solving.hpp"

#include <cstdlib>

#include <unistd.h>

namespace cli {
namespace {

struct OneProcess {
  static constexpr bool is_whole = true;
  template <int Dim, class Policies> using Space = ps::Space<Dim, Policies>;

  static const auto& local(const auto& space) { return space; }
  static double measure(const auto& space) { return ps::measure(space.mesh()); }
  static auto solve(const auto& system, const ps::SolveOptions& options) {
    return ps::solve(system, options);
  }
  static double peak_mib() { return cli::peak_mib(); }
};

/// The number in the first of these variables that is set, or 0.
int from_environment(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name); value != nullptr) {
      return std::atoi(value);
    }
  }
  return 0;
}

/// Whether Open MPI, MPICH or Slurm started several of us.
bool has_company() {
  return from_environment({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) > 1 ||
         (std::getenv("PMIX_RANK") != nullptr && from_environment({"SLURM_STEP_NUM_TASKS"}) > 1);
}

[[noreturn]] void hand_over(char** argv) {
  std::error_code error;
  std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", error);
  self = error ? argv[0] : self;
  execvp(self.replace_filename("polyspline-mpi").c_str(), argv);
  throw ps::InputError(text("--solver petsc and mpirun need PETSc, and this build has none: there "
                            "is no ",
                            self.string(),
                            ". Run cmake/bootstrap.sh build, which installs petsc-dev and "
                            "libmetis-dev, or run one process with another solver."));
}

} // namespace

int launch(char** argv, const Work& work) {
  reuse_freed_memory();
  const int status = conclude([&] {
    if (has_company()) {
      hand_over(argv);
    }
    return work();
  });
  return is_first_rank() ? status : 0; // A failure would end the first rank before it has spoken.
}

bool admit(Settings& settings, char** argv) {
  check_accuracy(settings);
  if (settings.petsc) {
    hand_over(argv);
  }
  return true;
}

bool is_first_rank() {
  return !has_company() || from_environment({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"}) == 0;
}

Output run_solver(const Settings& settings, Input input) {
  if (!analysis_name(settings).empty()) {
    return run_analysis(settings, std::move(input));
  }
  return run_solver_on<OneProcess>(settings, std::move(input));
}

} // namespace cli
