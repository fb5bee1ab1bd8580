// Refines towards the inner corner of an L, where the gradient of the solution is infinite.
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>
#include <numbers>

namespace ps = polyspline;

namespace {

ps::Mesh<2> l_shape() {
  ps::MeshBuilder<2> builder;
  for (const ps::Point<2>& corner : std::vector<ps::Point<2>>{
           {0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}}) {
    builder.add_vertex(corner);
  }
  for (const ps::Index first : {1, 3, 5}) {
    builder.add_cell({0, first, first + 1, first + 2});
  }
  return builder.build();
}

double corner_function(const ps::Point<2>& p) {
  const double angle = std::atan2(-p.x() - p.y(), p.y() - p.x()) + 0.75 * std::numbers::pi;
  return std::cbrt(p.squaredNorm()) * std::sin(2 * angle / 3);
}

} // namespace

int main() {
  const ps::Space<2> space(l_shape());
  const std::vector conditions{ps::dirichlet("all", corner_function)};
  const auto result = ps::solve_to_accuracy(space, ps::Diffusion{}, conditions, {.accuracy = 2e-3});
  for (const ps::AdaptiveStep& step : result.steps) {
    std::cout << step.unknowns << " unknowns, estimated error " << step.error << '\n';
  }
  ps::write("l_shape.vtu", result.field, ps::named("error", result.estimate.cells));

  // The same by hand, for a few steps.
  ps::AdaptiveMesh<2> cells(l_shape());
  ps::Estimate estimate;
  for (int step = 0; step < 8; ++step) {
    const ps::Space<2> current(cells.mesh(), {.geometry = ps::Geometry::exact});
    const auto u = ps::solve(ps::assemble(current, ps::Diffusion{}, conditions));
    estimate = ps::estimate(u, conditions);
    cells.refine(ps::mark(estimate));
  }

  const double error = ps::errors(result.field, corner_function).h1 / result.estimate.norm;
  std::cout << "true error " << error << "; by hand, estimated " << estimate.relative << '\n';
  return result.shortfall.empty() && error < 3e-3 && estimate.relative < 0.02 ? 0 : 1;
}
