#include <polyspline/io/read_surface.hpp>
#include <polyspline/mesher/fill.hpp>

#include "../io/files.hpp"

#include <doctest/doctest.h>

using namespace polyspline;

TEST_CASE("faces that are not convex are read as the triangles that cover them") {
  const file_tests::Folder folder;
  const Surface<3> angle = read_surface<3>(folder.save(
      "angle.obj", "v 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\n"
                   "v 2 0 1\nv 2 1 1\nv 1 1 1\nv 1 2 1\nv 0 2 1\nv 0 0 1\n"
                   "g top\nf 7 8 9 10 11 12\ng rest\nf 1 6 5 4 3 2\n"
                   "f 1 2 8 7\nf 2 3 9 8\nf 3 4 10 9\nf 4 5 11 10\nf 5 6 12 11\nf 6 1 7 12\n"));
  CHECK(detail::SurfaceMeasures<3>(angle).area == doctest::Approx(14));
  REQUIRE(angle.groups.size() == 2);
  CHECK(angle.groups[0].name == "top");
  CHECK(angle.groups[0].facets.size() == 4);
  CHECK(measure(fill(angle, {.size = 0.5})) == doctest::Approx(3));
}

TEST_CASE("lines in a coordinate plane are read as an outline") {
  const file_tests::Folder folder;
  const auto path = folder.save("outline.obj", "v 0 5 0\nv 4 5 0\nv 0 5 3\nl 1 2 3 1\n");
  CHECK(measure(fill(read_surface<2>(path), {.size = 0.5})) == doctest::Approx(6));
  CHECK_THROWS_AS(read_surface<3>(path), InputError);
  CHECK_THROWS_AS(read_surface<2>(folder.save("mesh.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")),
                  InputError);
}
