/// \file
/// Values and gradients of each basis, and the fit of one polytope. An item is one function with
/// its gradient at one point.

#include <polyspline/basis/harmonic.hpp>
#include <polyspline/basis/lagrange.hpp>
#include <polyspline/mesh/grid.hpp>

#include <benchmark/benchmark.h>

namespace {

namespace ps = polyspline;

/// Its last cell is the L-shaped polytope: 8 edges, or 14 faces.
template <int Dim, int Degree> ps::detail::Skeleton<Dim> l_shape() {
  auto skeleton = ps::detail::make_skeleton(ps::hybrid_grid<Dim>(2));
  ps::detail::raise_degree(skeleton, Degree);
  return skeleton;
}

template <ps::Basis B> void time_tabulation(benchmark::State& state, const B& basis) {
  std::vector<ps::Point<B::dimension>> points = ps::detail::cube_rule<B::dimension>(4).points;
  for (auto& point : points) {
    point /= 2; // Inside the L.
  }
  ps::Table<B::dimension> table;
  for ([[maybe_unused]] auto _ : state) {
    basis.tabulate(points, table);
    benchmark::DoNotOptimize(table.values().data());
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * std::ssize(points) * basis.size());
}

template <int Dim, int Degree> void tabulate_tensor(benchmark::State& state) {
  time_tabulation(state, ps::TensorBasis<Dim, Degree>{});
}

template <int Dim, int Degree> void tabulate_spline(benchmark::State& state) {
  ps::Knots<Dim, Degree> uniform{};
  for (int k = 0; k < std::ssize(uniform); ++k) {
    const int cells = k / (2 * Dim) + 2;
    uniform[k] = 1.0 / cells;
  }
  time_tabulation(state, ps::SplineBasis<Dim, Degree>(uniform));
}

template <int Dim, int Degree> void tabulate_simplex(benchmark::State& state) {
  ps::detail::MeshArrays<Dim> arrays;
  std::array<ps::Index, Dim + 1> corners{arrays.add_vertex(ps::Point<Dim>::Zero())};
  for (int axis = 0; axis < Dim; ++axis) {
    corners[axis + 1] = arrays.add_vertex(ps::Point<Dim>::Unit(axis));
  }
  arrays.add_cell(ps::Shape::simplex, corners);
  const auto skeleton = ps::detail::make_skeleton(ps::Mesh<Dim>(std::move(arrays)));
  time_tabulation(state, ps::SimplexBasis<Dim, Degree>({skeleton, 0}));
}

template <int Dim, int Degree> void tabulate_harmonic(benchmark::State& state) {
  const auto skeleton = l_shape<Dim, Degree>();
  time_tabulation(state,
                  ps::HarmonicBasis<Dim, Degree>({skeleton, skeleton.mesh.cell_count() - 1}));
}

template <int Dim, int Degree> void fit_polytope(benchmark::State& state) {
  const auto skeleton = l_shape<Dim, Degree>();
  const ps::Cell<Dim> cell(skeleton, skeleton.mesh.cell_count() - 1);
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(ps::HarmonicBasis<Dim, Degree>(cell));
  }
  state.counters["functions"] = cell.size();
}

BENCHMARK(tabulate_tensor<2, 1>);
BENCHMARK(tabulate_tensor<3, 1>);
BENCHMARK(tabulate_tensor<2, 2>);
BENCHMARK(tabulate_tensor<2, 3>);
BENCHMARK(tabulate_tensor<3, 2>);
BENCHMARK(tabulate_tensor<3, 3>);
BENCHMARK(tabulate_spline<2, 2>);
BENCHMARK(tabulate_spline<2, 3>);
BENCHMARK(tabulate_spline<3, 2>);
BENCHMARK(tabulate_spline<3, 3>);
BENCHMARK(tabulate_simplex<2, 2>);
BENCHMARK(tabulate_simplex<2, 3>);
BENCHMARK(tabulate_simplex<3, 2>);
BENCHMARK(tabulate_simplex<3, 3>);
BENCHMARK(tabulate_harmonic<2, 2>);
BENCHMARK(tabulate_harmonic<2, 3>);
BENCHMARK(tabulate_harmonic<3, 2>);
BENCHMARK(tabulate_harmonic<3, 3>);
BENCHMARK(fit_polytope<2, 2>)->Unit(benchmark::kMicrosecond);
BENCHMARK(fit_polytope<2, 3>)->Unit(benchmark::kMicrosecond);
BENCHMARK(fit_polytope<3, 2>)->Unit(benchmark::kMicrosecond);
BENCHMARK(fit_polytope<3, 3>)->Unit(benchmark::kMicrosecond);

} // namespace
