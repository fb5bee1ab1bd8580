#include "files.hpp"
#include "samples.hpp"

#include <cstdlib>

namespace file_tests {

/// Two unit squares side by side, with the nodes 1 2 3 below and 4 5 6 above.
inline std::string two_squares(std::string_view type, std::string_view rest = "") {
  return ps::detail::text("*NODE\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n*ELEMENT,TYPE=", type,
                          ",ELSET=E\n1,1,2,5,4\n2,2,3,6,5\n", rest);
}

/// The centre of the first member of the last group.
inline ps::Point<2> place_of_group(const AnyMesh& any) {
  const auto& mesh = std::get<ps::Mesh<2>>(any);
  return ps::detail::centre(mesh, mesh.groups().back().members[0]);
}

TEST_CASE("Abaqus keywords may be abbreviated, and blanks count only within quotes") {
  const std::string rest = "* ELS, EL = far end, GEN\n2, 2\n*Elset, elset=\"far end\"\n1\n"
                           "*NS, NS=n, GENER\n1, 3\n*SURF, NA=lid, TY=EL\nFAREND, S 3\n";
  const AnyMesh mesh = parsed(replaced(two_squares("CPE 4", rest), "*ELEMENT", "*ELEM"), "a.inp");
  CHECK(groups_of(mesh) == "E/2/2 far end/2/1 far end/2/1 lid/1/1 n/0/3 ");
  CHECK(place_of_group(mesh) == ps::Point<2>(1.5, 1));
}

TEST_CASE("a nested include is looked for in the folder of the job first") {
  const Folder folder;
  std::filesystem::create_directory(folder.path / "sub");
  folder.save("sub/outer.inp", "*INC, INP=cells.inp\n");
  folder.save("sub/cells.inp", replaced(two_squares("CPE4"), "2,2,3,6,5\n", ""));
  const auto job = folder.save("job.inp", "*INCLUDE, INPUT=sub/outer.inp\n");
  CHECK(ps::read_mesh<2>(job).cell_count() == 1);
  folder.save("cells.inp", two_squares("CPE4"));
  CHECK(ps::read_mesh<2>(job).cell_count() == 2);
}

TEST_CASE("the edges of a shell are S3 to S6, or E1 to E4") {
  const auto edge = [](const char* type, const char* label) {
    return place_of_group(
        parsed(two_squares(type, ps::detail::text("*SURFACE,NAME=s\n2,", label)), "a.inp"));
  };
  CHECK(edge("S4R", "S4") == ps::Point<2>(2, 0.5));
  CHECK(edge("S4R", "E2") == ps::Point<2>(2, 0.5));
  CHECK(edge("CPS4", "S4") == ps::Point<2>(1, 0.5));
  CHECK(groups_of(parsed(two_squares("S4", "*SURFACE,NAME=s\n2,S2"), "a.inp")) == "E/2/2 s/2/1 ");
}

TEST_CASE("what an Abaqus model means beyond its mesh gets a warning") {
  const auto says = [](const char* type, const char* rest, const char* words) {
    return warns(parsed(two_squares(type, rest), "a.inp"), words);
  };
  CHECK(says("CAX4R", "", "axisymmetric"));
  CHECK(says("CPS4", "", "--plane stress"));
  CHECK(says("M3D4", "", "membranes"));
  CHECK(says("CPE4", "*ELEMENT,TYPE=CINPE4\n3,3,6,1,2\n", "CINPE4 are infinite"));
  CHECK(says("CPE4", "*ELEMENT,TYPE=B21\n3,1,2\n", "beams"));
  CHECK(says("CPE4", "*ELEMENT,TYPE=T2D2,ELSET=T\n3,1,2\n*SOLID SECTION,ELSET=T\n", "T2D2"));
  CHECK(says("CPE4", "*TIE,NAME=a\nb,c\n", "*TIE"));
  CHECK(says("CPE4", "*SOLID SECTION,ELSET=A\n2.\n*SOLID SECTION,ELSET=B\n,\n", "thickness"));
  CHECK_FALSE(says("CPE4", "*ELEMENT,TYPE=T2D2,ELSET=T\n3,1,2\n*SOLID SECTION,ELSET=E\n", ""));
  const AnyMesh cavity = parsed(replaced(samples::abaqus, "*Nset, nset=Lid",
                                         "*Element, type=F3D4\n10, 1, 2, 3, 4\n*Nset, nset=Lid"),
                                "a.inp");
  CHECK(summary_of(cavity).cells == 2);
}

TEST_CASE("a known format behind another's extension is read, and a foreign one is named") {
  for (const samples::Sample& sample : samples::all) {
    if (sample.name.ends_with(".inp") || sample.name.ends_with(".mesh") ||
        sample.name.ends_with(".ply")) {
      CHECK(summary_of(parsed(sample.text, "a.msh")).cells == sample.cells);
    }
  }
  for (const auto& [text, name, program] : {std::array{"4 2 4\n0 0 1\n", "a.msh", "FreeFem"},
                                            std::array{"$NOD\n4\n", "a.msh", "format 1"},
                                            std::array{"(0 \"grid\")\n", "a.msh", "Fluent"},
                                            std::array{"# AVS\n4 1 0 0 0\n", "a.inp", "UCD"}}) {
    CHECK(refusal(text, name).find(program) != std::string::npos);
  }
}

TEST_CASE("Gmsh's version 2 may repeat an element anywhere, and may have lost its groups") {
  const std::string repeated =
      replaced(replaced(samples::gmsh_2, "Elements\n4", "Elements\n5"), "$EndElements",
               "5 3 2 9 1 40 30 2000000000000 10\n$EndElements");
  CHECK(groups_of(parsed(replaced(repeated, "7 \"plate", "7\"plate"), "a.msh")) ==
        "8/2/1 9/2/1 Träger links/1/1 plate/2/2 ");
  CHECK(summary_of(parsed(repeated, "a.msh")).cells == 2);
  CHECK(warns(
      parsed(replaced(replaced(samples::gmsh_2, " 2 7 ", " 2 0 "), " 2 8 ", " 2 0 "), "a.msh"),
      "SaveAll"));
}

TEST_CASE("Gmsh files without their body, and those of one partition, say so") {
  const Folder folder;
  const auto script = folder.save("a.geo", R"(
Point(1) = {0, 0, 0}; a[] = Extrude {1, 0, 0} { Point{1}; Layers{4}; };
b[] = Extrude {0, 1, 0} { Curve{a[1]}; Layers{4}; Recombine; };
Physical Curve("base") = {a[1]}; Mesh 2; Save "4.msh";
Mesh.MshFileVersion = 2.2; Save "2.msh"; Mesh.MshFileVersion = 4.1;
Physical Surface("body") = {b[1]}; Mesh 2;
Mesh.PartitionCreateGhostCells = 1; Mesh.PartitionSplitMeshFiles = 1; PartitionMesh 2; Save "part.msh";
)");
  REQUIRE(std::system(ps::detail::text("gmsh -v 1 -parse_and_exit ", script).c_str()) == 0);
  for (const char* name : {"2.msh", "4.msh"}) {
    CHECK_THROWS_WITH_AS(ps::detail::read_raw(folder.path / name),
                         doctest::Contains("Physical Surface"), ps::InputError);
  }
  const AnyMesh first = ps::read_any_mesh(folder.path / "part_1.msh");
  CHECK(summary_of(first).cells + summary_of(ps::read_any_mesh(folder.path / "part_2.msh")).cells ==
        16);
  CHECK(warns(first, "1 of 2 partitions"));
}

TEST_CASE("VTK's hidden cells, spare points and arrays of materials") {
  std::string points;
  std::string cells;
  std::string types;
  std::string numbers;
  for (int i = 0; i < 10; ++i) {
    points += ps::detail::text(i + 1, " 0 0 ", i + 1, " 1 0\n");
    cells += ps::detail::text("4 ", 2 * i, ' ', 2 * i + 2, ' ', 2 * i + 3, ' ', 2 * i + 1, '\n');
    types += "9 ";
    numbers += ps::detail::text(i + 1, ' ');
  }
  const std::string strip = ps::detail::text("# vtk DataFile Version 3.0\n\nASCII\nDATASET "
                                             "UNSTRUCTURED_GRID\nPOINTS 22 float\n0 0 0 0 1 0\n",
                                             points, "CELLS 10 50\n", cells, "CELL_TYPES 10\n",
                                             types, "\nCELL_DATA 10\n");
  const auto with = [&](const std::string& array) { return parsed(strip + array, "a.vtk"); };
  CHECK(std::get<0>(with("SCALARS MaterialIDs int1\n" + numbers)).groups().size() == 10);
  CHECK(groups_of(with("SCALARS running int\n" + numbers)).empty());
  const AnyMesh hidden = with("SCALARS vtkGhostType unsigned_char\n0 0 0 0 0 0 32 32 8 1");
  CHECK(summary_of(hidden).measure == doctest::Approx(6));
  CHECK(warns(hidden, "2 cells"));
  const AnyMesh spare = parsed(replaced(strip, "4 0 2 3 1", "5 0 2 3 1 7"), "a.vtk");
  CHECK(summary_of(spare).measure == doctest::Approx(10));
  CHECK(warns(spare, "only the corners"));
}

TEST_CASE("BAMG's quoted names are skipped") {
  CHECK(summary_of(
            parsed(replaced(samples::medit, "Corners", "Identifier\n\"G=a; Date: 1 # 2\"\nCorners"),
                   "a.mesh"))
            .cells == 2);
}

} // namespace file_tests
