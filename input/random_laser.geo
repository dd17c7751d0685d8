// Rods thrown at random into a disk of gain medium. Park and Miller's generator makes the same throw everywhere.
SetFactory("OpenCASCADE");
seed = 2024;
count = 18;
radius = 0.11;

Disk(1) = {0, 0, 0, 1};
placed = 0;
For attempt In {1 : 500}
  seed = Fmod(16807 * seed, 2147483647);
  x = 2 * seed / 2147483647 - 1;
  seed = Fmod(16807 * seed, 2147483647);
  y = 2 * seed / 2147483647 - 1;
  free = placed < count && Hypot(x, y) < 1 - 1.6 * radius;
  For k In {0 : placed - 1 : 1}
    free = free && Hypot(x - xs[k], y - ys[k]) > 2.6 * radius;
  EndFor
  If (free)
    xs[placed] = x;
    ys[placed] = y;
    placed += 1;
    Disk(placed + 1) = {x, y, 0, radius};
  EndIf
EndFor
Physical Surface("host") = {1};
Physical Surface("rods") = {2 : placed + 1};
