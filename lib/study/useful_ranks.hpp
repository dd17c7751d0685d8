#pragma once

#include <vector>

#include "study/forecast.hpp"

namespace cflase {

/// How many of the communicator's ranks should work on these stages: all if run.ranks says so, and else as many as are
/// likely to end soonest, if their nodes have the memory. Collective.
int useful_ranks(MPI_Comm comm, const Case& input, const CaseSizes& sizes, const std::vector<Command>& stages);

}  // namespace cflase
