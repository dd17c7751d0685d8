#include "fem/factorization.hpp"

#include <fmt/core.h>
#include <zmumps_c.h>

#include <algorithm>
#include <limits>

#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

ZMUMPS_COMPLEX* to_mumps(Complex* values) { return reinterpret_cast<ZMUMPS_COMPLEX*>(values); }

}  // namespace

class Factorization::Mumps {
 public:
  explicit Mumps(const WaveOperator& wave) : wave_(&wave), parallel_(rank_count(wave.comm()) > 1) {
    const std::int64_t size = wave.space.total() + wave.boundary.channel_count();
    if (size > std::numeric_limits<MUMPS_INT>::max()) {
      throw InputError(fmt::format("{} unknowns are more than MUMPS can number. Choose a coarser mesh.", size));
    }
    id_.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(wave.comm()));
    id_.par = 1;
    id_.sym = 2;
    run(-1);
    id_.n = static_cast<MUMPS_INT>(size);
    for (const int stream : {1, 2, 3, 4}) control(stream) = 0;
    control(6) = 0;  // no matching, which would gather the values
    control(12) = 1;
    // Nested dissection pays in 3D. PORD fails on graphs that are nearly complete.
    control(7) = wave.mesh().dimension == 3 && wave.mesh().total_cells > 500 ? 4 : 2;
    control(14) = 30;
    control(18) = 3;  // each rank gives its own entries
    control(20) = parallel_ ? 10 : 0;
    control(21) = parallel_ ? 1 : 0;
    id_.cntl[0] = 1e-4;
    read_options();
    number_entries();
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  ~Mumps() { run(-2); }

  Forecast forecast() {
    order();
    // MUMPS gives megabytes, and a large count as minus its millions.
    const double entries = id_.infog[19];
    return {entries < 0 ? -1e6 * entries : entries, 1e6 * id_.infog[16], id_.rinfog[0]};
  }

  void factor(const SparseForm& form, const Vector& tau) {
    // [form, U; U^T, 1 / tau] has form - U tau U^T as its Schur complement.
    const RealMatrix& moments = wave_->boundary.moments();
    Vector values(static_cast<Index>(rows_.size()) + 1);
    values.head(form.size()) = form;
    values.segment(form.size(), moments.size()) = moments.reshaped();
    if (is_root(wave_->comm())) values.segment(form.size() + moments.size(), tau.size()) = tau.cwiseInverse();
    id_.a_loc = to_mumps(values.data());
    order();
    // Delayed pivots can outgrow the workspace that the ordering foresaw.
    for (int attempt = 0; attempt < 5; ++attempt) {
      run(2);
      if (status() != -8 && status() != -9 && status() != -17 && status() != -20) break;
      control(14) *= 2;
    }
    id_.a_loc = nullptr;
    require_success();
    solution_rows_.assign(std::max<MUMPS_INT>(id_.info[22], 1), 0);
    to_owners_ = {};
  }

