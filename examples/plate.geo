// An eighth of a plate of 300 x 100 x 10 with a hole of diameter 20.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 150, 50, 5};
Cylinder(2) = {0, 0, 0, 0, 0, 5, 10};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }
Mesh.MeshSizeFromCurvature = 32;
