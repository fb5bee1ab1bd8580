// The polyspline program. It exits with 2 for bad input, and with 1 when the computation fails.

#include "commands.hpp"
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
  const bool solves = cli::is_solving(settings.command);
  const auto command = solves                          ? cli::run_solver
                       : settings.command == cli::info ? cli::run_info
                                                       : cli::run_writer;
  return command(settings, cli::load(settings));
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
