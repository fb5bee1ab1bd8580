#include "process.hpp"

#include <polyspline/core/progress.hpp>
#include <polyspline/mesh/capacity.hpp>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include <dlfcn.h>
#include <sys/resource.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace cli {
namespace {

Supervisor* current_supervisor = nullptr;

/// A function of a library that may be loaded, or null.
template <class Signature> Signature* symbol(const char* name) {
  return reinterpret_cast<Signature*>(dlsym(RTLD_DEFAULT, name));
}

/// The bytes on a line of /proc/self/status, or 0.
double process_bytes(const std::string& label) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == label && status >> kibibytes) {
      break;
    }
  }
  return 1024 * kibibytes;
}

/// OpenBLAS falls back to old kernels on a processor that is newer than itself.
const char* better_kernels([[maybe_unused]] const std::string& chosen) {
#ifdef __x86_64__
  const bool fallback = chosen == "Prescott" || chosen == "Barcelona";
  if ((fallback || chosen == "Haswell" || chosen == "Zen") && __builtin_cpu_supports("avx512vl")) {
    return "SkylakeX";
  }
  if (fallback && __builtin_cpu_supports("avx2")) {
    return "Haswell";
  }
#endif
  return nullptr;
}

} // namespace

void prepare_environment(char** argv) {
  bool changed = false;
  const auto set = [&](const char* name, const char* value) {
    if (value != nullptr && std::getenv(name) == nullptr && setenv(name, value, 0) == 0) {
      changed = true;
    }
  };
#ifdef __GLIBC__
  // Huge pages for every heap. That of a thread gets them only if it starts out large.
  set("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x2000000");
#endif
  if (auto* core_name = symbol<char*()>("openblas_get_corename"); core_name != nullptr) {
    set("OPENBLAS_NUM_THREADS", "1");     // More are started when there is work for them,
    set("OPENBLAS_THREAD_TIMEOUT", "20"); // and they spin for only 2^20 cycles after it.
    set("OPENBLAS_CORETYPE", better_kernels(core_name()));
  }
  if (std::error_code error; changed) {
    execv(std::filesystem::read_symlink("/proc/self/exe", error).c_str(),
          argv); // Or go on as it is.
  }
}

void reuse_freed_memory() {
#ifdef __GLIBC__
  // Freed arrays stay in the process for the next stage, which then takes no page faults on them.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

void limit_memory() {
  const double bytes = process_bytes("VmData:") + polyspline::usable_memory();
  if (rlimit limit{};
      getrlimit(RLIMIT_DATA, &limit) == 0 && bytes < static_cast<double>(limit.rlim_cur)) {
    limit.rlim_cur = static_cast<rlim_t>(bytes);
    setrlimit(RLIMIT_DATA, &limit);
  }
}

double peak_mib() {
  double bytes = process_bytes("VmHWM:"); // On Linux getrusage counts the parent's memory too.
  if (rusage usage{}; bytes == 0 && getrusage(RUSAGE_SELF, &usage) == 0) {
    bytes = static_cast<double>(usage.ru_maxrss); // In bytes on macOS.
  }
  return bytes / (1024 * 1024);
}

Supervisor::Supervisor() {
  polyspline::set_progress_callback(
      [this](std::string_view stage, double fraction) { show(stage, fraction); });
  current_supervisor = this;
  if (isatty(STDERR_FILENO) != 0) {
    thread_ = std::thread([this] { display(); });
  }
}

Supervisor::~Supervisor() {
  current_supervisor = nullptr;
  polyspline::set_progress_callback({});
  if (thread_.joinable()) {
    {
      const std::scoped_lock lock(mutex_);
      is_finished_ = true;
    }
    finished_.notify_one();
    thread_.join();
  }
}

void Supervisor::show(std::string_view stage, double fraction) {
  const std::scoped_lock lock(mutex_);
  stage_ = stage;
  fraction_ = fraction;
}

void show_stage(std::string_view stage, double fraction) {
  if (current_supervisor != nullptr) {
    current_supervisor->show(stage, fraction);
  }
}

void Supervisor::display() {
  using namespace std::chrono_literals;
  const auto start = std::chrono::steady_clock::now();
  auto next = 1000ms;
  std::unique_lock lock(mutex_);
  for (; !finished_.wait_until(lock, start + next, [&] { return is_finished_; }); next += 200ms) {
    const std::string share = " " + std::to_string(std::lround(100 * fraction_)) + "%";
    std::fprintf(stderr, "\r%5.1f s  %s%s\033[K", 1e-3 * static_cast<double>(next.count()),
                 stage_.c_str(), fraction_ > 0 ? share.c_str() : "");
  }
  if (next > 1000ms) {
    std::fputs("\r\033[K", stderr);
  }
}

} // namespace cli
