/// \file
/// Parsing a grid of hexes in each format that we write, and making a mesh of what was parsed.
///
/// The files in the folder POLYSPLINE_BENCH_FILES are timed too: see read_meshio.py.

#include <polyspline/io/read.hpp>
#include <polyspline/io/write.hpp>
#include <polyspline/mesh/grid.hpp>

#include <benchmark/benchmark.h>

#include <cstdlib>
#include <random>

namespace {

namespace ps = polyspline;

void parse_file(benchmark::State& state, const std::filesystem::path& path) {
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(ps::detail::read_raw(path));
  }
}

void read_file(benchmark::State& state, const std::filesystem::path& path) {
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(ps::read_any_mesh(path));
  }
}

void read_grid(benchmark::State& state, const char* extension) {
  const auto path = std::filesystem::temp_directory_path() /
                    ps::detail::text("polyspline-", std::random_device()(), extension);
  const ps::Mesh<3> mesh = ps::grid<3>(static_cast<ps::Index>(state.range(0)));
  ps::write(path, mesh);
  read_file(state, path);
  std::filesystem::remove(path);
  state.SetItemsProcessed(state.iterations() * mesh.cell_count());
}

[[maybe_unused]] const bool reading_is_registered = [] {
  for (const char* extension : {".msh", ".vtk", ".vtu", ".mesh", ".hybrid"}) {
    benchmark::RegisterBenchmark(ps::detail::text("read_grid/", extension + 1).c_str(), read_grid,
                                 extension)
        ->Arg(25)
        ->Arg(50)
        ->Arg(100)
        ->UseRealTime()
        ->Unit(benchmark::kMillisecond);
  }
  if (const char* folder = std::getenv("POLYSPLINE_BENCH_FILES")) {
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
      const std::string name = file.path().filename().string();
      benchmark::RegisterBenchmark(("parse_file/" + name).c_str(), parse_file, file.path())
          ->UseRealTime();
      benchmark::RegisterBenchmark(("read_file/" + name).c_str(), read_file, file.path())
          ->UseRealTime();
    }
  }
  return true;
}();

} // namespace
