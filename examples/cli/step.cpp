#include "step.hpp"

#include "text.hpp"

#include <polyspline/core/error.hpp>

#include <cerrno>
#include <cstdio>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

extern char** environ; // NOLINT(readability-redundant-declaration): not every system declares it.

namespace cli {
namespace {

/// Starts the reader with its answer going to `output`, and all that it prints to nowhere.
int spawn(pid_t& child, std::string reader, std::string path, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, StepAnswer::descriptor);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  std::array<char*, 3> arguments{reader.data(), path.data(), nullptr};
  const int error =
      posix_spawnp(&child, reader.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

} // namespace

bool is_step(const std::string& path) {
  return extension_of(path) == ".step" || extension_of(path) == ".stp";
}

polyspline::Surface<3> read_step_apart(const std::string& path) {
  std::error_code unknown; // Then it is sought on the PATH.
  const std::string reader =
      std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename("polyspline-step");
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot start " + reader);
  }
  pid_t child = 0;
  const int error = spawn(child, reader, path, ends[1]);
  close(ends[1]);
  std::FILE* stream = fdopen(ends[0], "rb");
  StepAnswer answer;
  const bool is_whole = answer.exchange([&](void* data, std::size_t bytes) {
    return stream != nullptr && std::fread(data, 1, bytes, stream) == bytes;
  });
  if (stream != nullptr) {
    std::fclose(stream);
  }
  int status = 0;
  if (error == 0) {
    waitpid(child, &status, 0);
  }
  constexpr int not_loaded = 127;
  if (error != 0 || (WIFEXITED(status) && WEXITSTATUS(status) == not_loaded)) {
    throw polyspline::InputError(
        text(path, ": STEP needs Open CASCADE, and this build has none: ", reader,
             " does not start. Run cmake/bootstrap.sh build, which installs "
             "libocct-data-exchange-dev, or export the part as STL."));
  }
  if (!is_whole) {
    throw polyspline::InputError(path + ": the file is damaged, so that its geometry cannot be "
                                        "rebuilt. Export it again, or as STL.");
  }
  if (answer.is_out_of_memory) {
    throw std::bad_alloc();
  }
  if (!answer.refusal.empty()) {
    throw polyspline::InputError(answer.refusal);
  }
  return std::move(answer.surface);
}

} // namespace cli
