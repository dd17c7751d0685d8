#include "linear/petsc_method.hpp"

#include <fmt/format.h>
#include <petscksp.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>

#include "linear/bordered.hpp"
#include "linear/mumps.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/vec.hpp"

/// Null unless one of PETSc's packages brings OpenMP.
extern "C" [[gnu::weak]] void omp_set_num_threads(int num_threads);

namespace cflase {
namespace {

constexpr const char* kOptionPrefix = "wave_";
constexpr PetscInt kKrylovVectors = 300;
constexpr double kKrylovTolerance = 1e-11;
/// A residual may be this part of the right-hand side, plus that part of |matrix| |solution|, which rounding leaves.
constexpr double kToleratedResidual = 1e-9;
constexpr double kToleratedRounding = 1e-13;

bool has_wave_option(const char* name) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, kOptionPrefix, name, &given));
  return given == PETSC_TRUE;
}

double length_of(Vec vec) {
  PetscReal length = 0;
  check(VecNorm(vec, NORM_2, &length));
  return length;
}

class PetscMethod : public LinearSolver::Method {
 public:
  explicit PetscMethod(const WaveOperator& wave) : wave_(&wave) {
    const std::int64_t size = wave.space.total() + wave.boundary.channel_count();
    if (size > std::numeric_limits<PetscInt>::max())
      throw InputError(fmt::format("{} unknowns are more than this PETSc can number. Choose a coarser mesh.", size));
    // SuperLU_DIST would start a thread for each core on every rank.
    if (omp_set_num_threads != nullptr && std::getenv("OMP_NUM_THREADS") == nullptr) omp_set_num_threads(1);
    check(KSPCreate(wave.comm(), solver_.out()));
    check(KSPSetOptionsPrefix(solver_, kOptionPrefix));
    check(KSPSetType(solver_, KSPGMRES));
    check(KSPGMRESSetRestart(solver_, kKrylovVectors));
    check(KSPGMRESSetCGSRefinementType(solver_, KSP_GMRES_CGS_REFINE_ALWAYS));
    // On the right, the preconditioner leaves the residual as it is.
    if (!has_wave_option("-ksp_type")) check(KSPSetPCSide(solver_, PC_RIGHT));
    check(KSPSetTolerances(solver_, kKrylovTolerance, 0, PETSC_DEFAULT, 5 * kKrylovVectors));
    check(KSPGetPC(solver_, &preconditioner_));
    check(PCSetType(preconditioner_, PCLU));
    check(KSPSetFromOptions(solver_));
  }

  LinearSolver::Forecast forecast() override {
    PetscBool is_direct = PETSC_FALSE;
    check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(preconditioner_), &is_direct, PCLU, PCCHOLESKY, ""));
    // L and U are twice MUMPS's one factor. What another preconditioner holds is not known.
    const LinearSolver::Forecast half =
        is_direct == PETSC_TRUE ? mumps_method(*wave_)->forecast() : LinearSolver::Forecast{};
    const auto entries = 2 * static_cast<double>(sum(wave_->comm(), bordered_size(*wave_)));
    return {2 * half.entries + entries, 2 * half.bytes + 40 * entries, 2 * half.operations};
  }

  void factor(const FemMatrix& matrix, const Vector& tau) override {
    if (static_cast<Mat>(matrix_) == nullptr) allocate();
    const Index count = bordered_size(*wave_);
    Vector values = bordered_values(*wave_, matrix, tau);
    values.conservativeResize(2 * count);
    values.tail(count) = values.head(count);  // the mirror images
    check(MatSetValuesCOO(matrix_, values.data(), INSERT_VALUES));
    check(MatNorm(matrix_, NORM_INFINITY, &norm_));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    check(KSPSetUp(solver_));
  }

  void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) override {
    const Index owned = wave_->space.owned();
    for (Index j = 0; j < right.cols(); ++j) {
      check(VecSet(right_, 0));
      (*WriteVec(right_)).head(owned) = right.col(j);
      check(KSPSolve(solver_, right_, solution_));
      require_solution();
      solution.col(j) = (*ReadVec(solution_)).head(owned);
    }
  }

 private:
  /// The last rank owns the channels. PETSc skips an entry with a negative number, as the diagonal's mirror image has.
  void allocate() {
    const MPI_Comm comm = wave_->comm();
    const Index count = bordered_size(*wave_);
    std::vector<PetscInt> rows(2 * count, -1);
    std::vector<PetscInt> columns(2 * count, -1);
    Index k = 0;
    each_bordered_entry(*wave_, [&](std::int64_t row, std::int64_t column) {
      rows[k] = static_cast<PetscInt>(row);
      columns[k] = static_cast<PetscInt>(column);
      if (row != column) {
        rows[count + k] = columns[k];
        columns[count + k] = rows[k];
      }
      ++k;
    });
    const auto local = static_cast<PetscInt>(
        wave_->space.owned() + (rank(comm) == rank_count(comm) - 1 ? wave_->boundary.channel_count() : 0));
    check(MatCreate(comm, matrix_.out()));
    check(MatSetOptionsPrefix(matrix_, kOptionPrefix));
    check(MatSetSizes(matrix_, local, local, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetType(matrix_, MATAIJ));
    check(MatSetPreallocationCOO(matrix_, std::ssize(rows), rows.data(), columns.data()));
    check(MatCreateVecs(matrix_, solution_.out(), right_.out()));
    check(VecDuplicate(right_, residual_.out()));
  }

  void require_solution() {
    check(MatMult(matrix_, solution_, residual_));
    check(VecAXPY(residual_, -1, right_));
    const double left = length_of(residual_);
    const double given = length_of(right_);
    if (std::isfinite(left) && left <= kToleratedResidual * given + kToleratedRounding * norm_ * length_of(solution_))
      return;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPGetConvergedReason(solver_, &reason));
    throw SolverError(fmt::format(
        "The solver that the -wave_ options choose left a residual of {:.1e} ({}), and results need {:.0e}. Choose a "
        "stronger preconditioner or a tighter -wave_ksp_rtol, or remove those options.",
        left / given, KSPConvergedReasons[reason], kToleratedResidual));
  }

  const WaveOperator* wave_;
  Owner<Mat, MatDestroy> matrix_;
  Owner<KSP, KSPDestroy> solver_;
  PC preconditioner_ = nullptr;  ///< which the solver owns
  OwnedVec right_;
  OwnedVec solution_;
  OwnedVec residual_;
  PetscReal norm_ = 0;
};

}  // namespace

bool is_petsc_method_chosen() {
  return std::ranges::any_of(std::array{"-ksp_type", "-pc_type", "-pc_factor_mat_solver_type"}, has_wave_option);
}

std::unique_ptr<LinearSolver::Method> petsc_method(const WaveOperator& wave) {
  return std::make_unique<PetscMethod>(wave);
}

}  // namespace cflase
