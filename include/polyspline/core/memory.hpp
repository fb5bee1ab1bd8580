/// \file
/// Large arrays, and how much memory there is for them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#ifdef __linux__
#include <fstream>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace polyspline::detail {

inline constexpr std::size_t huge_page = std::size_t{1} << 21U;

/// Asks the system to back a large array with huge pages, which makes its page faults few.
inline void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef __linux__
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
    madvise(memory, bytes, MADV_HUGEPAGE);
  }
#endif
}

/// A cache line. Aligning to huge pages leaves gaps in the heap of a third of its size.
inline constexpr std::align_val_t buffer_alignment{64};

[[gnu::noinline]] inline void* allocate_buffer(std::size_t bytes) {
  void* memory = ::operator new(bytes, buffer_alignment);
  prefer_huge_pages(memory, bytes);
  return memory;
}

/// Leaves new elements uninitialised, so that the threads that fill an array also take its page
/// faults.
template <class T> struct BufferAllocator {
  using value_type = T;

  BufferAllocator() = default;
  template <class U> explicit BufferAllocator(const BufferAllocator<U>& /*other*/) {}

  T* allocate(std::size_t size) { return static_cast<T*>(allocate_buffer(size * sizeof(T))); }
  void deallocate(T* memory, std::size_t /*size*/) { ::operator delete(memory, buffer_alignment); }
  template <class U> void construct(U* where) { ::new (static_cast<void*>(where)) U; }
  template <class U, class... Arguments> void construct(U* where, Arguments&&... arguments) {
    ::new (static_cast<void*>(where)) U(std::forward<Arguments>(arguments)...);
  }
  bool operator==(const BufferAllocator&) const = default;
};

/// A vector whose `resize(n)` and `Buffer(n)` do not initialise numbers.
template <class T> using Buffer = std::vector<T, BufferAllocator<T>>;

/// The bytes that this process may use: the least of the machine's memory, its container's and its
/// own limit. Infinite where the system does not tell.
[[gnu::noinline]] inline double memory_limit() {
  double bytes = std::numeric_limits<double>::infinity();
#ifdef __linux__
  bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  if (double container = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> container) {
    bytes = std::min(bytes, container);
  }
#endif
  return bytes;
}

inline constexpr double gibibyte = 1024.0 * 1024.0 * 1024.0;

} // namespace polyspline::detail
