#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

TEST_CASE("stored rows of the constraint matrix make a spline space periodic") {
  constexpr int cells = 16;
  const auto data = detail::discretise<2>(std::make_shared<const Mesh<2>>(grid<2>(cells)), {},
                                          Unknowns::control_points);
  std::vector<detail::Tie> ties;
  for (const Index right : data->dofs.entity_of) {
    for (const Index left : data->dofs.entity_of) {
      if ((data->points[right] - data->points[left] - Point<2>(1, 0)).norm() < 1e-12) {
        ties.push_back({right, {{left, 1.0}}});
      }
    }
  }
  data->dofs = detail::number_unknowns<2>(*data, data->dofs.constraints, ties);
  detail::find_stencils(*data, true);
  const auto space = detail::Access::make<Space<2>>(data);
  CHECK(space.size() == (cells + 1) * (cells + 2));

  const auto wave = [](const Point<2>& x) { return std::sin(2 * std::numbers::pi * x[0] + 1); };
  const auto load = source(
      [&](const Point<2>& x) { return (1 + 4 * std::numbers::pi * std::numbers::pi) * wave(x); });
  const auto u = solve(assemble(space, Diffusion{.reaction = 1}, load));
  CHECK(errors(u, wave).l2 < 5e-4);
  CHECK(u({0, 0.3}) == doctest::Approx(u({1, 0.3})).epsilon(1e-12));
}
