// A solid with flat faces: a base, and on it a head with a shallow roof, a slanted end and a slot.
// Make the mesh with: gmsh anvil.geo -3
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1.6, 1, 0.3};
Point(21) = {0.2, 0.2, 0.3};
Point(22) = {1.4, 0.2, 0.3};
Point(23) = {1.2, 0.2, 0.8};
Point(24) = {0.7, 0.2, 0.9};
Point(25) = {0.2, 0.2, 0.8};
For k In {0 : 4}
  Line(21 + k) = {21 + k, 21 + (k + 1) % 5};
EndFor
Curve Loop(21) = {21 : 25};
Plane Surface(21) = {21};
head() = Extrude{0, 0.6, 0}{Surface{21};};
Box(3) = {0.5, 0, 0.45, 0.4, 1, 0.2};
BooleanDifference(4) = {Volume{head(1)}; Delete;}{Volume{3}; Delete;};
BooleanFragments{Volume{1, 4}; Delete;}{}

e = 1e-3;
Physical Volume("base", 1) = Volume In BoundingBox{-e, -e, -e, 2, 2, 0.3 + e};
Physical Volume("head", 2) = Volume In BoundingBox{-e, -e, 0.3 - e, 2, 2, 1};
Physical Surface("floor", 11) = Surface In BoundingBox{-e, -e, -e, 2, 2, e};
Physical Surface("roof", 12) = Surface In BoundingBox{-e, -e, 0.8 - e, 2, 2, 1};
Physical Surface("slot", 13) = Surface In BoundingBox{0.5 - e, 0, 0.45 - e, 0.9 + e, 1, 0.65 + e};

Mesh.MeshSizeMax = 0.25;
