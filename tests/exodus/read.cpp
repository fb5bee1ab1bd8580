#include "../io/files.hpp"

#include <polyspline/io/read_exodus.hpp>

namespace file_tests {

using ps::detail::text;

/// One element, a side set for each of `sides`, and the node set 1 of its first node.
struct OneElement {
  std::string type;
  std::vector<ps::Point<3>> points;
  std::vector<int> sides;
  int mode = NC_64BIT_OFFSET;

  void save(const std::filesystem::path& path) const {
    int file = 0;
    REQUIRE(nc_create(path.c_str(), mode, &file) == NC_NOERR);
    const auto dimension = [&](const std::string& name, std::size_t size) {
      int id = 0;
      nc_def_dim(file, name.c_str(), size, &id);
      return id;
    };
    std::vector<std::pair<int, std::vector<double>>> data;
    const auto variable = [&](const std::string& name, const std::vector<int>& shape,
                              std::vector<double> values) {
      int id = 0;
      nc_def_var(file, name.c_str(), name == "coord" ? NC_DOUBLE : NC_INT, ps::detail::count(shape),
                 shape.data(), &id);
      data.emplace_back(id, std::move(values));
      return id;
    };
    const auto counting = [](std::size_t size) {
      std::vector<double> numbers(size);
      std::iota(numbers.begin(), numbers.end(), 1);
      return numbers;
    };
    const int blocks = dimension("num_el_blk", 1);
    int names = 0;
    const std::array table{blocks, dimension("len_name", 8)};
    nc_def_var(file, "eb_names", NC_CHAR, 2, table.data(), &names);
    dimension("num_elem", 1);
    variable("eb_prop1", {blocks}, {7});
    const int cells = variable(
        "connect1", {dimension("num_el_in_blk1", 1), dimension("num_nod_per_el1", points.size())},
        counting(points.size()));
    nc_put_att_text(file, cells, "elem_type", type.size(), type.c_str());
    variable("ss_prop1", {dimension("num_side_sets", sides.size())}, counting(sides.size()));
    for (std::size_t set = 1; set <= sides.size(); ++set) {
      const int size = dimension(text("num_side_ss", set), 1);
      variable(text("elem_ss", set), {size}, {1});
      variable(text("side_ss", set), {size}, {static_cast<double>(sides[set - 1])});
    }
    variable("ns_prop1", {dimension("num_node_sets", 1)}, {1});
    variable("node_ns1", {dimension("num_nod_ns1", 1)}, {1});
    std::vector<double> coordinates;
    for (int axis = 0; axis < 3; ++axis) {
      for (const ps::Point<3>& point : points) {
        coordinates.push_back(point[axis]);
      }
    }
    variable("coord", {dimension("num_dim", 3), dimension("num_nodes", points.size())},
             coordinates);
    REQUIRE(nc_enddef(file) == NC_NOERR);
    nc_put_var_text(file, names, "steel\0\0");
    for (const auto& [id, values] : data) {
      nc_put_var_double(file, id, values.data());
    }
    REQUIRE(nc_close(file) == NC_NOERR);
  }

