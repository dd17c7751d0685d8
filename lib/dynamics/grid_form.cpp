#include <chrono>
#include <optional>

#include "carriers/active_medium.hpp"
#include "dynamics/grid_kernel.hpp"
#include "dynamics/right_hand_side.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The real D, and the real and imaginary parts of P, lie two to a complex entry of the state.
class GridForm final : public RightHandSide {
 public:
  GridForm(const Model& model, Precision precision, GridKernel kernel)
      : model_(model), kernel_(std::move(kernel)), shared_(rank_count(model.comm) > 1) {
    const Index m = model.drive.cols();
    const Index padded = kernel_.padded_points();
    const int components = model.grid.components;
    const StateLayout layout{model.rates.size(), m, padded / 2, on_grid() ? components * padded : 0};
    const double seconds = evaluation_seconds(Form::kGrid, m, sum(model.comm, points()), components);
    summary_ = {Form::kGrid, precision, kernel_.target(), model.comm, layout, seconds};
    if (!model.medium) return;
    flow_.setZero(padded);
    has_excess_alpha_ = model.medium->shifts_index();
    has_instant_source_ = has_excess_alpha_ || model.gain.instant_susceptibility() != 0.0;
  }

  void evaluate(double d0, const Complex* state, Complex* rate) override {
    const StateLayout& layout = summary_.layout;
    field_coefficients(model_, state, b_);
    const double* inversion = inversion_of(state);
    auto* inversion_rate = reinterpret_cast<double*>(rate + layout.a + layout.p);
    const Index padded = kernel_.padded_points();
    if (has_excess_alpha_) excess_.setZero(layout.p);
    const auto begun = std::chrono::steady_clock::now();
    kernel_.apply({d0, b_.data(), state + layout.a, inversion, inversion_rate, inversion + padded,
                   inversion_rate + padded, rate + layout.a, flow_.data(), excess_.data()});
    summary_.kernel_seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - begun).count();
    if (shared_) {
      MPI_Allreduce(MPI_IN_PLACE, rate + layout.a, static_cast<int>(2 * layout.p), MPI_DOUBLE, MPI_SUM, model_.comm);
    }
    if (model_.missed_overlaps.size() > 0) add_product(model_.missed_overlaps, b_.data(), rate + layout.a);
    if (has_instant_source_)
      instant_ = model_.gain.instant_susceptibility() * Eigen::Map<const Vector>(rate + layout.a, layout.p);
    if (has_excess_alpha_) instant_ -= shared_ ? sum(model_.comm, excess_) : excess_;
    amplitude_rates(model_, state, rate);
    if (has_instant_source_) Eigen::Map<Vector>(rate, layout.a).noalias() += model_.drive * instant_;
  }

  void hold_flow(const RealVector& flow) override { flow_.head(flow.size()) = flow; }

  [[nodiscard]] LaserState dark_state(double d0) const override {
    LaserState laser{Vector::Zero(summary_.layout.a), Vector::Zero(summary_.layout.p), Matrix(),
                     pump_profile(model_.grid, d0), Vector::Zero(polarization_rows())};
    if (!model_.medium) return laser;
    if (dark_pump_ != d0) dark_ = model_.medium->dark(laser.inversion);
    dark_pump_ = d0;
    laser.inversion = dark_.carriers;
    if (model_.medium->diffusion.is_present()) laser.diffusion = {dark_.flow, dark_.carriers};
    return laser;
  }

  [[nodiscard]] Vector pack(const LaserState& laser) const override {
    const StateLayout& layout = summary_.layout;
    Vector state = Vector::Zero(layout.size());
    state.head(layout.a + layout.p) << laser.a, laser.p;
    auto* inversion = reinterpret_cast<double*>(state.data() + layout.a + layout.p);
    Eigen::Map<RealVector>(inversion, points()) = laser.inversion;
    for (Index row = 0; row < polarization_rows(); ++row) {
      inversion[place_of(row)] = laser.polarization[row].real();
      inversion[place_of(row) + kernel_.padded_points()] = laser.polarization[row].imag();
    }
    return state;
  }

  [[nodiscard]] LaserState unpack(const Complex* state) const override {
    const StateLayout& layout = summary_.layout;
    const double* inversion = inversion_of(state);
    LaserState laser{Eigen::Map<const Vector>(state, layout.a), Eigen::Map<const Vector>(state + layout.a, layout.p),
                     Matrix(), Eigen::Map<const RealVector>(inversion, points()), Vector(polarization_rows())};
    for (Index row = 0; row < polarization_rows(); ++row) {
      laser.polarization[row] = {inversion[place_of(row)], inversion[place_of(row) + kernel_.padded_points()]};
    }
    return laser;
  }

  [[nodiscard]] Complex inversion_entry(const Complex* state, Index m, Index n) const override {
    if (points() == 0) return 0;
    const Grid& grid = model_.grid;
    RealVector inversion = Eigen::Map<const RealVector>(inversion_of(state), points());
    if (model_.medium) inversion = model_.medium->inversion_of(inversion);
    Complex entry = 0;
    for (int c = 0; c < grid.components; ++c) {
      using Component = Eigen::Map<const Vector, 0, Eigen::InnerStride<>>;
      const Component phi_m(&grid.table(c, m), points(), Eigen::InnerStride<>(grid.components));
      const Component phi_n(&grid.table(c, n), points(), Eigen::InnerStride<>(grid.components));
      entry += (phi_m.array() * phi_n.array() * grid.weight.array() * inversion.array()).sum();
    }
    return entry;
  }

 private:
  [[nodiscard]] bool on_grid() const { return model_.polarization == Polarization::kOnGrid; }
  [[nodiscard]] Index points() const { return model_.grid.weight.size(); }
  [[nodiscard]] Index polarization_rows() const { return on_grid() ? points() * model_.grid.components : 0; }

  [[nodiscard]] const double* inversion_of(const Complex* state) const {
    return reinterpret_cast<const double*>(state + summary_.layout.a + summary_.layout.p);
  }

  /// Where the real part of P at a row of the table lies, counted from the start of D.
  [[nodiscard]] Index place_of(Index row) const {
    const int components = model_.grid.components;
    return (1 + 2 * (row % components)) * kernel_.padded_points() + row / components;
  }

  const Model& model_;
  GridKernel kernel_;
  bool shared_;
  Vector b_;

  bool has_instant_source_ = false;
  bool has_excess_alpha_ = false;
  RealVector flow_;
  Vector excess_;
  Vector instant_;
  mutable std::optional<double> dark_pump_;
  mutable SteadyCarriers dark_;
};

}  // namespace

std::unique_ptr<RightHandSide> grid_form(const Model& model, Precision precision, const std::string& simd_target) {
  std::optional<GridKernel> kernel;
  agree(model.comm, [&] { kernel.emplace(model, precision, simd_target); });
  return std::make_unique<GridForm>(model, precision, std::move(kernel).value());
}

}  // namespace cflase
