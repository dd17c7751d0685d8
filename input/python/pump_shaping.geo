// The random laser, with its gain medium cut into 4 by 4 patches that can be pumped apart.
Include "../random_laser.geo";
Delete Physicals;
Physical Surface("rods") = {2 : placed + 1};
For k In {0 : 15}
  Rectangle(100 + k) = {-1 + (k % 4) / 2, -1 + Floor(k / 4) / 2, 0, 0.5, 0.5};
  BooleanIntersection(200 + k) = {Surface{100 + k}; Delete;}{Surface{1};};
  Physical Surface(Sprintf("patch%g", k)) = {200 + k};
EndFor
Recursive Delete {Surface{1};}
