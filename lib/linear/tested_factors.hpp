#pragma once

#include "linear/linear_solver.hpp"

namespace cflase {

/// The cheapest factors that pass a test on each matrix: multifrontal ones in single precision, if solves may be rough;
/// then in double, with exact solves refined against the matrix; and else those of MUMPS, which pivots. Collective.
std::unique_ptr<LinearSolver::Method> tested_factors(const WaveOperator& wave, LinearSolver::Accuracy accuracy);

}  // namespace cflase
