// A room under a sloping ceiling, in metres. Remesh with: gmsh -3 room.geo
length = 5;
width = 4;
low = 2.4;
high = 3.2;

Point(1) = {0, 0, 0};
Point(2) = {length, 0, 0};
Point(3) = {length, 0, high};
Point(4) = {0, 0, low};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
// The opposite wall, the volume, and what each line sweeps.
swept[] = Extrude {0, width, 0} { Surface{1}; };

Physical Surface("floor") = {swept[2]};
Physical Surface("curtain") = {swept[3]};
Physical Surface("ceiling") = {swept[4]};
Physical Surface("walls") = {1, swept[0], swept[5]};
Physical Volume("air") = {swept[1]};

Mesh.MeshSizeMin = 0.42;
Mesh.MeshSizeMax = 0.42;
Mesh.OptimizeThreshold = 0.5;
