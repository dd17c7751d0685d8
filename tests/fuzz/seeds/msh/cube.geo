SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Transfinite Volume{1};
Physical Volume("gain") = {1};
Physical Surface("wall") = {1};
