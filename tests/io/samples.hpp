/// \file
/// Small files of every text format, each written from its specification. They also seed the
/// fuzzer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace samples {

struct Sample {
  std::string_view name;
  int cells;
  double measure; ///< 0 for a surface.
  std::string_view text;
};

inline constexpr std::string_view gmsh_2 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 7 "Träger links"
2 7 "plate"
$EndPhysicalNames
$Nodes
5
10 0 0 0
2000000000000 1.0e+00 0 0
30 1 1 0
40 0 1 0
50 2 0.5 0
$EndNodes
$Elements
4
1 1 2 7 1 10 40
2 3 2 7 1 10 2000000000000 30 40
3 3 2 8 1 10 2000000000000 30 40
4 2 2 7 2 2000000000000 30 50
$EndElements
$Comments
anything, even $Nodes
$EndComments
)";

inline constexpr std::string_view gmsh_4 = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$Entities
0 0 1 1
3 0 0 0 1 1 0 1 -5 0
1 0 0 0 1 1 1 2 1 2 1 3
$EndEntities
$Nodes
2 5 1 9
2 3 1 4
1 2 3 4
0 0 0 0.5 0.5
1 0 0 0.5 0.5
1 1 0 0.5 0.5
0 1 0 0.5 0.5
3 1 0 1
9
0.5 0.5 3.0e+00
$EndNodes
$Elements
2 2 1 2
2 3 3 1
1 1 2 3 4
3 1 7 1
2 1 2 3 4 9
$EndElements
)";

inline constexpr std::string_view medit = R"(MeshVersionFormatted 2
# a comment
Dimension
3
Vertices 7
0 0 0 4
1 0 0 4
0 1 0 9
0 0 2.0e+00 0
1 0 2 0
0 1 2 0
0 0 5 0
Corners 2 1 2
Triangles 1
1 2 3 4
Prisms 1
1 2 3 4 5 6 1
Tetrahedra 1
4 6 5 7 2
End
)";

inline constexpr std::string_view vtk_grid = R"(# vtk DataFile Version 5.1
an ASCII title
ASCII
DATASET UNSTRUCTURED_GRID
FIELD FieldData 1
TIME 1 1 double
0.5
POINTS 9 float
0 0 0 1 0 0 0 1 0 1 1 0
0 0 1 1 0 1 0 1 1 1 1 1 0.5 0.5 4.0e+00
METADATA
INFORMATION 1
NAME L2_NORM_RANGE LOCATION vtkDataArray
DATA 2 0 4

CELLS 3 30
OFFSETS vtktypeint64
0 8 30
CONNECTIVITY vtktypeint64
0 1 2 3 4 5 6 7
5 4 4 5 7 6 3 4 5 8 3 8 7 5 3 7 6 8 3 6 4 8
CELL_TYPES 2
11 42
CELL_DATA 2
SCALARS CellId int 1
LOOKUP_TABLE default
0 1
SCALARS my%20zone int
LOOKUP_TABLE default
5 5
FIELD FieldData 1
material 1 2 double
3 4
)";

inline constexpr std::string_view vtk_polygons = R"(# vtk DataFile Version 2.0

ASCII
DATASET POLYDATA
POINTS 7 double
0 3 0 1 3 0 1 3 1 0 3 1 2 3 0 2 3 1 -1.0e+00 3 0.5
TRIANGLE_STRIPS 1 5
4 1 2 4 5
POLYGONS 1 6
5 0 1 2 3 6
LINES 1 4
3 0 1 4
CELL_DATA 3
SCALARS part short
LOOKUP_TABLE default
7 1 2
POINT_DATA 7
COLOR_SCALARS paint 1
0 0 0 0 0 0 1
)";

/// Two pieces, with polyhedra in the old layout and in the new, and a ghost cell.
inline constexpr std::string_view vtu = R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="2.3">
<UnstructuredGrid>
<Piece NumberOfPoints="4" NumberOfCells="1">
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">
0 0 0 1 0 0 0 1 0 <!-- the apex --> 0 0 6.0e+00
</DataArray></Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4</DataArray>
<DataArray type="UInt8" Name="types" format="binary">AQAAACo=</DataArray>
<DataArray type="Int64" Name="faces" format="ascii">4 3 0 2 1 3 0 1 3 3 1 2 3 3 2 0 3</DataArray>
<DataArray type="Int64" Name="faceoffsets" format="ascii">17</DataArray>
</Cells>
</Piece>
<Piece NumberOfPoints="5" NumberOfCells="2">
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">
0 0 6 0 0 0 1 0 0 0 1 0 0 0 -6
</DataArray></Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">1 2 3 0 1 2 3 4</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4 8</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">10 42</DataArray>
<DataArray type="Int64" Name="face_connectivity" format="ascii">1 2 3 1 2 4 2 3 4 3 1 4</DataArray>
<DataArray type="Int64" Name="face_offsets" format="ascii">3 6 9 12</DataArray>
<DataArray type="Int64" Name="polyhedron_to_faces" format="ascii">0 1 2 3</DataArray>
<DataArray type="Int64" Name="polyhedron_offsets" format="ascii">0 4</DataArray>
</Cells>
<CellData><DataArray type="UInt8" Name="vtkGhostType" format="ascii">1 0</DataArray></CellData>
</Piece>
</UnstructuredGrid>
</VTKFile>
)";

/// The second instance is moved to (3, 0, 0) and then turned onto the y axis.
inline constexpr std::string_view abaqus = R"(*Heading
 two bricks, placed apart
