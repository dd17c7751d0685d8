// What late_gmsh.cpp loads.
#include "mesh/mesher.hpp"

extern "C" const cflase::meshing::Mesher* const cflase_gmsh_mesher = &cflase::meshing::mesher();