  void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) {
    const Index owned = wave_->space.owned();
    id_.nrhs = static_cast<MUMPS_INT>(right.cols());
    Matrix block = Matrix::Zero(parallel_ ? std::max<Index>(owned, 1) : id_.n, right.cols());
    block.topRows(owned) = right;
    if (!parallel_) {
      id_.rhs = to_mumps(block.data());
      id_.lrhs = id_.n;
      run(3);
      require_success();
      solution = block.topRows(owned);
      return;
    }
    Matrix scattered(solution_rows_.size(), right.cols());
    id_.nloc_rhs = static_cast<MUMPS_INT>(owned);
    id_.lrhs_loc = static_cast<MUMPS_INT>(block.rows());
    id_.irhs_loc = owned_rows_.data();
    id_.rhs_loc = to_mumps(block.data());
    id_.lsol_loc = static_cast<MUMPS_INT>(scattered.rows());
    id_.isol_loc = solution_rows_.data();
    id_.sol_loc = to_mumps(scattered.data());
    run(3);
    require_success();
    if (static_cast<PetscSF>(to_owners_) == nullptr) route_solution();
    for (Index j = 0; j < right.cols(); ++j) {
      check(PetscSFReduceBegin(to_owners_, MPIU_SCALAR, scattered.col(j).data(), solution.col(j).data(), MPI_REPLACE));
      check(PetscSFReduceEnd(to_owners_, MPIU_SCALAR, scattered.col(j).data(), solution.col(j).data(), MPI_REPLACE));
    }
  }

 private:
  MUMPS_INT& control(int number) { return id_.icntl[number - 1]; }
  [[nodiscard]] int status() const { return static_cast<int>(id_.infog[0]); }

  void run(int job) {
    id_.job = job;
    zmumps_c(&id_);
  }

  void order() {
    if (std::exchange(ordered_, true)) return;
    run(1);
    require_success();
  }

  void require_success() const {
    if (status() >= 0) return;
    const char* advice = "Look for a region whose index is zero, and for cells of no size.";
    if (status() == -5 || status() == -7 || status() == -13 || status() == -9 || status() == -19) {
      advice = "Memory ran out. Run on more nodes, or lower mesh.per_wavelength or mesh.order.";
    }
    throw SolverError(
        fmt::format("MUMPS failed on {} unknowns, with status {} ({}). {}", id_.n, status(), id_.infog[1], advice));
  }

  void read_options() {
    for (int number = 1; number <= 58; ++number) {
      PetscInt value = control(number);
      check(PetscOptionsGetInt(nullptr, nullptr, fmt::format("-mat_mumps_icntl_{}", number).c_str(), &value, nullptr));
      if (number != 18 && number != 20 && number != 21) control(number) = static_cast<MUMPS_INT>(value);
    }
    for (int number = 1; number <= 7; ++number) {
      check(PetscOptionsGetReal(nullptr, nullptr, fmt::format("-mat_mumps_cntl_{}", number).c_str(),
                                &id_.cntl[number - 1], nullptr));
    }
  }

  /// Lists the entries in the order of factor(). MUMPS counts from one, and adds up entries that ranks share.
  void number_entries() {
    const auto global = wave_->space.global_numbers();
    const auto add = [&](std::int64_t row, std::int64_t column) {
      rows_.push_back(static_cast<MUMPS_INT>(std::min(row, column) + 1));
      columns_.push_back(static_cast<MUMPS_INT>(std::max(row, column) + 1));
    };
    const Sparsity& sparsity = wave_->sparsity;
    const Index channels = wave_->boundary.channel_count();
    for (auto* list : {&rows_, &columns_})
      list->reserve(sparsity.size() + wave_->boundary.moments().size() + channels + 1);
    for (Index row = 0; row < wave_->space.local(); ++row) {
      for (auto k = sparsity.row_starts()[row]; k < sparsity.row_starts()[row + 1]; ++k) {
        add(global[row], global[sparsity.columns()[k]]);
      }
    }
    const std::int64_t border = wave_->space.total();
    for (Index l = 0; l < channels; ++l) {
      for (const int row : wave_->boundary.rows()) add(global[row], border + l);
    }
    for (Index l = 0; is_root(wave_->comm()) && l < channels; ++l) add(border + l, border + l);
    id_.nnz_loc = static_cast<MUMPS_INT8>(rows_.size());
    id_.irn_loc = rows_.data();
    id_.jcn_loc = columns_.data();
    owned_rows_.assign(wave_->space.owned() + 1, 1);
    for (Index i = 0; i < wave_->space.owned(); ++i) owned_rows_[i] = static_cast<MUMPS_INT>(global[i] + 1);
  }

  /// MUMPS leaves each row of the solution on the rank that eliminated it.
  void route_solution() {
    Owner<PetscLayout, PetscLayoutDestroy> layout;
    check(PetscLayoutCreateFromSizes(wave_->comm(), static_cast<PetscInt>(wave_->space.owned()), PETSC_DECIDE, 1,
                                     layout.out()));
    std::vector<PetscInt> places;
    std::vector<PetscInt> rows;
    for (PetscInt i = 0; i < id_.info[22]; ++i) {
      if (solution_rows_[i] > wave_->space.total()) continue;
      places.push_back(i);
      rows.push_back(solution_rows_[i] - 1);
    }
    check(PetscSFCreate(wave_->comm(), to_owners_.out()));
    check(PetscSFSetGraphLayout(to_owners_, layout, static_cast<PetscInt>(rows.size()), places.data(),
                                PETSC_COPY_VALUES, rows.data()));
  }

  const WaveOperator* wave_;
  bool parallel_;
  bool ordered_ = false;
  ZMUMPS_STRUC_C id_{};
  std::vector<MUMPS_INT> rows_;
  std::vector<MUMPS_INT> columns_;
  std::vector<MUMPS_INT> owned_rows_;
  std::vector<MUMPS_INT> solution_rows_;
  OwnedSf to_owners_;
};

Factorization::Factorization(const WaveOperator& wave) : mumps_(std::make_unique<Mumps>(wave)) {}
Factorization::Factorization(Factorization&& other) noexcept = default;
Factorization& Factorization::operator=(Factorization&& other) noexcept = default;
Factorization::~Factorization() = default;

Factorization::Forecast Factorization::forecast() { return mumps_->forecast(); }

void Factorization::factor(const SparseForm& form, const Vector& tau) { mumps_->factor(form, tau); }

Fields Factorization::solve(const FieldsView& right) const {
  constexpr Index kBlock = 32;
  Fields solution(right.rows(), right.cols());
  for (Index first = 0; first < right.cols(); first += kBlock) {
    const Index count = std::min(kBlock, right.cols() - first);
    mumps_->solve(right.middleCols(first, count), solution.middleCols(first, count));
  }
  return solution;
}

}  // namespace cflase
