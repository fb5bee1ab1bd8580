/// \file
/// The matrix-free product of Poisson's matrix against the stored one, and the two limits of the
/// machine to set them against. All run on every thread.
///
/// The counters `bytes` and `flops` are rates counted from the algorithm, not by the hardware.
/// Bytes are the least that must move: the numbers of the operator once, x read, and y read and
/// written.

#include "paper/meshes.hpp"

#include <polyspline/assembly/assemble.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/solve/operator.hpp>

#include <benchmark/benchmark.h>

namespace {

namespace ps = polyspline;

/// What the operator keeps of a cell.
enum class Hexes : std::uint8_t { affine, straight, curved };

auto product_system(Hexes kind, ps::Index cells) {
  const auto space =
      kind == Hexes::straight // The splines lie inside the refined cells.
          ? ps::Space<3>(paper::bent(ps::grid<3>(cells / 16)), {ps::Geometry::exact, 4})
          : ps::Space<3>(kind == Hexes::affine ? ps::grid<3>(cells)
                                               : paper::bent(ps::grid<3>(cells)));
  return ps::assemble(space, ps::Diffusion{});
}

void count_work(benchmark::State& state, double bytes, double flops) {
  state.counters["bytes"] = {bytes, benchmark::Counter::kIsIterationInvariantRate};
  state.counters["flops"] = {flops, benchmark::Counter::kIsIterationInvariantRate};
}

/// Times `subtract(x, y)`. An item is an unknown.
template <class T, class Subtract>
void time_product(benchmark::State& state, ps::Index size, double bytes, double flops,
                  const Subtract& subtract) {
  ps::detail::Buffer<T> x(size);
  ps::detail::Buffer<T> y(size, 0);
  paper::Random random(1);
  std::generate(x.begin(), x.end(), [&] { return static_cast<T>(random(-1, 1)); });
  for ([[maybe_unused]] auto _ : state) {
    subtract(x.data(), y.data());
    benchmark::DoNotOptimize(y.data());
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * size);
  count_work(state, bytes + 3.0 * sizeof(T) * size, flops);
}

constexpr double bytes_per_entry = sizeof(double) + sizeof(ps::Index);

template <class T> void matrix_free_product(benchmark::State& state, Hexes kind) {
  const auto system = product_system(kind, static_cast<ps::Index>(state.range(0)));
  const auto& problem = *ps::detail::Access::data(system);
  const ps::detail::Operator<3, 1> product(problem);
  // The preconditioner takes these gently bent cells as affine.
  kind = std::is_same_v<T, float> ? Hexes::affine : kind;
  // Six knots, and six terms for the cell or for each point; a straight cell adds its corners.
  const int numbers = 6 + (kind == Hexes::curved ? 27 * 6 : 6) + (kind == Hexes::straight ? 24 : 0);
  // At each point: six sweeps, the slopes and their transpose, the terms, and the subtraction. A
  // straight cell also forms its Jacobian, inverts it, and applies the inverse twice.
  const int flops = 27 * (6 * 5 + 17 + 18 + 1 + (kind == Hexes::straight ? 14 + 42 + 30 : 0));
  const auto cells = static_cast<double>(problem.space->plain.cells.size());
  const auto entries = static_cast<double>(product.stored.values.size());
  time_product<T>(state, system.size(), cells * numbers * sizeof(T) + entries * bytes_per_entry,
                  cells * flops + 2 * entries, [&](const T* x, T* y) { product.subtract(x, y); });
  state.counters["stored_entries"] = entries;
}

void stored_product(benchmark::State& state, Hexes kind) {
  const auto system = product_system(kind, static_cast<ps::Index>(state.range(0)));
  ps::detail::Sparse matrix =
      ps::detail::stiffness_matrix(*ps::detail::Access::data(system)).take();
  const auto entries = static_cast<double>(matrix.values.size());
  time_product<double>(state, system.size(), entries * bytes_per_entry, 2 * entries,
                       [&](const double* x, double* y) {
                         matrix.apply(x, [&](ps::Index row, double sum) { y[row] -= sum; });
                       });
}

/// Reads two arrays of the given MiB each and writes one back, as a product does with its vectors.
void memory_bandwidth(benchmark::State& state) {
  using ps::detail::load;
  const auto size = static_cast<ps::Index>((state.range(0) << 20) / sizeof(double));
  const ps::detail::Buffer<double> x(size, 1);
  ps::detail::Buffer<double> y(size, 0);
  for ([[maybe_unused]] auto _ : state) {
    ps::detail::parallel_ranges(size, 1 << 16, [&](ps::Index begin, ps::Index end, int /*thread*/) {
      const double* from = x.data();
      double* to = y.data();
      for (ps::Index i = begin; i < end; i += ps::detail::lanes<double>) {
        ps::detail::store<double>(to + i, load<double>(to + i) - load<double>(from + i));
      }
    });
    benchmark::DoNotOptimize(y.data());
    benchmark::ClobberMemory();
  }
  count_work(state, 3.0 * sizeof(double) * size, size);
}

/// Enough independent multiply-adds in registers to hide their latency.
template <class T> void arithmetic_peak(benchmark::State& state) {
  using Batch = ps::detail::Batch<T>;
  constexpr int chains = 12;
  constexpr int steps = 1 << 16;
  const int tasks = 16 * ps::thread_count();
  const auto run = [](ps::Index task) {
    T factor = 0.5;
    benchmark::DoNotOptimize(factor);
    const Batch half = Batch{} + factor;
    std::array<Batch, chains> values;
#pragma GCC unroll 12
    for (int i = 0; i < chains; ++i) {
      values[i] = half * static_cast<T>(task + i);
    }
    for (int step = 0; step < steps; ++step) {
#pragma GCC unroll 12
      for (int i = 0; i < chains; ++i) {
        values[i] = values[i] * half + half;
      }
    }
    Batch sum{};
#pragma GCC unroll 12
    for (int i = 0; i < chains; ++i) {
      sum += values[i];
    }
    benchmark::DoNotOptimize(std::as_const(sum));
  };
  for ([[maybe_unused]] auto _ : state) {
    ps::detail::parallel_for(tasks, run, 1);
  }
  count_work(state, 0, 2.0 * tasks * steps * chains * ps::detail::lanes<T>);
}

[[maybe_unused]] const bool products_are_registered = [] {
  for (const auto& [name, kind] :
       {std::pair("affine", Hexes::affine), std::pair("straight", Hexes::straight),
        std::pair("curved", Hexes::curved)}) {
    for (const auto& [product, run] :
         {std::pair("matrix_free_float", &matrix_free_product<float>),
          std::pair("matrix_free_double", &matrix_free_product<double>),
          std::pair("stored", &stored_product)}) {
      benchmark::RegisterBenchmark(ps::detail::text("product/", product, '/', name).c_str(), run,
                                   kind)
          ->Arg(32)
          ->Arg(64)
          ->Unit(benchmark::kMillisecond)
          ->UseRealTime();
    }
  }
  return true;
}();

BENCHMARK(memory_bandwidth)
    ->Arg(4)
    ->Arg(64)
    ->Arg(512)
    ->Unit(benchmark::kMillisecond)
    ->UseRealTime();
BENCHMARK(arithmetic_peak<float>)->Unit(benchmark::kMillisecond)->UseRealTime();
BENCHMARK(arithmetic_peak<double>)->Unit(benchmark::kMillisecond)->UseRealTime();

} // namespace
