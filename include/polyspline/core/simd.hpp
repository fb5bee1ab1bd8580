/// \file
/// SIMD batches as wide as the target's registers, through the vector types of GCC and Clang.
#pragma once

#include <array>
#include <atomic>
#include <cstring>
#include <utility>

namespace polyspline::detail {

#if defined(__AVX512F__)
inline constexpr int simd_bytes = 64;
#elif defined(__AVX__)
inline constexpr int simd_bytes = 32;
#else
inline constexpr int simd_bytes = 16;
#endif

template <class T> inline constexpr int lanes = simd_bytes / sizeof(T);

template <class T, int Lanes> struct VectorOf {
  using type [[gnu::vector_size(Lanes * sizeof(T))]] = T;
};

/// `Lanes` numbers with element-wise arithmetic and `[]`. `Batch<T>{} + x` broadcasts x.
template <class T, int Lanes = lanes<T>> using Batch = typename VectorOf<T, Lanes>::type;

/// Reads a batch of `T` from unaligned numbers of any type.
template <class T, class Stored> [[gnu::always_inline]] inline Batch<T> load(const Stored* from) {
  Batch<Stored, lanes<T>> stored;
  std::memcpy(&stored, from, sizeof stored);
  return __builtin_convertvector(stored, Batch<T>);
}

/// Writes a batch of `T` to unaligned numbers of any type.
template <class T, class Stored>
[[gnu::always_inline]] inline void store(Stored* to, const Batch<T>& batch) {
  const auto stored = __builtin_convertvector(batch, Batch<Stored, lanes<T>>);
  std::memcpy(to, &stored, sizeof stored);
}

/// Writes the first `size` lanes of a batch.
[[gnu::always_inline]] inline void store_first(double* to, Batch<double> batch, int size) {
  if (size == lanes<double>) {
    store<double>(to, batch);
  } else {
    std::memcpy(to, &batch, sizeof(double) * size);
  }
}

/// Reads `from[Stride * index[lane]]` into each lane.
template <int Stride, class T, class Position>
[[gnu::always_inline]] inline Batch<T> gather(const T* from, const Position* index) {
  return [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
    return Batch<T>{from[Stride * index[Lane]]...};
  }(std::make_index_sequence<lanes<T>>());
}

/// Subtracts each lane from `to[Stride * index[lane]]`. The positions may repeat. Several are read
/// before the first write, or each would wait for the write before it.
template <int Stride, class T, class Position>
[[gnu::always_inline]] inline void scatter_subtract(T* to, const Position* index,
                                                    const Batch<T>& batch) {
  constexpr int group = lanes<T> < 8 ? lanes<T> : 8;
#pragma GCC unroll 2
  for (int first = 0; first < lanes<T>; first += group) {
    [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
      const std::array positions{Stride * index[first + Lane]...};
      std::atomic_signal_fence(std::memory_order_seq_cst);
      ((to[positions[Lane]] -= batch[first + Lane]), ...);
    }(std::make_index_sequence<group>());
  }
}

} // namespace polyspline::detail
