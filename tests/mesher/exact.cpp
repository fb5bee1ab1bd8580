#include <polyspline/mesher/cut/exact.hpp>

#include <doctest/doctest.h>

#include <random>

using namespace polyspline;

TEST_CASE("planes through one lattice point meet exactly there, at the largest coordinates") {
  std::mt19937_64 engine(1);
  const auto random_point = [&] {
    return Point<3>(Point<3>::NullaryExpr(
        [&] { return static_cast<double>(engine() >> 25U) - std::exp2(detail::lattice_bits); }));
  };
  for (int trial = 0; trial < 200; ++trial) {
    const Point<3> shared = random_point();
    const auto plane_at = [&](const Point<3>& point) {
      return detail::ExactPlane<3>(
          detail::Corners<3>({random_point(), random_point(), point}, {0, 1, 2}));
    };
    const std::array planes{plane_at(shared), plane_at(shared), plane_at(shared)};
    const auto meeting = detail::meet<3>({&planes[0], &planes[1], &planes[2]});
    CHECK(meeting.rounded() == shared);
    CHECK(plane_at(shared).side(meeting) == 0);
    CHECK(detail::ExactPlane<3>(1, shared[1] - 1).side(meeting) == 1);
    CHECK(detail::ExactPlane<3>(2, shared[2] + 1).side(meeting) == -1);
  }
}

TEST_CASE("a point that misses a line by far less than a rounding error is on the right side") {
  // By Cassini's identity, neighbouring Fibonacci points span an area of exactly 1.
  Point<2> previous(1, 1);
  for (int sign = -1; previous[0] < 1e11; sign = -sign) {
    const Point<2> next(previous[0] + previous[1], previous[0]);
    const detail::ExactPlane<2> line(detail::Corners<2>({Point<2>::Zero(), next}, {0, 1}));
    CHECK(line.side(previous) == sign);
    previous = next;
  }
}
