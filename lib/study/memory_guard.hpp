#pragma once

#include <string>
#include <vector>

#include "study/forecast.hpp"

/// Stops a run before its work if it would run out of memory. Everything here is collective.
namespace cflase {

/// Empty if the need fits every node's memory, or run.memory. Else it says how many nodes would do.
std::string memory_shortfall(MPI_Comm comm, const Case& input, const MemoryNeed& need);

/// Throws InputError if not even the matrices of this mesh would fit.
void require_memory_for_matrices(const Case& input, const Mesh& mesh, const Discretization& discretization);

/// Throws InputError if one of the stages would not fit.
void require_memory_for_stages(const Case& input, const WaveOperator& wave, const std::vector<Command>& stages);

}  // namespace cflase
