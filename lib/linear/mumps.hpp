#pragma once

#include <string>

#include "linear/linear_solver.hpp"

namespace cflase {

/// The LDL^T factors, by MUMPS. The Dirichlet-to-Neumann map borders the sparse matrix with one unknown for each
/// channel. Collective.
///
/// MUMPS is called directly, since PETSc would gather a block of right-hand sides on one rank. PETSc's options
/// -mat_mumps_icntl_N and -mat_mumps_cntl_N still apply. The block is gathered only with MUMPS before 5.3, MPICH
/// before 4.0, or -mat_mumps_icntl_20 0.
std::unique_ptr<LinearSolver::Method> mumps_method(const WaveOperator& wave);

/// Whether any of those options is given.
bool is_mumps_chosen();

/// The cause of a failure with the status INFOG(1), and the way out. `slack` is the last ICNTL(14), in percent.
std::string mumps_advice(int status, int slack);

}  // namespace cflase
