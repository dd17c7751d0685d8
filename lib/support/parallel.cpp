#include "support/parallel.hpp"

#include <new>

#include "support/error.hpp"

namespace cflase {

int rank(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_rank(comm, &value);
  return value;
}

int rank_count(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_size(comm, &value);
  return value;
}

std::int64_t offset_of(MPI_Comm comm, std::int64_t count) {
  std::int64_t through = 0;
  MPI_Scan(&count, &through, 1, MPI_INT64_T, MPI_SUM, comm);
  return through - count;
}

void agree(MPI_Comm comm, const std::function<void()>& work) {
  bool failed = true;
  bool bad_input = false;
  std::string message;
  try {
    work();
    failed = false;
  } catch (const InputError& error) {
    bad_input = true;
    message = error.what();
  } catch (const std::bad_alloc&) {
    message = "Out of memory. Run on more nodes, or choose a coarser mesh or fewer states.";
  } catch (const std::exception& error) {
    message = error.what();
  }
  const int first = minimum(comm, failed ? rank(comm) : rank_count(comm));
  if (first == rank_count(comm)) return;
  broadcast(comm, bad_input, first);
  broadcast(comm, message, first);
  if (bad_input) throw InputError(message);
  throw SolverError(message);
}

void on_root(MPI_Comm comm, const std::function<void()>& work) {
  agree(comm, [&] {
    if (is_root(comm)) work();
  });
}

}  // namespace cflase
