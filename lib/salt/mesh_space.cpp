#include "salt/mode_space.hpp"
#include "salt/shared_factors.hpp"

namespace cflase {
namespace {

/// Below 3D, factors are cheap, and each mode has its own.
class MeshFrame : public MeshCoordinates {
 public:
  explicit MeshFrame(const WaveOperator& wave) : solver_(wave, LinearSolver::Accuracy::kRough) {}

  void factor(const Pencil& pencil, Complex omega) override { pencil.factor(solver_, omega, 0); }
  [[nodiscard]] Vector solve(const Vector& tested) const override { return solver_.solve(tested); }

 private:
  LinearSolver solver_;
};

class MeshSpace : public ModeSpace {
 public:
  explicit MeshSpace(const WaveOperator& wave, ModeSpace* parent = nullptr)
      : wave_(&wave), root_(parent != nullptr ? parent : this) {}

  ModeSpace& sector(int number) override {
    if (number == wave_->discretization.sector) return *this;
    std::unique_ptr<MeshSpace>& space = others_[number];
    if (!space) space = std::make_unique<MeshSpace>(wave_->sector(number), root_);
    return *space;
  }

  [[nodiscard]] std::shared_ptr<Frame> frame() override {
    if (is_3d()) return sharing_frame(factors());
    return std::make_shared<MeshFrame>(*wave_);
  }

  std::vector<Pole> search(const Pencil& pencil, const Rectangle& region) override {
    const std::shared_ptr<SharedFactors> shared = factors();
    PoleSearch search(pencil, 0, *shared->first(), true);
    search.cover(region);
    if (is_3d()) shared->poles = search.poles();
    for (const std::string& warning : search.warnings()) root_->warnings.push_back(warning);
    return in_sector(search.poles());
  }

  Refined refine(const Pencil& pencil, const std::vector<Pole>& guesses, const Fields& neighbours,
                 const Refinement& refinement) override {
    const std::shared_ptr<SharedFactors> shared = factors();
    LinearSolver& solver = *shared->first();
    const Complex middle = frequencies_of(guesses).mean();
    if (is_3d() ? !shared->serves(solver, middle) : std::abs(solver.frequency - middle) > 0.02 * refinement.radius)
      pencil.factor(solver, middle + Complex(0, (is_3d() ? 0.1 : 0.01) * refinement.radius), 0);
    // A run that was resumed has not searched yet.
    if (is_3d() && shared->poles.empty()) shared->poles = guesses;
    Refined refined = refine_poles(pencil, solver, guesses, neighbours, refinement);
    refined.poles = in_sector(std::move(refined.poles));
    return refined;
  }

 private:
  [[nodiscard]] bool is_3d() const { return wave_->mesh().dimension == 3; }

  /// Only the operator's own sector keeps its factors, as there may be hundreds of orders.
  std::shared_ptr<SharedFactors> factors() {
    if (root_ != this) return std::make_shared<SharedFactors>(*wave_);
    if (!factors_) factors_ = std::make_shared<SharedFactors>(*wave_);
    return factors_;
  }

  [[nodiscard]] std::vector<Pole> in_sector(std::vector<Pole> poles) const {
    for (Pole& pole : poles) pole.sector = wave_->discretization.sector;
    return poles;
  }

  const WaveOperator* wave_;
  ModeSpace* root_;
  std::map<int, std::unique_ptr<MeshSpace>> others_;
  std::shared_ptr<SharedFactors> factors_;
};

}  // namespace

std::unique_ptr<ModeSpace> mesh_space(const WaveOperator& wave) { return std::make_unique<MeshSpace>(wave); }

}  // namespace cflase
