#include "files.hpp"
#include "samples.hpp"

#include <polyspline/io/read_raw.hpp>

namespace file_tests {

/// The volume that the faces of a file enclose, which is negative if they face inwards.
inline double enclosed_volume(std::string_view bytes, const std::string& name) {
  const auto raw = ps::detail::parse_raw(bytes, name);
  CHECK(raw.warnings.empty());
  double volume = 0;
  for (ps::Index face = 0; face < raw.cells.size(); ++face) {
    const auto loop = raw.cells[face];
    for (std::size_t i = 2; i < loop.size(); ++i) {
      volume +=
          raw.points[loop[0]].dot(ps::detail::cross(raw.points[loop[i - 1]], raw.points[loop[i]])) /
          6;
    }
  }
  return volume;
}

TEST_CASE("binary PLY and OFF are read in either byte order") {
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    CHECK(enclosed_volume(samples::binary_ply(order), "a.ply") == doctest::Approx(1));
    for (const bool colours : {false, true}) {
      CHECK(enclosed_volume(samples::binary_off(order, colours), "a.off") == doctest::Approx(1));
    }
  }
  for (const auto& [name, whole] :
       {std::pair{"a.ply", samples::binary_ply(std::endian::big)},
        std::pair{"a.off", samples::binary_off(std::endian::big, false)}}) {
    for (std::size_t size = 0; size < whole.size(); ++size) {
      CHECK(refusal(whole.substr(0, size), name).starts_with(name));
    }
  }
}

TEST_CASE("strips of triangles in a PLY keep their orientation") {
  CHECK(enclosed_volume(
            "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
            "property float z\nelement tristrips 1\nproperty list int int vertex_indices\n"
            "end_header\n0 0 0\n1 0 0\n0 2 0\n0 0 3\n9 0 2 1 3 -1 1 3 0 2\n",
            "a.ply") == doctest::Approx(1));
}

TEST_CASE("the numbers of an OFF file may be on any lines") {
  for (const char* text : {"OFF\n4 1\n4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n4 0 1 2 3\n",
                           "OFF 4 1 0 0 0 0 2 0 0 2 1 0 0 1 0 4 0 1 2 3\n",
                           "OFF\n4 2 0\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n3 0 1 2 3 0 2 3\n",
                           "4OFF\n4 1 0\n0 0 0 1\n4 0 0 2\n2 1 0 1\n0 3 0 3\n4 0 1 2 3\n",
                           "nOFF\n2\n4 1\n0 0\n2 0\n2 1\n0 1\n4 0 1 2 3\n"}) {
    CAPTURE(text);
    CHECK(summary_of(parsed(text, "a.off")).measure == doctest::Approx(2));
  }
  CHECK(warns(parsed(replaced(samples::off, "4 2 0", "4 1 0"), "a.off"), "after its last face"));
}

TEST_CASE("no-break spaces and stray characters lose no face without a word") {
  CHECK(summary_of(parsed(replaced(samples::obj, "f -1", "f\u00a0-1"), "a.obj")).cells == 2);
  CHECK(warns(parsed(replaced(samples::obj, "f -1", "f: -1"), "a.obj"), "no keyword"));
  CHECK_FALSE(warns(parsed(samples::obj, "a.obj"), ""));
  CHECK(refusal(replaced(samples::ply, "y float nx", "y\u00a0float nx"), "a.ply").find("line 8") !=
        std::string::npos);
  CHECK(groups_of(parsed(replaced(samples::abaqus, ", gen", ",\u00a0gen"), "a.inp")) ==
        groups_of(parsed(samples::abaqus, "a.inp")));
}

TEST_CASE("what a surface file holds beside polygons is named") {
  CHECK(warns(
      parsed(std::string(samples::obj) + "cstype bspline\nsurf 0 1 0 1 1 2 3 4\nend\n", "a.obj"),
      "free-form"));
  CHECK(refusal("v 0 0 0\nsurf 0 1 0 1 1 1 1 1\n", "a.obj").find("NURBS") != std::string::npos);
  CHECK(refusal(replaced(samples::ply, "face 2", "face 0"), "a.ply").find("cloud of points") !=
        std::string::npos);
}

} // namespace file_tests
