#pragma once

#include <string>
#include <vector>

namespace cflase {

/// Starts MPI, PETSc and SLEPc, and ends them. One BLAS thread serves each rank unless OPENBLAS_NUM_THREADS is set.
class Session {
 public:
  explicit Session(std::vector<std::string> petsc_options = {});
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

 private:
  // PETSc keeps pointers into its arguments.
  std::vector<std::string> arguments_;
  std::vector<char*> pointers_;
};

}  // namespace cflase
