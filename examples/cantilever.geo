// The bar of cantilever.cpp, for Gmsh.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 200, 10, 10};
Physical Volume("steel") = {1};
Physical Surface("clamp") = {1};
Physical Surface("tip") = {2};
Mesh.MeshSizeMax = 5;
