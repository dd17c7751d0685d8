#pragma once

#include <mpi.h>

#include <functional>

/// Leaving some of a job's ranks without work.
namespace cflase {

/// Runs work on the first `count` ranks, whose communicator it is given, while the others sleep. If it throws on all of
/// the first, all ranks throw. What it makes on that communicator must not outlive it. Collective.
void on_first_ranks(MPI_Comm comm, int count, const std::function<void(MPI_Comm working)>& work);

/// On rank 0, a signal that one of the sleeping ranks has noted. Else 0.
int signal_of_sleeping_ranks();

}  // namespace cflase
