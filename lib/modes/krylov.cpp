#include "modes/krylov.hpp"

#include <slepceps.h>

#include <algorithm>

#include "modes/block_arnoldi.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/shell.hpp"
#include "support/vec.hpp"

namespace cflase {
namespace {

struct KrylovRun {
  const InvertedOperator* inverted;
  const Fields* known;
  double floor;
  bool reached_floor = false;

  [[nodiscard]] Fields deflated(const FieldsView& x) const {
    Fields y = inverted->apply(x);
    project_out(inverted->comm, *known, y);
    return y;
  }
};

PetscErrorCode multiply_deflated(Mat shell, Vec x, Vec y) {
  return callback([&] {
    KrylovRun* run = nullptr;
    check(MatShellGetContext(shell, &run));
    *WriteVec(y) = run->deflated(*ReadVec(x));
  });
}

/// An eigenvalue below the floor is not wanted, so it only has to be known well enough to be below.
PetscErrorCode estimate_error(EPS /*solver*/, PetscScalar value, PetscScalar /*unused*/, PetscReal residual,
                              PetscReal* error, void* context) {
  auto* run = static_cast<KrylovRun*>(context);
  const double size = std::abs(value);
  const double share = run->inverted->tolerance < kGuessTolerance ? 0.05 : 0.2;
  *error = residual / std::max(size, run->floor);
  if (size < run->floor && residual < std::max(share * (run->floor - size), 1e-6 * run->floor)) {
    run->reached_floor = true;
    *error = 0;
  }
  return PetscErrorCode{};
}

PetscErrorCode stop_at_floor(EPS solver, PetscInt iteration, PetscInt limit, PetscInt converged, PetscInt wanted,
                             EPSConvergedReason* reason, void* context) {
  const PetscErrorCode code = EPSStoppingBasic(solver, iteration, limit, converged, wanted, reason, nullptr);
  if (static_cast<KrylovRun*>(context)->reached_floor) *reason = EPS_CONVERGED_USER;
  return code;
}

}  // namespace

Vector grow_subspace(const InvertedOperator& inverted, Fields& subspace, Index count, double floor) {
  const MPI_Comm comm = inverted.comm;
  KrylovRun run{&inverted, &subspace, floor};
  const Vector random = inverted.random(subspace.cols());
  const Index rows = random.size();
  const Index room = sum(comm, rows) - subspace.cols();
  if (room <= 0) return {};
  Fields start = run.deflated(random);
  project_out(comm, subspace, start);

  Owner<Mat, MatDestroy> shell;
  const auto local = static_cast<PetscInt>(rows);
  check(MatCreateShell(comm, local, local, PETSC_DETERMINE, PETSC_DETERMINE, &run, shell.out()));
  set_product(shell, multiply_deflated);
  Owner<EPS, EPSDestroy> solver;
  check(EPSCreate(comm, solver.out()));
  check(EPSSetOperators(solver, shell, nullptr));
  check(EPSSetProblemType(solver, EPS_NHEP));
  check(EPSSetWhichEigenpairs(solver, EPS_LARGEST_MAGNITUDE));
  const Index width = std::min(std::max(2 * count, std::min(count + 20, 3 * count + 2)), room + subspace.cols());
  check(EPSSetDimensions(solver, static_cast<PetscInt>(std::min(count, room)), static_cast<PetscInt>(width),
                         PETSC_DEFAULT));
  check(EPSSetTolerances(solver, inverted.tolerance, 400));
  check(EPSSetConvergenceTestFunction(solver, estimate_error, &run, nullptr));
  check(EPSSetStoppingTestFunction(solver, stop_at_floor, &run, nullptr));
  const OwnedVec start_vec = wrap_vec(comm, start.data(), rows);
  Vec initial = start_vec;
  check(EPSSetInitialSpace(solver, 1, &initial));
  check(EPSSetFromOptions(solver));
  check(EPSSolve(solver));

  PetscInt converged = 0;
  check(EPSGetConverged(solver, &converged));
  EPSConvergedReason reason = EPS_CONVERGED_ITERATING;
  check(EPSGetConvergedReason(solver, &reason));
  if (reason < 0 || converged == 0) {
    throw SolverError(
        "The eigensolver did not converge. Ask for fewer states or a narrower band, or raise its limit with \"-- "
        "-eps_max_it 2000\".");
  }
  Vector values(converged);
  for (PetscInt i = 0; i < converged; ++i) check(EPSGetEigenvalue(solver, i, &values[i], nullptr));
  const Index kept = (values.array().abs() >= floor).count();

  // Until eigenvectors are asked for, the solver's basis starts with the Schur vectors, those above the floor first.
  BV basis = nullptr;
  check(EPSGetBV(solver, &basis));
  Fields schur(rows, kept);
  for (PetscInt j = 0; j < kept; ++j) check(BVCopyVec(basis, j, wrap_vec(comm, schur.data() + j * rows, rows)));
  append_columns(subspace, orthonormal_extension(comm, subspace, std::move(schur), 1e-3));
  return values.head(kept);
}

Vector complete_subspace(const InvertedOperator& inverted, Fields& subspace, Index expected, double floor,
                         Index capacity) {
  constexpr Index kFewest = 4;
  Vector values(0);
  for (Index count = std::max(expected, kFewest); subspace.cols() < capacity;) {
    const Vector found = grow_subspace(inverted, subspace, count, floor);
    if (found.size() == 0) break;
    values.conservativeResize(values.size() + found.size());
    values.tail(found.size()) = found;
    count = found.size() >= count ? std::clamp<Index>(2 * count, 16, 48) : kFewest;
  }
  return values;
}

Eigenpairs eigenpairs_above(const InvertedOperator& inverted, Fields& subspace, Index expected, double floor,
                            Index capacity) {
  // Beyond this, the dense eigenproblems of a subspace that never restarts would outweigh the rest.
  const Index most = std::min<Index>(capacity / 2, 200);
  RitzSpace found = block_arnoldi(inverted, subspace, expected, most, floor);
  subspace = std::move(found.basis);
  const bool is_cut_short = found.wanted >= most;
  if (is_cut_short) subspace.conservativeResize(Eigen::NoChange, found.wanted);
  const Index room = capacity + subspace.cols() - found.wanted;
  if (complete_subspace(inverted, subspace, subspace.cols() == 0 ? expected : 0, floor, room).size() > 0 ||
      is_cut_short)
    return eigenpairs_within(inverted, subspace);
  return {found.pairs.values, subspace * found.pairs.vectors};
}

Eigenpairs eigenpairs_within(const InvertedOperator& inverted, const Fields& subspace) {
  if (subspace.cols() == 0) return {Vector(0), subspace};
  const Matrix projected = inner(inverted.comm, subspace, inverted.apply(subspace));
  Eigenpairs pairs;
  on_root(inverted.comm, [&] { pairs = eigenpairs(projected); });
  broadcast(inverted.comm, pairs.values);
  broadcast(inverted.comm, pairs.vectors);
  return {pairs.values, subspace * pairs.vectors};
}

}  // namespace cflase