*Part, name=Brick
*Node
 1, 0., 0., 0.
 2, 1., 0.
 3, 1., 1., 0.
 4, , 1., 0.
** the top
 15, 0., 0., 2.0e+00
 16, 1., 0., 2.
 17, 1., 1., 2.
 18, 0., 1., 2.
*Element,
 type=C3D8R, elset=Solid
 9, 1, 2, 3, 4,
 15, 16, 17, 18
*Nset, nset=Lid, generate
 15, 99, 1
*Solid Section, elset=Solid, material=Steel
,
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Brick
*End Instance
*Instance, name=B, part=brick
 3., 0., 0.
 0., 0., 0., 0., 0., 1., 90.
*End Instance
*Element, type=SpringA
 1, A.1, B.1
*Elset, elset=_hidden, internal, instance=B
 9,
*Nset, nset="Träger, fest"
 A.Lid, B.1
*Nset, nset=corners, elset=A.Solid
*Surface, type=ELEMENT, name=Top
 _hidden, S2
*Surface, name=Skin
 A.Solid,
*End Assembly
*Step
*Static
 1., 1.
*Node Output
 U
*End Step
)";

inline constexpr std::string_view hybrid = R"(5 5 3
0 0 0
1 0 0
1 1 0
0 1 0
0 0 3.0e+00
4 0 1 2 3
3 0 1 4
3 4 2 1
3 2 3 4
3 3 0 4
5 0 1 2 3 4
5 1 1 1 1 1
1
KERNEL 1
0.2 0.2 0.2
)";

inline constexpr std::string_view obj = R"(# two faces
mtllib absent.mtl
o Träger
v 0 0 0
v 1 0 0 1
v 1 1 0
v 0 1 0 0.5 0.5 0.5
vn 0 0 1
g left both
f 1//1 2//1 \
  3//1 4//1
v 3.0e+00 0 0
g both
usemtl dark wood
f -1 -4 -3 # clockwise
l 1 2 5
)";

inline constexpr std::string_view off = R"(COFF
# a comment
4 2 0
0 0 0 255 0 0 255
2.0e+00 0 0 255 0 0 255
2 1 0 255 0 0 255
0 1 0 255 0 0 255
3 0 1 2 0.5 0.5 0.5
3 0 3 2
)";

inline constexpr std::string_view stl = R"(solid inlet side
facet normal 0 0 -1.#IND
outer loop
vertex 0 0 0
vertex 0 1 0
vertex 1.0e+00 0 0
endloop
endfacet
endsolid inlet side
solid wall
facet normal 0 -1 0
outer loop
vertex -0 0 0
vertex 1 0 0
vertex 0 0 1
endloop
endfacet
endsolid
)";

inline constexpr std::string_view ply = R"(ply
format ascii 1.0
comment two faces
element vertex 4
property float x
property double y
property float z
property float nx
element face 2
property list uchar int vertex_indices
property list uchar float texcoord
element camera 1
property uint8 id
end_header
0 0 0 -1.#IND
2.0e+00 0 0 0
2 1 0 0
0 1 0 0
3 0 1 2 2 0.5 0.5

3 0 3 2 0
7
)";

/// The bytes of some numbers.
template <class T> std::string packed(std::endian order, std::initializer_list<T> values) {
  std::string result;
  for (const T value : values) {
    auto bytes = std::bit_cast<std::array<char, sizeof(T)>>(value);
    if (order != std::endian::native) {
      std::reverse(bytes.begin(), bytes.end());
    }
    result.append(bytes.begin(), bytes.end());
  }
  return result;
}

/// The outward faces of the tetrahedron of volume 1 in the two binary samples.
inline constexpr std::array<std::array<int, 3>, 4> tetrahedron{
    {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}}};

inline std::string binary_ply(std::endian order) {
  std::string file =
      order == std::endian::big ? "ply\nformat binary_big" : "ply\nformat binary_little";
  file +=
      "_endian 1.0\nelement vertex 4\nproperty double x\nproperty double y\nproperty double z\n"
      "element face 4\nproperty uchar red\nproperty list ushort uint vertex_index\nend_header\n";
  file += packed<double>(order, {0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3});
  for (const auto& face : tetrahedron) {
    file +=
        '\n' + packed<std::uint16_t>(order, {3}) + packed<int>(order, {face[0], face[1], face[2]});
  }
  return file;
}

inline std::string binary_off(std::endian order, bool colours) {
  std::string file = "OFF BINARY\n" + packed<int>(order, {4, 4, 6});
  file += packed<float>(order, {0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3});
  for (const auto& face : tetrahedron) {
    file += packed<int>(order, {3, face[0], face[1], face[2]});
    file += colours ? packed<int>(order, {3}) + packed<float>(order, {1, 0, 0}) : "";
  }
  return file;
}

inline constexpr std::array<Sample, 12> all{{{"two.msh", 2, 1.5, gmsh_2},
                                             {"four.msh", 1, 1, gmsh_4},
                                             {"tower.mesh", 2, 1.5, medit},
                                             {"grid.vtk", 2, 2, vtk_grid},
                                             {"polygons.vtk", 3, 2.5, vtk_polygons},
                                             {"pieces.vtu", 2, 2, vtu},
                                             {"bricks.inp", 2, 4, abaqus},
                                             {"pyramid.hybrid", 1, 1, hybrid},
                                             {"faces.obj", 2, 2, obj},
                                             {"faces.off", 2, 2, off},
                                             {"faces.ply", 2, 2, ply},
                                             {"corner.stl", 2, 0, stl}}};

} // namespace samples
