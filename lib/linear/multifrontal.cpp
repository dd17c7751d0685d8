#include "linear/multifrontal.hpp"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include "linear/dissection.hpp"
#include "linear/panels.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

constexpr int kFrontTag = 7302;

/// Evanescent tails fall below the normal numbers of single precision, where arithmetic is many times slower.
class FlushToZero {
#ifdef __SSE2__
 public:
  FlushToZero() { _mm_setcsr(old_ | 0x8040U); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
  ~FlushToZero() { _mm_setcsr(old_); }

 private:
  unsigned old_ = _mm_getcsr();
#endif
};

template <class Scalar>
class Multifrontal : public LinearSolver::Method {
  using Block = typename Panels<Scalar>::Block;
  using Dense = blas::Dense<Scalar>;
  /// Unlike a std::vector, it is not filled at first, so that what is never written takes no memory.
  using Numbers = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

 public:
  Multifrontal(const WaveOperator& wave, std::shared_ptr<const Dissection> dissection)
      : wave_(&wave), tree_(std::move(dissection)) {
    const auto note = [&](Index size, Index pivots) {
      starts_.push_back(starts_.back() + Panels<Scalar>(nullptr, size, pivots).count());
      operations_ += (std::pow(size, 3) - std::pow(size - pivots, 3)) / 3;
    };
    std::vector<Index> waiting{0};
    for (const Front& front : tree_->fronts) {
      note(front.size(), front.pivots);
      largest_ = std::max<Index>(largest_, front.size());
      waiting.resize(waiting.size() - front.children);
      deepest_ = std::max(deepest_, waiting.emplace_back(waiting.back() + triangle(front.size() - front.pivots)));
    }
    note(tree_->junction.size, tree_->junction.pivots);
  }

  LinearSolver::Forecast forecast() override {
    const Index held = starts_.back() + deepest_ + triangle(std::max<Index>(largest_, tree_->junction.size));
    const auto totals =
        sum(wave_->comm(),
            std::array{static_cast<double>(starts_.back()),
                       static_cast<double>(held * sizeof(Scalar) + wave_->sparsity.size() * sizeof(Front::Entry)),
                       operations_});
    return {totals[0], totals[1], totals[2], sizeof(Scalar) < sizeof(Complex)};
  }

  void factor(const FemMatrix& matrix, const Vector& tau) override {
    [[maybe_unused]] const FlushToZero flush;
    numbers_.resize(starts_.back());
    Numbers stack(deepest_);
    const Index left = factor_interior(matrix, tau, stack);
    if (tree_->parent < 0) return;
    MPI_Request sending = MPI_REQUEST_NULL;
    MPI_Isend(stack.data(), static_cast<int>(left), type(), tree_->parent, kFrontTag, wave_->comm(), &sending);
    if (tree_->has_junction) factor_junction(tau);
    MPI_Wait(&sending, MPI_STATUS_IGNORE);
  }

  void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) override {
    [[maybe_unused]] const FlushToZero flush;
    const Index sides = std::is_same_v<Scalar, Complex> ? right.cols() : few_rows::padded(right.cols());
    const std::vector<int>& places = tree_->places;
    const std::vector<Front>& fronts = tree_->fronts;
    Dense all = Dense::Zero(sides, std::ssize(places) + wave_->boundary.channel_count());
    for (Index i = 0; i < right.rows(); ++i) {
      for (Index j = 0; j < right.cols(); ++j) all(j, places[i]) = static_cast<Scalar>(right(i, j));
    }
    Dense work(sides, largest_ + Panels<Scalar>::kWidest);
    const Block spare(work.data() + sides * largest_, sides, Panels<Scalar>::kWidest);
    const auto take = [&](const Front& front) {
      each_run(front.places, front.size(), [&](Index from, Index place, Index count) {
        std::copy_n(all.data() + place * sides, count * sides, work.data() + from * sides);
      });
      return Block(work.data(), sides, front.size());
    };
    const auto put = [&](const Front& front, int first_ones) {
      each_run(front.places, first_ones, [&](Index from, Index place, Index count) {
        std::copy_n(work.data() + from * sides, count * sides, all.data() + place * sides);
      });
    };
    for (std::size_t f = 0; f < fronts.size(); ++f) {
      panels(f).forward(take(fronts[f]), spare);
      put(fronts[f], fronts[f].size());
    }
    if (const Front& root = fronts.back(); tree_->parent >= 0) {
      solve_shared(Block(work.data() + sides * root.pivots, sides, root.size() - root.pivots), spare);
      put(root, root.size());
    }
    for (std::size_t f = fronts.size(); f-- > 0;) {
      panels(f).backward(take(fronts[f]), spare);
      put(fronts[f], fronts[f].pivots);
    }
    for (Index i = 0; i < right.rows(); ++i) {
      for (Index j = 0; j < right.cols(); ++j) solution(i, j) = all(j, places[i]);
    }
  }

