#include "linear/linear_solver.hpp"

#include "linear/banded.hpp"
#include "linear/dissection.hpp"
#include "linear/mumps.hpp"
#include "linear/petsc_method.hpp"
#include "linear/tested_factors.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// One rank holds each junction of a dissection. In 3D those soon are most of the work, which MUMPS spreads.
constexpr int kMostDissectedRanks3d = 4;

std::unique_ptr<LinearSolver::Method> choose_method(const WaveOperator& wave, LinearSolver::Accuracy accuracy) {
  const int dimension = wave.mesh().dimension;
  const int ranks = rank_count(wave.comm());
  if (is_petsc_method_chosen()) return petsc_method(wave);
  if (dimension == 1 && ranks == 1) return banded_method(wave);
  if (is_mumps_chosen() || ranks > (dimension == 3 ? kMostDissectedRanks3d : kMostDissectedRanks))
    return mumps_method(wave);
  return tested_factors(wave, accuracy);
}

Fields in_blocks(LinearSolver::Method& method, decltype(&LinearSolver::Method::solve) solve, const FieldsView& right) {
  constexpr Index kBlock = 32;
  Fields solution(right.rows(), right.cols());
  for (Index first = 0; first < right.cols(); first += kBlock) {
    const Index count = std::min(kBlock, right.cols() - first);
    (method.*solve)(right.middleCols(first, count), solution.middleCols(first, count));
  }
  return solution;
}

}  // namespace

LinearSolver::LinearSolver(const WaveOperator& wave, Accuracy accuracy) : method_(choose_method(wave, accuracy)) {}

void LinearSolver::factor(const FemMatrix& matrix, const Vector& tau) { method_->factor(matrix, tau); }

Fields LinearSolver::solve(const FieldsView& right) const { return in_blocks(*method_, &Method::solve, right); }

Fields LinearSolver::solve_roughly(const FieldsView& right) const {
  return in_blocks(*method_, &Method::solve_roughly, right);
}

}  // namespace cflase
