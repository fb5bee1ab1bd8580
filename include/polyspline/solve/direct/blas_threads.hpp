/// \file
/// Makes the BLAS under a factorisation use `thread_count()` threads. Which BLAS that is, is known
/// only when the program runs.
#pragma once

#include <polyspline/core/memory.hpp>
#include <polyspline/core/parallel.hpp>

#include <mutex>
#include <new>

#if __has_include(<dlfcn.h>)
#include <dlfcn.h>
#include <sys/mman.h>
#endif

namespace polyspline::detail {

#if __has_include(<dlfcn.h>)

/// A function of a library that may be loaded, or null.
template <class Signature> Signature* loaded_function(const char* name) {
  return reinterpret_cast<Signature*>(dlsym(RTLD_DEFAULT, name));
}

/// While one lives, OpenBLAS has the library's threads. Its setting belongs to the whole process,
/// so the first of several makes it, and the last restores it.
class BlasThreads {
public:
  BlasThreads() {
    Process& process = Process::get();
    if (!process.has_own_threads) {
      return;
    }
    const std::scoped_lock lock(process.mutex);
    if (process.users == 0) {
      const int threads = process.affordable(thread_count());
      process.threads_before = process.get_threads();
      process.set_threads(threads);
    }
    ++process.users;
    // CHOLMOD asks OpenMP for four threads whatever the setting, and they would fight OpenBLAS's.
    if (process.get_levels != nullptr && process.set_levels != nullptr) {
      levels_before_ = process.get_levels();
      process.set_levels(0);
    }
  }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads() {
    Process& process = Process::get();
    if (!process.has_own_threads) {
      return;
    }
    const std::scoped_lock lock(process.mutex);
    if (--process.users == 0) {
      process.set_threads(process.threads_before);
    }
    if (levels_before_ > 0) {
      process.set_levels(levels_before_);
    }
  }

private:
  struct Process {
    using Get = int();
    using Set = void(int);
    using Cholesky = void(const char*, const int*, double*, const int*, int*);
    static constexpr int built_with_openmp = 2; ///< Such an OpenBLAS follows OpenMP by itself.

    static Process& get() {
      static Process process;
      return process;
    }

    static bool has_room(double bytes) {
      const auto size = static_cast<std::size_t>(bytes);
      void* trial = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
      return trial != MAP_FAILED && munmap(trial, size) == 0;
    }

    /// OpenBLAS retries for ever when it cannot map a thread's buffer. So see that there is room
    /// for them, and let it take the first before the factor takes the memory.
    int affordable(int threads) {
      constexpr double buffer = 0.15 * gibibyte;
      if (started == 0) {
        if (!has_room(buffer)) {
          throw std::bad_alloc();
        }
        const int one = 1;
        double matrix = 1;
        int status = 0;
        cholesky("L", &one, &matrix, &one, &status);
        started = 1;
      }
      if (threads > started && has_room(4 * threads * buffer)) {
        started = threads;
      }
      return std::min(threads, started);
    }

    Get* threading = loaded_function<Get>("openblas_get_parallel");
    Get* get_threads = loaded_function<Get>("openblas_get_num_threads");
    Set* set_threads = loaded_function<Set>("openblas_set_num_threads");
    Get* get_levels = loaded_function<Get>("omp_get_max_active_levels");
    Set* set_levels = loaded_function<Set>("omp_set_max_active_levels");
    Cholesky* cholesky = loaded_function<Cholesky>("dpotrf_");
    bool has_own_threads = threading != nullptr && get_threads != nullptr &&
                           set_threads != nullptr && cholesky != nullptr &&
                           threading() != built_with_openmp;
    std::mutex mutex;
    int users = 0;
    int started = 0; ///< The threads for which there was room.
    int threads_before = 1;
  };

  int levels_before_ = 0;
};

#else

struct [[maybe_unused]] BlasThreads {};

#endif

} // namespace polyspline::detail
