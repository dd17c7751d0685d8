// Two equal disks, side by side.
SetFactory("OpenCASCADE");
gap = 0.2;
Disk(1) = {-1 - gap / 2, 0, 0, 1};
Disk(2) = {1 + gap / 2, 0, 0, 1};
Physical Surface("left") = {1};
Physical Surface("right") = {2};
