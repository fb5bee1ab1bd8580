/// \file
/// Parallel loops: OpenMP where it is enabled, and plain loops otherwise.
#pragma once

#include <polyspline/core/types.hpp>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace polyspline {

/// The number of threads that the library uses: all cores by default, and 1 without OpenMP.
inline int thread_count() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

/// Sets the number of threads for the work that the calling thread starts from now on.
inline void set_thread_count([[maybe_unused]] int threads) {
#ifdef _OPENMP
  omp_set_num_threads(std::max(threads, 1));
#endif
}

namespace detail {

/// A reference to a callable, whose type it forgets. A loop that takes one is compiled only once.
template <class Signature> class FunctionRef;

template <class Result, class... Arguments> class FunctionRef<Result(Arguments...)> {
public:
  template <class Callable>
  explicit FunctionRef(const Callable& callable) : callable_(&callable), call_(call<Callable>) {}

  Result operator()(Arguments... arguments) const { return call_(callable_, arguments...); }

private:
  template <class Callable> static Result call(const void* callable, Arguments... arguments) {
    return (*static_cast<const Callable*>(callable))(arguments...);
  }

  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

using RangeBody = FunctionRef<void(Index begin, Index end, int thread)>;

/// See `parallel_ranges`. If some ranges throw, the exception of the first of them is rethrown, so
/// that a message does not depend on the number of threads.
[[gnu::noinline]] inline void run_ranges(Index size, Index grain, RangeBody body) {
  const Index tasks = size == 0 ? 0 : (size - 1) / grain + 1;
  const auto task = [&](Index i, int thread) {
    const Index begin = i * grain;
    body(begin, begin + std::min(grain, size - begin), thread);
  };
#ifdef _OPENMP
  if (tasks > 1 && thread_count() > 1 && omp_in_parallel() == 0) {
    std::atomic<Index> first_failed = tasks;
    std::exception_ptr failure;
    std::mutex mutex;
#pragma omp parallel for schedule(dynamic)
    for (Index i = 0; i < tasks; ++i) {
      try {
        if (i < first_failed.load(std::memory_order_relaxed)) {
          task(i, omp_get_thread_num());
        }
      } catch (...) {
        const std::scoped_lock lock(mutex);
        if (i < first_failed) {
          first_failed = i;
          failure = std::current_exception();
        }
      }
    }
    if (failure) {
      std::rethrow_exception(failure);
    }
    return;
  }
#endif
  for (Index i = 0; i < tasks; ++i) {
    task(i, 0);
  }
}

inline constexpr Index default_grain = 2048;

/// Calls `body(begin, end, thread)` on consecutive ranges of `grain` items that cover `size`. The
/// ranges do not depend on the number of threads.
template <class Body> void parallel_ranges(Index size, Index grain, const Body& body) {
  run_ranges(size, grain, RangeBody(body));
}

/// Calls `body(i)` for each i below `size`.
template <class Body> void parallel_for(Index size, const Body& body, Index grain = default_grain) {
  parallel_ranges(size, grain, [&](Index begin, Index end, int /*thread*/) {
    for (Index i = begin; i < end; ++i) {
      body(i);
    }
  });
}

[[gnu::noinline]] inline double sum_ranges(Index size, Index grain,
                                           FunctionRef<double(Index begin, Index end)> part) {
  std::vector<double> sums(size / grain + 1);
  parallel_ranges(size, grain, [&](Index begin, Index end, int /*thread*/) {
    sums[begin / grain] = part(begin, end);
  });
  double total = 0;
  for (const double sum : sums) {
    total += sum;
  }
  return total;
}

/// The sum of `term(i)` over i below `size`, added in an order that threads do not change.
template <class Term>
double parallel_sum(Index size, const Term& term, Index grain = default_grain) {
  const auto part = [&](Index begin, Index end) {
    double sum = 0;
    for (Index i = begin; i < end; ++i) {
      sum += term(i);
    }
    return sum;
  };
  return sum_ranges(size, grain, FunctionRef<double(Index, Index)>(part));
}

/// One scratch value for each thread of `parallel_ranges`.
template <class T> class PerThread {
public:
  [[gnu::noinline]] PerThread() : slots_(thread_count()) {}

  T& operator[](int thread) { return slots_[thread].value; }

private:
  struct alignas(64) Slot {
    T value{};
  };
  std::vector<Slot> slots_;
};

} // namespace detail
} // namespace polyspline
