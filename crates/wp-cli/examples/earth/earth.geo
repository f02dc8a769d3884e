// Three layers under a flat surface at y = 0, in metres. Remesh with: gmsh -2 earth.geo
width = 2400;
fine = 36;
medium = 52;
coarse = 76;

Point(1) = {0, 0, 0, fine};
Point(2) = {width, 0, 0, fine};
Point(3) = {0, -350, 0, fine};
Point(4) = {width, -450, 0, fine};
Point(5) = {0, -900, 0, medium};
Point(6) = {width, -850, 0, medium};
Point(7) = {0, -1200, 0, coarse};
Point(8) = {width, -1200, 0, coarse};
// The bedrock rises to a dome.
Point(9) = {0.3 * width, -860, 0, medium};
Point(10) = {0.6 * width, -700, 0, medium};

Line(1) = {1, 2};
Line(2) = {3, 4};
Spline(3) = {5, 9, 10, 6};
Line(4) = {7, 8};
For layer In {1:3}
  Line(10 + layer) = {2 * layer - 1, 2 * layer + 1};
  Line(20 + layer) = {2 * layer, 2 * layer + 2};
  Curve Loop(layer) = {10 + layer, layer + 1, -(20 + layer), -layer};
  Plane Surface(layer) = {layer};
EndFor

Physical Curve("surface") = {1};
Physical Curve("sides") = {11:13, 21:23};
Physical Curve("bottom") = {4};
Physical Surface("sediment") = {1};
Physical Surface("sandstone") = {2};
Physical Surface("bedrock") = {3};
