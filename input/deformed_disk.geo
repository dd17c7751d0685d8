// A limacon, r = 1 + 0.2 cos(theta), with a small tilt that leaves it no symmetry.
SetFactory("OpenCASCADE");
count = 72;
For k In {0 : count - 1}
  theta = 2 * Pi * k / count;
  r = 1 + 0.2 * Cos(theta) + 0.03 * Sin(3 * theta);
  Point(k + 1) = {r * Cos(theta), r * Sin(theta), 0};
EndFor
Spline(1) = {1 : count, 1};
Curve Loop(1) = {1};
Plane Surface(1) = {1};
Physical Surface("disk") = {1};