  /// Adds nodes in the middles of these corners, which are counted from 1 as in the specification.
  void add_middles(const std::vector<std::vector<int>>& middles) {
    for (const std::vector<int>& corners : middles) {
      ps::Point<3> middle = ps::Point<3>::Zero();
      for (const int corner : corners) {
        middle += points[corner - 1] / static_cast<double>(corners.size());
      }
      points.push_back(middle);
    }
  }
};

/// Checks that side set i + 1 of a straight cell has the corners `faces[i]`, counted from 1.
void check_element(OneElement element, double measure,
                   const std::vector<std::vector<ps::Index>>& faces) {
  const Folder folder;
  CAPTURE(element.type);
  for (const int mode : {NC_CLOBBER, NC_64BIT_OFFSET, NC_NETCDF4}) {
    element.mode = mode;
    element.save(folder.path / "a.exo");
    const AnyMesh mesh = ps::read_any_exodus(folder.path / "a.exo");
    CHECK(summary_of(mesh).measure == doctest::Approx(measure));
    CHECK(summary_of(mesh).curved_cells == 0);
    CHECK_FALSE(warns(mesh, ""));
    const auto groups = std::visit([](const auto& known) { return known.groups(); }, mesh);
    REQUIRE(groups.size() == faces.size() + 2);
    CHECK(groups.front().name == "steel");
    CHECK(groups.front().number == 7);
    CHECK(groups.back().name == "vertices:1");
    for (std::size_t i = 0; i < faces.size(); ++i) {
      const auto found = groups[i + 1].member(0);
      CHECK(found.size() == faces[i].size());
      CHECK(std::all_of(faces[i].begin(), faces[i].end(), [&](ps::Index corner) {
        return std::count(found.begin(), found.end(), corner - 1) == 1;
      }));
    }
  }
}

OneElement brick() {
  return {"HEX",
          {{0, 0, 0}, {1, 0, 0}, {1, 2, 0}, {0, 2, 0}, {0, 0, 3}, {1, 0, 3}, {1, 2, 3}, {0, 2, 3}},
          {1, 2, 3, 4, 5, 6}};
}

TEST_CASE("the nodes and sides of solids are numbered as Exodus specifies") {
  OneElement hex = brick();
  const std::vector<std::vector<ps::Index>> faces{{1, 2, 6, 5}, {2, 3, 7, 6}, {3, 4, 8, 7},
                                                  {1, 5, 8, 4}, {1, 4, 3, 2}, {5, 6, 7, 8}};
  check_element(hex, 6, faces);
  hex.add_middles({{1, 2},
                   {2, 3},
                   {3, 4},
                   {4, 1},
                   {1, 5},
                   {2, 6},
                   {3, 7},
                   {4, 8},
                   {5, 6},
                   {6, 7},
                   {7, 8},
                   {8, 5}});
  check_element(hex, 6, faces);
  hex.add_middles({{1, 7}, {1, 3}, {5, 7}, {1, 8}, {2, 7}, {1, 6}, {4, 7}});
  check_element(hex, 6, faces);

  OneElement wedge{"WEDGE15",
                   {{0, 0, 0}, {1, 0, 0}, {0, 2, 0}, {0, 0, 3}, {1, 0, 3}, {0, 2, 3}},
                   {1, 2, 3, 4, 5}};
  wedge.add_middles({{1, 2}, {2, 3}, {3, 1}, {1, 4}, {2, 5}, {3, 6}, {4, 5}, {5, 6}, {6, 4}});
  check_element(wedge, 3, {{1, 2, 5, 4}, {2, 3, 6, 5}, {1, 4, 6, 3}, {1, 3, 2}, {4, 5, 6}});
  check_element({"tetra", {{0, 0, 0}, {1, 0, 0}, {0, 2, 0}, {0, 0, 3}}, {1, 2, 3, 4}}, 1,
                {{1, 2, 4}, {2, 3, 4}, {1, 4, 3}, {1, 3, 2}});
  check_element(
      {"PYRAMID5", {{0, 0, 0}, {1, 0, 0}, {1, 2, 0}, {0, 2, 0}, {0, 0, 3}}, {1, 2, 3, 4, 5}}, 2,
      {{1, 2, 5}, {2, 3, 5}, {3, 4, 5}, {4, 1, 5}, {1, 4, 3, 2}});
}

TEST_CASE("the edges of shells start at side 3, and those of triangles at either") {
  const std::vector<ps::Point<3>> quad{{0, 0, 0}, {1, 0, 0}, {1, 2, 0}, {0, 2, 0}};
  check_element({"SHELL4", quad, {3, 6}}, 2, {{1, 2}, {4, 1}});
  check_element({"QUAD4", quad, {3, 4}}, 2, {{3, 4}, {4, 1}});
  const std::vector<ps::Point<3>> triangle{{0, 0, 0}, {1, 0, 0}, {0, 2, 0}};
  check_element({"TRI3", triangle, {3, 4}}, 1, {{1, 2}, {2, 3}});
  check_element({"TRI3", triangle, {3, 2}}, 1, {{3, 1}, {2, 3}});
}

TEST_CASE("an Exodus file that is cut short or wrong is refused with the cause") {
  const Folder folder;
  const auto path = folder.path / "a.e";
  OneElement hex = brick();
  for (const int mode : {NC_64BIT_OFFSET, NC_NETCDF4}) {
    hex.mode = mode;
    hex.save(path);
    const std::string whole = contents(path);
    for (std::size_t size = 8; size < whole.size(); size += whole.size() / 40) {
      CHECK_THROWS_WITH_AS(ps::read_exodus<3>(folder.save("cut.e", whole.substr(0, size))),
                           doctest::Contains("truncated"), ps::InputError);
    }
  }
  CHECK_THROWS_WITH_AS(ps::read_mesh<3>(path), doctest::Contains("read_exodus"), ps::InputError);
  hex.sides = {7};
  hex.save(path);
  CHECK_THROWS_WITH_AS(ps::read_exodus<3>(path), doctest::Contains("side 7"), ps::InputError);
  hex.type = "NSIDED";
  hex.save(path);
  CHECK_THROWS_WITH_AS(ps::read_exodus<3>(path), doctest::Contains("NSIDED"), ps::InputError);
}

} // namespace file_tests
