#include "files.hpp"
#include "samples.hpp"

#include <clocale>
#include <locale>

namespace file_tests {

/// Everything that a parser found, to compare two spellings of a file.
inline std::string found_in(std::string_view bytes, std::string_view name) {
  const auto raw = ps::detail::parse_raw(bytes, std::string(name));
  std::string found;
  for (const ps::Point<3>& point : raw.points) {
    found += ps::detail::place<3>(point);
  }
  for (const ps::Index node : raw.cells.items) {
    found += ' ' + std::to_string(node);
  }
  for (const auto& group : raw.groups) {
    found += ' ' + group.name + std::to_string(group.cells.size());
  }
  return found;
}

inline std::string widened(std::string_view latin_1, std::size_t width, bool big_endian) {
  std::string result;
  for (const char c : latin_1) {
    result += big_endian ? std::string(width - 1, '\0') + c : c + std::string(width - 1, '\0');
  }
  return result;
}

inline bool can_read(std::string_view name) {
#ifdef POLYSPLINE_HAS_PUGIXML
  return !name.empty();
#else
  return !name.ends_with(".vtu");
#endif
}

TEST_CASE("each format gives the cells and the measure that its sample describes") {
  for (const samples::Sample& sample : samples::all) {
    CAPTURE(sample.name);
    if (!can_read(sample.name)) {
      CHECK(refusal(sample.text, sample.name).find("libpugixml-dev") != std::string::npos);
    } else if (sample.measure > 0) {
      const ps::MeshSummary summary = summary_of(parsed(sample.text, sample.name));
      CHECK(summary.cells == sample.cells);
      CHECK(summary.measure == doctest::Approx(sample.measure));
      CHECK(summary.pieces == (sample.name == "bricks.inp" ? 2 : 1));
    }
  }
}

TEST_CASE("groups come from physical groups, references, cell data, sets and OBJ records") {
  CHECK(groups_of(parsed(samples::gmsh_2, "a.msh")) == "8/2/1 Träger links/1/1 plate/2/2 ");
  CHECK(groups_of(parsed(samples::gmsh_4, "a.msh")) == "1/3/1 2/3/1 5/2/1 ");
  CHECK(groups_of(parsed(samples::medit, "a.mesh")) == "1/3/1 2/3/1 4/2/1 9/0/1 vertices:4/0/2 ");
  CHECK(groups_of(parsed(samples::vtk_grid, "a.vtk")) == "3/3/1 4/3/1 my zone=5/3/2 ");
  CHECK(groups_of(parsed(samples::vtk_polygons, "a.vtk")) == "1/2/1 2/2/2 7/1/2 ");
  CHECK(groups_of(parsed(samples::obj, "a.obj")) ==
        "Träger/1/2 Träger/2/2 both/1/2 both/2/2 dark wood/1/2 dark wood/2/1 left/2/1 ");
  CHECK(groups_of(parsed(samples::abaqus, "a.inp")) ==
        "A.Lid/0/4 A.Solid/3/1 B.Lid/0/4 B.Solid/3/1 Skin/2/6 Top/2/1 Träger, fest/0/5 "
        "corners/0/8 ");
}

TEST_CASE("tags that only count the cells make no groups") {
  std::string points;
  std::string cells;
  for (int i = 0; i <= 20; ++i) {
    points += ps::detail::text(i, " 0\n", i, " 1\n"); // Without references.
    cells += i == 0 ? ""
                    : ps::detail::text(2 * i - 1, ' ', 2 * i + 1, ' ', 2 * i + 2, ' ', 2 * i, ' ',
                                       i, '\n');
  }
  const AnyMesh mesh =
      parsed("Dimension 2 Vertices 42\n" + points + "Quadrilaterals 20\n" + cells, "a.mesh");
  CHECK(summary_of(mesh).measure == doctest::Approx(20));
  CHECK(groups_of(mesh).empty());
}

TEST_CASE("an Abaqus instance is moved and then turned, and its faces keep their numbers") {
  const auto mesh = std::get<ps::Mesh<3>>(parsed(samples::abaqus, "a.inp"));
  const auto top = std::find_if(mesh.groups().begin(), mesh.groups().end(),
                                [](const ps::Group& group) { return group.name == "Top"; });
  REQUIRE(top != mesh.groups().end());
  CHECK((ps::detail::centre(mesh, top->members[0]) - ps::Point<3>(-0.5, 3.5, 2)).norm() < 1e-12);
  REQUIRE(mesh.warnings().size() == 1);
  CHECK(mesh.warnings()[0].find("SPRINGA") != std::string::npos);
}

TEST_CASE("Abaqus files include others, in local coordinates too, but not themselves") {
  const Folder folder;
  folder.save("nodes.txt", "1, 0, 0\n2, 2, 0\n3, 2, 90\n");
  folder.save("cells.txt", "1, 1, 2, 3\n");
  const auto mesh = ps::read_mesh<2>(folder.save(
      "main.INP", "*SYSTEM\n5, 0, 0, 5, 1, 0\n*NODE, SYSTEM=C\n*INCLUDE, INPUT=nodes.txt\n"
                  "*ELEMENT, TYPE=CPE3, INPUT=cells.txt\n"));
  CHECK((mesh.vertex(1) - ps::Point<2>(5, 2)).norm() < 1e-12);
  CHECK((mesh.vertex(2) - ps::Point<2>(3, 0)).norm() < 1e-12);
  folder.save("b.inp", "**\n*include, input=a.inp\n");
  CHECK_THROWS_WITH_AS(ps::read_any_mesh(folder.save("a.inp", "*include, input=b.inp\n")),
                       doctest::Contains("b.inp, line 2"), ps::InputError);
}

TEST_CASE("surfaces and outlines are told from meshes") {
  using ps::detail::parse_raw;
  const auto text = parse_raw(samples::stl, "a.stl");
  CHECK(ps::detail::is_surface(text));
  CHECK(text.points.size() == 4);
  REQUIRE(text.groups.size() == 2);
  CHECK(text.groups[0].name == "inlet side");
  CHECK(ps::detail::is_surface(parse_raw("v 0 0 0\nv 1 0 0\nv 0 1 0\nl 1 2 3 1\n", "a.obj")));
  CHECK_FALSE(ps::detail::is_surface(parse_raw(samples::obj, "a.obj")));
  CHECK(refusal(samples::stl, "a.stl").find("polyspline mesh") != std::string::npos);

  std::string binary = "solid, though binary";
  binary.resize(80, ' ');
  binary += std::string("\1\0\0\0", 4);
  const std::array<float, 12> facet{0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2, 3};
  binary.append(reinterpret_cast<const char*>(facet.data()), sizeof(facet)).append(2, '\0');
  CHECK(parse_raw(binary, "a.STL").points[2] == ps::Point<3>(0, 2, 3));
  binary.pop_back();
  CHECK(refusal(binary, "a.stl").find("cannot hold 1 triangles") != std::string::npos);
}

TEST_CASE("a text file gives the same mesh however it was saved") {
  for (const samples::Sample& sample : samples::all) {
    if (!can_read(sample.name)) {
      continue;
    }
    const std::string clean(sample.text);
    const std::string latin_1 = replaced(clean, "ä", "\xe4");
    const std::string wanted = found_in(clean, sample.name);
    int spelling = 0;
    for (const std::string& text :
         {replaced(clean, "\n", "\r\n"), replaced(clean, "\n", "\r"),
          replaced(clean, "\n", " \t\n"), replaced(replaced(clean, "\n", "\n\n"), "\\\n\n", "\\\n"),
          replaced(clean, " 0", "\t0"), replaced(clean, "e+00", "D+00"),
          replaced(clean, "e+00", "+000"), clean.substr(0, clean.size() - 1), clean + "\x1a",
          "\xef\xbb\xbf" + clean, latin_1, "\xff\xfe" + widened(latin_1, 2, false),
          "\xfe\xff" + widened(latin_1, 2, true), widened(latin_1, 2, false),
          widened(latin_1, 4, true)}) {
      INFO(sample.name, ", spelling ", spelling);
      CHECK(found_in(text, sample.name) == wanted);
      ++spelling;
    }
    if (!sample.name.ends_with(".vtu")) { // XML is sensitive to case.
      std::string upper = clean;
      std::transform(upper.begin(), upper.end(), upper.begin(),
                     [](char c) { return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c; });
      CHECK(ps::detail::same_word(found_in(upper, sample.name), wanted));
    }
  }
}

TEST_CASE("a locale with decimal commas changes nothing") {
  struct Commas : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const std::string wanted = found_in(samples::gmsh_2, "a.msh");
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  std::setlocale(LC_NUMERIC, "de_DE.UTF-8"); // Where it is installed.
  const std::string found = found_in(samples::gmsh_2, "a.msh");
  std::locale::global(before);
  std::setlocale(LC_NUMERIC, "C");
  CHECK(found == wanted);
}

TEST_CASE("a bad file is refused with its name, the line and the cause") {
  struct Fault {
    std::string_view name, text, from, to, message;
  };
  using namespace samples;
  for (const Fault& fault : std::initializer_list<Fault>{
           {"a.msh", gmsh_2, "30 50\n", "30 51\n", "line 22: an element uses node 51"},
           {"a.msh", gmsh_2, "4 2 2 7", "4 999 2 7", "line 22: element type 999"},
           {"a.msh", gmsh_2, "2 0.5 0", "2 0,5 0", "decimal point"},
           {"a.msh", gmsh_2, "$Nodes\n5", "$Nodes\n900000000", "line 10: the "},
           {"a.msh", gmsh_4, "4.1", "5.0", "version 5"},
           {"a.mesh", medit, "0 0 5", "0 nan 5", "line 12: a coordinate is nan"},
           {"a.mesh", medit, "5 7 2", "5 8 2", "line 19: there is no vertex 8"},
           {"a.mesh", medit, "Prisms", "PrismsP4", "cell type \"PrismsP4\""},
           {"a.mesh", "<!DOCTYPE html>", "x", "x", "web page"},
           {"a.mesh", " \n", "x", "x", "empty"},
           {"a.vtk", vtk_grid, "11 42", "99 42", "cell 0 has the unknown type 99"},
           {"a.vtk", vtk_grid, "0 8 30", "0 31 30", "offset 0 is 31"},
           {"a.vtk", vtk_grid, "6 4 8\n", "6 4 9\n", "cell 1 uses point 9"},
           {"a.vtk", vtk_grid, "5 4 4 5", "4 4 4 5", "cell 1 is open"},
           {"a.vtu", vtu, "AQAAACo=", "////fyo=", "line 11: this array claims more bytes"},
           {"a.vtu", vtu, "0 0 -6", "0 inf -6", "line 18: a coordinate is inf"},
           {"a.vtu", vtu, "</VTKFile>", "", "the XML is broken"},
           {"a.vtu", vtu, "Points=\"4\"", "Points=\"900000000\"", "has 12 numbers"},
           {"a.inp", abaqus, "17, 18", "17, 19", "line 16: element 9 uses node 19"},
           {"a.inp", abaqus, "C3D8R", "C3D9", "line 14: the element type"},
           {"a.inp", abaqus, "*Step", "*Elgen", "generates a mesh"},
           {"a.inp", abaqus, "*Step", "*Include, input=absent.inp", "absent.inp\" is missing"},
           {"a.hybrid", hybrid, "5 0 1 2 3 4", "4 0 1 2 3", "cell 0 is open"},
           {"a.hybrid", hybrid, "5 0 1 2 3 4", "6 0 1 2 3 4 4", "cell 0 is not manifold"},
           {"a.obj", obj, "l 1 2 5", "l 1 2 6", "line 16: there is no vertex 6"},
           {"a.off", off, "4 2 0", "4 3 0", "the file ends"},
           {"a.ply", ply, "3 0 3 2", "3 0 4 2", "line 21: there is no vertex 4"},
           {"a.ply", ply, "double y", "quad y", "line 6: expected a type"},
           {"a.inp", abaqus, "*Nset, nset=Lid", "*Nset nset=Lid", "line 18: a comma is missing"},
           {"a.xyz", off, "x", "x", "names no format"}}) {
    if (can_read(fault.name)) {
      const std::string message = refusal(replaced(fault.text, fault.from, fault.to), fault.name);
      INFO(fault.message, " in: ", message);
      CHECK(message.starts_with(fault.name));
      CHECK(message.find(fault.message) != std::string::npos);
    }
  }
  CHECK_THROWS_WITH_AS(ps::read_any_mesh("absent.msh"), doctest::Contains("absent.msh"),
                       ps::InputError);
  CHECK_THROWS_WITH_AS(ps::read_mesh<3>(Folder().save("a.obj", obj)),
                       doctest::Contains("read_mesh<2>"), ps::InputError);
}

TEST_CASE("a file cut short anywhere is refused by name, or is a smaller mesh") {
  for (const samples::Sample& sample : samples::all) {
    for (std::size_t size = 0; size < sample.text.size(); size += 3) {
      const std::string message = refusal(sample.text.substr(0, size), sample.name);
      CHECK((message == "accepted" || message.starts_with(sample.name)));
    }
  }
}

#if defined(POLYSPLINE_HAS_PUGIXML) && defined(POLYSPLINE_HAS_ZLIB)
TEST_CASE("a compressed block cannot claim more than it could hold") {
  // One block of 2^30 bytes, packed into 3.
  const std::string text =
      replaced(replaced(samples::vtu, "version=\"2.3\"", "compressor=\"vtkZLibDataCompressor\""),
               "AQAAACo=", "AQAAAAAAAEAAAAAAAwAAAA==AAAA");
  CHECK(refusal(text, "a.vtu").find("claims to expand") != std::string::npos);
}
#endif

} // namespace file_tests