 private:
  static MPI_Datatype type() { return std::is_same_v<Scalar, Complex> ? MPI_C_DOUBLE_COMPLEX : MPI_C_FLOAT_COMPLEX; }
  static Index triangle(Index size) { return size * (size + 1) / 2; }

  /// Calls visit(index, value, count) for each run of consecutive values among the first ones.
  static void each_run(const std::vector<int>& values, int first_ones, const auto& visit) {
    for (int begin = 0, end = 0; begin < first_ones; begin = end) {
      for (++end; end < first_ones && values[end] == values[end - 1] + 1;) ++end;
      visit(begin, values[begin], end - begin);
    }
  }

  static Block empty_front(Numbers& work, Index size) {
    Block front(work.data(), size, size);
    for (Index j = 0; j < size; ++j) front.col(j).tail(size - j).setZero();
    return front;
  }

  /// Adds a lower triangle that is packed by columns.
  static void add_child(const Scalar* packed, const std::vector<int>& positions, Block front) {
    for (std::size_t j = 0; j < positions.size(); ++j) {
      Scalar* const column = &front(0, positions[j]);
      for (std::size_t i = j; i < positions.size(); ++i) column[positions[i]] += *packed++;
    }
  }

  static void pack_rest(const Block& front, Index pivots, Scalar* packed) {
    for (Index j = pivots; j < front.cols(); ++j)
      packed = std::copy_n(front.data() + j * (front.rows() + 1), front.rows() - j, packed);
  }

  static void add_channels(const Vector& tau, Block front) {
    front.diagonal().tail(tau.size()) += tau.cwiseInverse().template cast<Scalar>();
  }

  [[nodiscard]] Panels<Scalar> panels(std::size_t f) {
    Scalar* const numbers = numbers_.data() + starts_[f];
    if (f == tree_->fronts.size()) return {numbers, tree_->junction.size, tree_->junction.pivots};
    return {numbers, tree_->fronts[f].size(), tree_->fronts[f].pivots};
  }

  /// Returns how many numbers the last front leaves at the bottom of the stack.
  Index factor_interior(const FemMatrix& matrix, const Vector& tau, Numbers& stack) {
    const std::vector<Front>& fronts = tree_->fronts;
    const RealMatrix& moments = wave_->boundary.moments();
    Numbers work;
    std::vector<const Front*> waiting;
    Index top = 0;
    for (std::size_t f = 0; f < fronts.size(); ++f) {
      const Front& front = fronts[f];
      // A large front gets fresh pages, so that those of its upper triangle stay untouched.
      const Index area = Index{front.size()} * front.size();
      if (constexpr Index kLarge = 8'000'000; area > work.size() || work.size() > kLarge) {
        work.resize(0);
        work.resize(std::max(area, std::min(largest_ * largest_, kLarge)));
      }
      Block dense = empty_front(work, front.size());
      for (const Front::Entry& entry : front.entries)
        dense(entry.row, entry.column) = static_cast<Scalar>(matrix[entry.number]);
      for (const auto& [row, column] : front.sources)
        dense.col(column).tail(tau.size()) = moments.row(row).transpose().template cast<Scalar>();
      for (int child = 0; child < front.children; ++child, waiting.pop_back()) {
        top -= triangle(std::ssize(waiting.back()->in_parent));
        add_child(stack.data() + top, waiting.back()->in_parent, dense);
      }
      if (f + 1 == fronts.size() && tree_->parent < 0) add_channels(tau, dense);
      panels(f).eliminate(dense);
      pack_rest(dense, front.pivots, stack.data() + top);
      top += triangle(front.size() - front.pivots);
      waiting.push_back(&front);
    }
    return top;
  }

