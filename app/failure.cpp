#include "failure.hpp"

#include <iostream>

#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/stop.hpp"

namespace cflase {

int exit_status_of(const std::function<void()>& work) {
  MPI_Comm meeting = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting);
  int status = 1;
  std::string message;
  try {
    work();
    status = 0;
  } catch (const InputError& error) {
    status = 2;
    message = error.what();
  } catch (const Stopped& stop) {
    status = 3;
    message = stop.what();
  } catch (const std::bad_alloc&) {
    message = "Out of memory. Run on more nodes, or choose a coarser mesh or fewer states.";
  } catch (const std::exception& error) {
    message = error.what();
  }
  if (status != 0) {
    const bool shared = all_ranks_arrive(meeting);
    if (!shared || is_root(meeting)) std::cerr << "cflase: " + message + "\n" << std::flush;
    if (!shared) MPI_Abort(MPI_COMM_WORLD, status);
    // mpirun ends the job when the first rank leaves, so none leaves before the message is out.
    MPI_Barrier(meeting);
  }
  MPI_Comm_free(&meeting);
  return status;
}

}  // namespace cflase
