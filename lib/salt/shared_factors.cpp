#include "salt/shared_factors.hpp"

#include "support/dense.hpp"

namespace cflase {
namespace {

/// The most states, of any Q, between a frequency and the factors that serve it.
constexpr double kMostStatesToFactors = 25;
constexpr Index kMostDeflatedPoles = 20;

class SharingFrame : public MeshCoordinates {
 public:
  explicit SharingFrame(std::shared_ptr<SharedFactors> factors) : factors_(std::move(factors)) {}

  void expect(const Fields& fields) override { span_ = fields; }

  void factor(const Pencil& pencil, Complex omega) override {
    comm_ = pencil.wave->comm();
    solver_.reset();
    solver_ = factors_->near(pencil, omega);
    const std::vector<Pole>& poles = factors_->poles;
    Indices nearest = sorted_by(std::ssize(poles), [&](Index j) { return std::abs(poles[j].frequency - omega); });
    nearest.resize(std::min<Index>(std::ssize(poles), kMostDeflatedPoles));
    Fields others(pencil.wave->space.owned(), 0);
    for (const Index j : nearest) append_columns(others, poles[j].field);
    span_.conservativeResize(others.rows(), Eigen::NoChange);
    span_ = orthonormal_extension(comm_, span_.leftCols(0), unit_columns(comm_, span_), 1e-6);
    append_columns(span_, orthonormal_extension(comm_, span_, std::move(others), 0.2));
    images_ = pencil.at(omega, 0).times(span_);
    reduced_ = Lu(pairing(comm_, span_, images_));
  }

  [[nodiscard]] Vector solve(const Vector& tested) const override {
    const Matrix seen = pairing(comm_, span_, tested);
    const Fields rest = solver_->solve(tested - images_ * reduced_.solve(seen));
    return rest + span_ * reduced_.solve(seen - pairing(comm_, images_, rest));
  }

 private:
  std::shared_ptr<SharedFactors> factors_;
  std::shared_ptr<LinearSolver> solver_;
  MPI_Comm comm_ = MPI_COMM_NULL;
  Fields span_;
  Fields images_;  ///< under the pencil
  Lu reduced_;
};

}  // namespace

SharedFactors::SharedFactors(const WaveOperator& wave)
    : wave_(&wave), first_(std::make_shared<LinearSolver>(wave, LinearSolver::Accuracy::kRough)) {}

bool SharedFactors::serves(const LinearSolver& solver, Complex omega) const {
  const double distance = std::abs(omega - solver.frequency);
  return distance < 0.1 * std::abs(omega) &&
         wave_->states_between(omega.real(), omega.real() + distance) <= kMostStatesToFactors;
}

std::shared_ptr<LinearSolver> SharedFactors::near(const Pencil& pencil, Complex omega) {
  if (serves(*first_, omega)) return first_;
  for (const auto& other : others_) {
    if (auto solver = other.lock(); solver && serves(*solver, omega)) return solver;
  }
  auto solver = first_;
  if (first_.use_count() > 2)
    others_.emplace_back(solver = std::make_shared<LinearSolver>(*wave_, LinearSolver::Accuracy::kRough));
  // Well above the axis, so that no pole is much nearer than the others.
  const double spacing = 0.02 / std::max(wave_->states_between(0.99 * omega.real(), 1.01 * omega.real()), 4.0);
  pencil.factor(*solver, omega.real() * Complex(1, spacing), 0);
  return solver;
}

std::shared_ptr<Frame> sharing_frame(std::shared_ptr<SharedFactors> factors) {
  return std::make_shared<SharingFrame>(std::move(factors));
}

}  // namespace cflase
