// Two materials, with a group of each dimension. The hole curves the cells at order 2.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1.5, 1, 1};
Cylinder(3) = {2.5, 1, 0, 0, 0, 1, 0.5};
BooleanDifference(4) = { Volume{2}; Delete; }{ Volume{3}; Delete; };
Coherence;
e = 1e-3;
Physical Volume("steel", 7) = {1};
Physical Volume("brass", 8) = {4};
Physical Surface("left", 3) = Surface In BoundingBox{-e, -e, -e, e, 2, 2};
Physical Surface("top", 4) = Surface In BoundingBox{-e, -e, 1 - e, 3, 2, 2};
Physical Curve("rim", 5) = Curve In BoundingBox{-e, -e, -e, 3, e, e};
Physical Point("pin", 6) = Point In BoundingBox{-e, 1 - e, -e, e, 2, e};
Mesh.MeshSizeMin = 0.7;
Mesh.MeshSizeMax = 0.7;
Mesh.MinimumCirclePoints = 0;
