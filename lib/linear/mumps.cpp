#include "linear/mumps.hpp"

#include <fmt/format.h>
#include <petscpkg_version.h>
#include <zmumps_c.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "linear/bordered.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

ZMUMPS_COMPLEX* to_mumps(Complex* values) { return reinterpret_cast<ZMUMPS_COMPLEX*>(values); }

/// Whether each rank may give MUMPS its own rows of the right-hand sides. That came with MUMPS 5.3, and PETSc's mumps.c
/// tells of two faults of MPICH before 4.0b1 that break it. Libraries that derive from MPICH state its version too.
#if PETSC_PKG_MUMPS_VERSION_LT(5, 3, 0) || (defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 40000101)
constexpr bool kCanSpreadRightHandSides = false;
#else
constexpr bool kCanSpreadRightHandSides = true;
#endif

/// Values of ICNTL(20).
constexpr MUMPS_INT kRightHandSidesOnRoot = 0;
constexpr MUMPS_INT kSpreadRightHandSides = 10;

/// The statuses of a workspace or a message buffer that is too small, which a larger ICNTL(14) mends.
bool needs_more_slack(int status) { return status == -8 || status == -9 || status == -17 || status == -20; }

}  // namespace

std::string mumps_advice(int status, int slack) {
  const std::string more = fmt::format("Give it more room with \"-- -mat_mumps_icntl_14 {}\"", 2 * std::max(slack, 30));
  switch (status) {
    case -5:
    case -7:
    case -13:
      return "Memory ran out. Run on more nodes, or lower mesh.per_wavelength or mesh.order.";
    case -19:
      return "It needs more memory than -mat_mumps_icntl_23 allows. Raise that option, or run on more nodes.";
    case -8:
      return fmt::format("Pivoting outgrew its workspace of integers. {}.", more);
    case -9:
    case -11:
    case -14:
      return fmt::format("Its workspace is too small. {}, and run on more nodes if memory is short.", more);
    case -17:
      return fmt::format("Its buffer for sending between ranks is too small. {}, or run on fewer ranks.", more);
    case -20:
      return fmt::format("Its buffer for receiving between ranks is too small. {}, or run on fewer ranks.", more);
    case -51:
      return "The matrix has more entries than the 32-bit integers of its ordering library can count. Choose MUMPS's "
             "own ordering with \"-- -mat_mumps_icntl_7 2\", or lower mesh.per_wavelength or mesh.order.";
    case -6:
    case -10:
      return "The matrix is singular. Look for a region whose index is zero, and for cells of no size.";
    default:
      return "MUMPS's manual explains the status. To see its own messages, add \"-- -mat_mumps_icntl_1 6 "
             "-mat_mumps_icntl_4 1\".";
  }
}

namespace {

class Mumps : public LinearSolver::Method {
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
    control(20) = kCanSpreadRightHandSides ? kSpreadRightHandSides : kRightHandSidesOnRoot;
    control(21) = parallel_ ? 1 : 0;
    id_.cntl[0] = 1e-4;
    read_options();
    number_entries();
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  ~Mumps() override { run(-2); }

  LinearSolver::Forecast forecast() override {
    order();
    // MUMPS gives megabytes, and a large count as minus its millions.
    const double entries = id_.infog[19];
    return {entries < 0 ? -1e6 * entries : entries, 1e6 * id_.infog[16], id_.rinfog[0]};
  }

  void factor(const FemMatrix& matrix, const Vector& tau) override {
    Vector values = bordered_values(*wave_, matrix, tau);
    id_.a_loc = to_mumps(values.data());
    order();
    // Delayed pivots can outgrow the workspace that the ordering foresaw.
    run(2);
    for (int retry = 0; retry < 4 && needs_more_slack(status()); ++retry) {
      control(14) = 2 * std::max<MUMPS_INT>(control(14), 15);
      run(2);
    }
    id_.a_loc = nullptr;
    require_success();
    solution_rows_.assign(std::max<MUMPS_INT>(id_.info[22], 1), 0);
    to_owners_ = {};
  }

  void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) override {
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
    if (control(20) == kSpreadRightHandSides) {
      id_.nloc_rhs = static_cast<MUMPS_INT>(owned);
      id_.lrhs_loc = static_cast<MUMPS_INT>(block.rows());
      id_.irhs_loc = owned_rows_.data();
      id_.rhs_loc = to_mumps(block.data());
    } else {
      block = on_root_alone(right);
      id_.rhs = to_mumps(block.data());
      id_.lrhs = id_.n;
    }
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
    throw SolverError(fmt::format("MUMPS failed on {} unknowns, with status {} ({}). {}", id_.n, status(), id_.infog[1],
                                  mumps_advice(status(), static_cast<int>(id_.icntl[13]))));
  }

  /// All rows of the right-hand sides on rank 0, with zeros for the channels.
  [[nodiscard]] Matrix on_root_alone(const FieldsView& right) const {
    const MPI_Comm comm = wave_->comm();
    const int owned = static_cast<int>(wave_->space.owned());
    std::vector<int> counts(rank_count(comm));
    std::vector<int> starts(counts.size());
    MPI_Gather(&owned, 1, MPI_INT, counts.data(), 1, MPI_INT, 0, comm);
    std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
    Matrix whole = Matrix::Zero(is_root(comm) ? id_.n : 1, right.cols());
    for (Index j = 0; j < right.cols(); ++j) {
      MPI_Gatherv(right.col(j).data(), owned, MPIU_SCALAR, whole.col(j).data(), counts.data(), starts.data(),
                  MPIU_SCALAR, 0, comm);
    }
    return whole;
  }

  void read_options() {
    for (int number = 1; number <= 58; ++number) {
      PetscInt value = control(number);
      check(PetscOptionsGetInt(nullptr, nullptr, fmt::format("-mat_mumps_icntl_{}", number).c_str(), &value, nullptr));
      if (number != 18 && number != 21) control(number) = static_cast<MUMPS_INT>(value);
    }
    if (!parallel_ || control(20) != kSpreadRightHandSides) control(20) = kRightHandSidesOnRoot;
    for (int number = 1; number <= 7; ++number) {
      check(PetscOptionsGetReal(nullptr, nullptr, fmt::format("-mat_mumps_cntl_{}", number).c_str(),
                                &id_.cntl[number - 1], nullptr));
    }
  }

  /// Lists the entries in the order of factor(). MUMPS counts from one, and adds up entries that ranks share.
  void number_entries() {
    const auto global = wave_->space.global_numbers();
    for (auto* list : {&rows_, &columns_}) list->reserve(bordered_size(*wave_) + 1);
    each_bordered_entry(*wave_, [&](std::int64_t row, std::int64_t column) {
      rows_.push_back(static_cast<MUMPS_INT>(std::min(row, column) + 1));
      columns_.push_back(static_cast<MUMPS_INT>(std::max(row, column) + 1));
    });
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

}  // namespace

bool is_mumps_chosen() {
  char* options = nullptr;
  check(PetscOptionsGetAll(nullptr, &options));
  const bool is_given = std::string_view(options).find("-mat_mumps_") != std::string_view::npos;
  check(PetscFree(options));
  return is_given;
}

std::unique_ptr<LinearSolver::Method> mumps_method(const WaveOperator& wave) { return std::make_unique<Mumps>(wave); }

}  // namespace cflase
