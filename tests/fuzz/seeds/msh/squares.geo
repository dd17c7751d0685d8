// Two regions and a wall, in as few cells as can be. tests/fuzz/run saves it in each format.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1, 1};
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Physical Surface("gain") = {1};
Physical Surface("cladding") = {2};
Physical Curve("wall") = Curve In BoundingBox{-0.1, -0.1, -0.1, 0.1, 1.1, 0.1};
