// A membrane, clamped along a thin barrier with two slits. Remesh with: gmsh -2 membrane.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1.6, 1};
Rectangle(2) = {0.4, 0, 0, 0.03, 0.28};
Rectangle(3) = {0.4, 0.42, 0, 0.03, 0.16};
Rectangle(4) = {0.4, 0.72, 0, 0.03, 0.28};
BooleanDifference(5) = { Surface{1}; Delete; }{ Surface{2:4}; Delete; };

shaker[] = Curve In BoundingBox {-0.01, -1, -1, 0.01, 2, 1};
clamp[] = Abs(Boundary { Surface{5}; });
clamp[] -= shaker[];

Physical Curve("shaker") = {shaker[]};
Physical Curve("clamp") = {clamp[]};
Physical Surface("membrane") = {5};

Mesh.MeshSizeMax = 0.03;
