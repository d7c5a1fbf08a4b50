// A block with a bore through it. Make the mesh with: gmsh bore.geo -3
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1.4, 1, 0.6};
Cylinder(2) = {0.6, 0.5, 0, 0, 0, 0.6, 0.24};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3;
Physical Volume("block", 1) = {3};
Physical Surface("base", 11) = Surface In BoundingBox{-e, -e, -e, 1.4 + e, 1 + e, e};
Physical Surface("bore", 12) = Surface In BoundingBox{0.3, 0.2, -e, 0.9, 0.8, 0.6 + e};
Physical Surface("end", 13) = Surface In BoundingBox{1.4 - e, -e, -e, 1.4 + e, 1 + e, 0.6 + e};

Mesh.MeshSizeMax = 0.25;
Mesh.MeshSizeFromCurvature = 10;
