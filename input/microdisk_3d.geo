// A disk of radius 1 and thickness 0.4, in air.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, -0.2, 0, 0, 0.4, 1};
Physical Volume("disk") = {1};
