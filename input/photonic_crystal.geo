// A square lattice of 7 x 7 rods, of period 1, with the middle rod left out.
SetFactory("OpenCASCADE");
rings = 3;
rods = 0;
For i In {-rings : rings}
  For j In {-rings : rings}
    If (i != 0 || j != 0)
      rods += 1;
      Disk(rods) = {i, j, 0, 0.2};
    EndIf
  EndFor
EndFor
Physical Surface("rods") = {1 : rods};
