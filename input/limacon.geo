// The limacon r = 1 + 0.43 cos(theta).
SetFactory("OpenCASCADE");
count = 96;
For k In {0 : count - 1}
  theta = 2 * Pi * k / count;
  r = 1 + 0.43 * Cos(theta);
  Point(k + 1) = {r * Cos(theta), r * Sin(theta), 0};
EndFor
Spline(1) = {1 : count, 1};
Curve Loop(1) = {1};
Plane Surface(1) = {1};
Physical Surface("disk") = {1};
