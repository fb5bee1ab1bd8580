/// \file
/// What the program does to its process, and a library may not: threads, memory and the terminal.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace cli {

/// OpenBLAS and glibc's allocator read the environment before `main`. If they have not yet been
/// told how to behave, this tells them and starts the program again.
void prepare_environment(char** argv);

/// Keeps freed memory in the process. It is for one process, where time counts most.
void reuse_freed_memory();

/// Makes an allocation beyond the machine's memory throw, where it would get the process killed.
void limit_memory();

/// The most memory that the process has held.
double peak_mib();

/// Follows the stages of the library's work while it lives. After a second it shows the stage
/// if standard error is a terminal.
class Supervisor {
public:
  Supervisor();
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  ~Supervisor();

  void show(std::string_view stage, double fraction);

private:
  void display();

  std::mutex mutex_;
  std::condition_variable finished_;
  bool is_finished_ = false;
  std::string stage_ = "reading";
  double fraction_ = 0;
  std::thread thread_;
};

/// Tells the supervisor of a stage of the program's own.
void show_stage(std::string_view stage, double fraction = 0);

} // namespace cli