  void factor_junction(const Vector& tau) {
    const Junction& junction = tree_->junction;
    Numbers work(Index{junction.size} * junction.size);
    Block dense = empty_front(work, junction.size);
    Numbers packed(triangle(junction.size));
    for (const int side : {1, 0}) {
      MPI_Recv(packed.data(), static_cast<int>(packed.size()), type(), junction.children.at(side), kFrontTag,
               wave_->comm(), MPI_STATUS_IGNORE);
      add_child(packed.data(), junction.from_children.at(side), dense);
    }
    if (junction.parent < 0) add_channels(tau, dense);
    panels(tree_->fronts.size()).eliminate(dense);
    if (junction.parent < 0) return;
    pack_rest(dense, junction.pivots, packed.data());
    MPI_Send(packed.data(), static_cast<int>(triangle(junction.size - junction.pivots)), type(), junction.parent,
             kFrontTag, wave_->comm());
  }

  /// Takes this rank's part of the right-hand sides at the shared unknowns to the solution there.
  void solve_shared(Block shared, const Block& spare) {
    const MPI_Comm comm = wave_->comm();
    const auto count = static_cast<int>(shared.size());
    const Dense sent = shared;
    std::array<MPI_Request, 2> requests{};
    MPI_Isend(sent.data(), count, type(), tree_->parent, kFrontTag, comm, requests.data());
    // The answer has a tag of its own, as it may come from this rank's junction.
    MPI_Irecv(shared.data(), count, type(), tree_->parent, kFrontTag + 1, comm, &requests[1]);
    if (tree_->has_junction) solve_junction(shared.rows(), spare);
    MPI_Waitall(2, requests.data(), MPI_STATUSES_IGNORE);
  }

  void solve_junction(Index sides, const Block& spare) {
    const MPI_Comm comm = wave_->comm();
    const Junction& junction = tree_->junction;
    Dense values = Dense::Zero(sides, junction.size);
    const Block all(values.data(), sides, junction.size);
    Dense part;
    for (const int side : {1, 0}) {
      part.resize(sides, std::ssize(junction.from_children.at(side)));
      MPI_Recv(part.data(), static_cast<int>(part.size()), type(), junction.children.at(side), kFrontTag, comm,
               MPI_STATUS_IGNORE);
      for (Index i = 0; i < part.cols(); ++i) values.col(junction.from_children.at(side)[i]) += part.col(i);
    }
    panels(tree_->fronts.size()).forward(all, spare);
    if (junction.parent >= 0) {
      Scalar* const rest = values.data() + sides * junction.pivots;
      const auto count = static_cast<int>(sides * (junction.size - junction.pivots));
      MPI_Send(rest, count, type(), junction.parent, kFrontTag, comm);
      MPI_Recv(rest, count, type(), junction.parent, kFrontTag + 2, comm, MPI_STATUS_IGNORE);
    }
    panels(tree_->fronts.size()).backward(all, spare);
    for (const int side : {0, 1}) {
      part.resize(sides, std::ssize(junction.from_children.at(side)));
      for (Index i = 0; i < part.cols(); ++i) part.col(i) = values.col(junction.from_children.at(side)[i]);
      MPI_Send(part.data(), static_cast<int>(part.size()), type(), junction.children.at(side),
               kFrontTag + (junction.is_leaf.at(side) ? 1 : 2), comm);
    }
  }

  const WaveOperator* wave_;
  std::shared_ptr<const Dissection> tree_;
  std::vector<Index> starts_{0};  ///< of each front's factors, and of the junction's
  Index largest_ = 0;             ///< front
  Index deepest_ = 0;             ///< stack of what children leave
  double operations_ = 0;
  Numbers numbers_;
};

}  // namespace

std::unique_ptr<LinearSolver::Method> multifrontal_method(const WaveOperator& wave, Precision precision) {
  std::shared_ptr<const Dissection> dissection = dissection_of(wave);
  if (!dissection->fits) return nullptr;
  if (precision == Precision::kDouble) return std::make_unique<Multifrontal<Complex>>(wave, std::move(dissection));
  return std::make_unique<Multifrontal<std::complex<float>>>(wave, std::move(dissection));
}

}  // namespace cflase
