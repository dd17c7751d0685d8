#pragma once

#include <mpi.h>

#include <stdexcept>

/// Ending a run early.
namespace cflase {

/// The run has stopped where it can be resumed. Exit status 3. A collective function throws it on every rank.
class Stopped : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// From now on, SIGTERM and SIGUSR1 are only noted.
void note_stop_signals();

/// Lets SIGTERM end the process again, at once if it has come meanwhile.
void obey_termination();

/// The last signal that this process has noted, or 0.
int noted_signal();

/// Whether all ranks call this within half a minute. After an error, that tells whether all have met it. Nothing else
/// may be under way on `meeting`.
bool all_ranks_arrive(MPI_Comm meeting);

}  // namespace cflase
