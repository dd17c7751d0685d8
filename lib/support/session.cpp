#include "support/session.hpp"

#include <slepcsys.h>

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "support/petsc.hpp"

extern "C" void openblas_set_num_threads(int num_threads);

namespace cflase {
namespace {

/// Without a launcher there is one rank, so Open MPI need not start a daemon or look for networks. That halves the
/// time of a small run.
void keep_single_rank_local() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (std::getenv(name) != nullptr) return;
  }
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  // All such runs have the same job number, so they would share a temporary folder, and remove it under each other.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
}

/// Open MPI sets up a shared file pointer for each file, and opens none without a way to. Its first choice has
/// temporary files and semaphores whose names collide between runs. This one has a lock file beside the file.
void keep_file_pointers_apart() { setenv("OMPI_MCA_sharedfp", "lockedfile", 0); }

/// The solvers' temporaries are large and short-lived. Given back to the system, each would be paged in again.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
}

}  // namespace

Session::Session(std::vector<std::string> petsc_options) : arguments_(std::move(petsc_options)) {
  if (std::getenv("OPENBLAS_NUM_THREADS") == nullptr) openblas_set_num_threads(1);
  keep_single_rank_local();
  keep_file_pointers_apart();
  keep_freed_memory();
  arguments_.insert(arguments_.begin(), {"cflase", "-no_signal_handler"});
  for (auto& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  check(SlepcInitialize(&count, &values, nullptr, nullptr));
  silence_petsc_errors();
}

Session::~Session() { static_cast<void>(SlepcFinalize()); }

}  // namespace cflase
