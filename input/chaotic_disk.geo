// An outline with no symmetry, whose rays are chaotic.
SetFactory("OpenCASCADE");
count = 90;
For k In {0 : count - 1}
  theta = 2 * Pi * k / count;
  r = 1 + 0.15 * Cos(2 * theta) + 0.07 * Sin(3 * theta + 0.4) + 0.04 * Cos(5 * theta);
  Point(k + 1) = {r * Cos(theta), r * Sin(theta), 0};
EndFor
Spline(1) = {1 : count, 1};
Curve Loop(1) = {1};
Plane Surface(1) = {1};
Physical Surface("disk") = {1};
