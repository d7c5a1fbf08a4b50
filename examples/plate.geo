// A steel plate with a hole and a copper strip. Make the mesh with: gmsh plate.geo -2
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1.5, 1};
Rectangle(2) = {1.5, 0, 0, 0.5, 1};
Disk(3) = {0.7, 0.5, 0, 0.22};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{3}; Delete;};
BooleanFragments{Surface{2, 4}; Delete;}{}

e = 1e-3;
Physical Surface("steel", 1) = {4};
Physical Surface("copper", 2) = {2};
Physical Curve("left", 11) = Curve In BoundingBox{-e, -e, -e, e, 1 + e, e};
Physical Curve("right", 12) = Curve In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, e};
Physical Curve("hole", 13) = Curve In BoundingBox{0.4, 0.2, -e, 1, 0.8, e};

Mesh.MeshSizeMax = 0.14;
Mesh.MeshSizeFromCurvature = 20;
