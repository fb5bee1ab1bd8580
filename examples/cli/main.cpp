// The polyspline program. It exits with 2 for bad input, and with 1 when the computation fails.

#include "commands.hpp"
#include "extras.hpp"
#include "launch.hpp"
#include "process.hpp"

#include <cstdio>

namespace {

std::vector<std::string> kept_warnings;

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    std::fprintf(stderr, "warning: %s\n", warning.c_str());
  }
}

/// Solves the problem file that gives the temperature.
void find_temperature(cli::Settings& settings) {
  const std::string& path = settings.heat_problem;
  if (settings.petsc) {
    throw polyspline::InputError(path + ": a problem file as --temperature is solved in a single "
                                        "process. Start it without mpirun and --solver petsc.");
  }
  cli::Settings heat = cli::make_settings({cli::solve, path, {}, {}});
  if (heat.elasticity) {
    throw polyspline::InputError(path + ": this problem gives no temperature. Name one with pde = "
                                        "\"poisson\".");
  }
  heat.output.clear();
  heat.kept = std::make_shared<cli::Extras>();
  cli::check_accuracy(heat);
  for (const std::string& warning : cli::run_solver(heat, cli::load(heat)).warnings) {
    settings.warnings.push_back(cli::text("In ", path, ": ", warning));
  }
  settings.extras = heat.kept;
}

cli::Output run(int argc, char** argv) {
  const cli::Request request = cli::parse_command_line(argc, argv);
  if (!request.answer.empty()) {
    return {request.answer, {}};
  }
  cli::Settings settings = cli::make_settings(request);
  if (!cli::admit(settings, argv)) {
    return {};
  }
  cli::keep_for_failure(settings.warnings);
  cli::check_output(settings);
  if (settings.threads > 0) {
    polyspline::set_thread_count(settings.threads);
  }
  cli::Supervisor supervisor;
  if (settings.command == cli::deck) {
    return cli::run_deck(settings);
  }
  if (!settings.heat_problem.empty()) {
    find_temperature(settings);
  }
  const bool solves = cli::is_solving(settings.command);
  const auto command = solves                          ? cli::run_solver
                       : settings.command == cli::info ? cli::run_info
                                                       : cli::run_writer;
  cli::Input input = cli::load(settings);
  if (solves && cli::has_steps(settings.input)) {
    settings.warnings.emplace_back(
        "Only the mesh of this deck was read. `polyspline run` would use "
        "its materials, supports and loads too.");
    cli::keep_for_failure(settings.warnings);
  }
  return command(settings, std::move(input));
}

int fail(int status, const char* message) {
  if (cli::is_first_rank()) {
    print_warnings(kept_warnings);
    std::fprintf(stderr, "polyspline: %s\n", message);
  }
  return status;
}

} // namespace

void cli::keep_for_failure(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (std::count(kept_warnings.begin(), kept_warnings.end(), warning) == 0) {
      kept_warnings.push_back(warning);
    }
  }
}

int cli::conclude(const Work& work) {
  try {
    const Output output = work();
    if (!is_first_rank()) {
      return 0;
    }
    kept_warnings.clear();
    print_warnings(output.warnings);
    if (std::fputs(output.text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
      return fail(1, "cannot write the report to standard output. Check the free space.");
    }
    return 0;
  } catch (const polyspline::InputError& error) {
    return fail(2, error.what());
  } catch (const std::bad_alloc&) {
    return fail(1, "out of memory. Use a coarser mesh, less refinement, or --solver cg.");
  } catch (const std::exception& error) {
    return fail(1, error.what());
  }
}

int main(int argc, char** argv) {
  cli::prepare_environment(argv);
  cli::limit_memory();
  return cli::launch(argv, [&] { return run(argc, argv); });
}
