// The same in the plane.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1.5, 1};
Disk(3) = {2.5, 1, 0, 0.5};
BooleanDifference(4) = { Surface{2}; Delete; }{ Surface{3}; Delete; };
Coherence;
e = 1e-3;
Physical Surface("steel", 7) = {1};
Physical Surface("brass", 8) = {4};
Physical Curve("left", 3) = Curve In BoundingBox{-e, -e, -e, e, 2, e};
Physical Curve("top", 4) = Curve In BoundingBox{-e, 1 - e, -e, 3, 2, e};
Physical Point("pin", 6) = Point In BoundingBox{1 - e, -e, -e, 1 + e, e, e};
Mesh.MeshSizeMax = 0.5;
