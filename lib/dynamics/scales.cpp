#include "dynamics/scales.hpp"

#include <algorithm>
#include <cmath>

#include "dynamics/model_medium.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// The part of its own loss that the integrator may add to a state that can lase, and to one that cannot.
double added_loss(double tolerance) { return std::min(1e3 * tolerance, 3e-3); }
constexpr double kAddedIdleLoss = 0.1;

/// An automatic run ends after about this many steps, however slow the laser.
constexpr double kMostAutomaticSteps = 1e8;

/// Diffusion is held for this part of the relaxation oscillation's radian at most, and of the fastest local decay,
/// beyond which holding it is unstable.
constexpr double kDiffusionPhase = 0.05;
constexpr double kDiffusionDecay = 0.15;

void add_medium_rates(const Model& model, ModelScales& scales) {
  const ActiveMedium& medium = *model.medium;
  const RealVector decay = medium.dark(pump_profile(model.grid, model.reference_pump)).decay;
  const RealVector weight = medium.weight.cwiseProduct(pump_profile(model.grid, 1).cwiseMax(0)) + 1e-12 * medium.weight;
  const auto sums = sum(model.comm, std::array{weight.dot(decay), weight.sum()});
  scales.mean_decay = sums[0] / sums[1];
  scales.fastest_decay = maximum(model.comm, decay.size() > 0 ? decay.maxCoeff() : 0.0);
  // Light speeds up a semiconductor that has few carriers in the dark.
  const double least = minimum(model.comm, decay.size() > 0 ? decay.minCoeff() : scales.mean_decay);
  scales.slowest_decay = medium.is_linear() ? least : std::max(least, scales.mean_decay / 4);
  scales.diffusion_rate = grating_rate(model);
}

}  // namespace

/// Rayleigh's quotient for the intensity of a random field, about a third of which is its grating.
double grating_rate(const Model& model) {
  const ActiveMedium& medium = *model.medium;
  if (!medium.diffusion.is_present()) return 0;
  Vector a(model.rates.size());
  for (Index j = 0; j < a.size(); ++j) a[j] = random_real(2, j);
  const RealVector intensity = field_on_grid(model.grid, model.shapes * a).colwise().squaredNorm();
  const RealVector smooth = medium.diffusion.solve(RealVector::Constant(medium.size(), model.gain.center), intensity);
  return 3 * medium.diffusion.stiffness_between(smooth)(0, 0) /
         sum(model.comm, medium.weight.cwiseProduct(medium.diffusion.mask()).dot(smooth.cwiseAbs2()));
}

ModelScales model_scales(const Model& model, const PumpOverlaps& pump) {
  const Grid& grid = model.grid;
  const Index n = model.rates.size();
  const Index m = model.drive.cols();
  const RealMatrix row_weight = grid.weight.cwiseAbs().transpose().replicate(grid.components, 1);
  RealVector squares = RealVector::Zero(m);
  for (Index j = 0; j < m && row_weight.size() > 0; ++j)
    squares[j] = grid.table.col(j).cwiseAbs2().dot(row_weight.reshaped());

  ModelScales scales;
  scales.saturation = sum(model.comm, squares) / sum(model.comm, grid.weight.cwiseAbs().sum());
  const Matrix shapes = model.shapes.size() > 0 ? model.shapes : Matrix::Identity(m, n);
  const RealMatrix shares = shapes.cwiseAbs2();
  scales.unit_amplitude = (shares.transpose() * scales.saturation).cwiseSqrt().cwiseInverse();
  // A state that hardly reaches the gain gets no larger seed than a thousand times the others'.
  scales.unit_amplitude = scales.unit_amplitude.cwiseMin(1e3 * scales.unit_amplitude.minCoeff());
  const auto gain = [&](const Matrix& inversion) -> RealVector {
    const Matrix response = inversion * shapes;
    return model.drive.cwiseProduct(response.transpose()).rowwise().sum().cwiseAbs();
  };
  scales.gain_fixed = gain(pump.fixed);
  scales.gain_scaled = gain(pump.scaled);
  scales.slowest_decay = scales.mean_decay = scales.fastest_decay = model.gain.gamma_par;
  if (model.medium) {
    add_medium_rates(model, scales);
    // The curve bends down, so it stays below its tangent. Absorbers may bleach.
    const RealVector inversion = pump_curve(model).at(model.reference_pump).cwiseMax(0);
    scales.gain_fixed = gain(overlap(model, inversion)) - model.reference_pump * scales.gain_scaled;
  }
  scales.coupling = Matrix(pump.scaled * shapes).norm() / std::sqrt(static_cast<double>(n));
  broadcast(model.comm, scales.unit_amplitude);
  broadcast(model.comm, scales.gain_fixed);
  broadcast(model.comm, scales.gain_scaled);
  return scales;
}

TimeScales time_scales(const Model& model, const ModelScales& scales, double d0, double tolerance) {
  const Gain& gain = model.gain;
  const RealVector peak_gain = scales.gain_fixed + std::max(std::abs(d0), model.reference_pump) * scales.gain_scaled;
  const RealVector detuning = -model.rates.imag();

  TimeScales times;
  times.longest_step =
      3 / std::max({std::hypot(gain.gamma_perp, model.frame), scales.fastest_decay, model.rates.cwiseAbs().maxCoeff()});
  double slowest = std::min(gain.gamma_perp, scales.slowest_decay);
  for (Index j = 0; j < detuning.size(); ++j) {
    const double loss = std::max({-model.rates[j].real(), 1e-4 * peak_gain[j], 1e-12 * gain.center});
    // Alpha slides a mode as the gain rises to meet its loss.
    const double slid = detuning[j] + gain.alpha * std::min(loss, peak_gain[j]);
    const double pulled = std::min(std::abs(model.frame + detuning[j]), std::abs(model.frame + slid)) *
                          gain.gamma_perp / (gain.gamma_perp + loss);
    const bool can_lase = peak_gain[j] * gain.lorentzian(gain.center + pulled) > loss / 2;
    if (can_lase) slowest = std::min(slowest, loss);
    // Dormand and Prince's scheme damps exp(-i w t) at the rate w (w h)^5 / 3600. No error norm sees that in a weak
    // mode.
    const double allowed = (can_lase ? added_loss(tolerance) : kAddedIdleLoss) * loss;
    times.longest_step =
        std::min(times.longest_step,
                 std::pow(3600 * allowed / std::pow(std::max(std::abs(detuning[j]), std::abs(slid)), 6), 0.2));
  }
  times.relaxation = std::sqrt(2 * peak_gain.maxCoeff() * scales.mean_decay);
  // Room for mixing products, relaxation sidebands and pulses.
  times.bandwidth = 1.2 * std::abs(model.frame) + 2 * model.rates.cwiseAbs().maxCoeff() + 4 * times.relaxation +
                    2 * std::hypot(1, gain.alpha) * peak_gain.maxCoeff() + slowest;
  if (scales.diffusion_rate > 0) {
    const double overdrive = model.reference_pump > 0 ? std::max(1.0, std::abs(d0) / model.reference_pump) : 1;
    times.diffusion_interval =
        std::min({kDiffusionPhase / times.relaxation, kDiffusionDecay / (overdrive * scales.fastest_decay),
                  std::max(times.longest_step, 0.5 / scales.diffusion_rate)});
  }

  // The first window, a quarter of the run, spans 30 beats of neighbouring states unless those are degenerate.
  const double spacing =
      (detuning.maxCoeff() - detuning.minCoeff()) / std::max(1.0, static_cast<double>(detuning.size() - 1));
  times.slowest_time = 1 / slowest;
  times.resolving_end = spacing > slowest / 4 ? 4 * 30 * 2 * kPi / spacing : 0;
  const double first_end = std::max(10 / slowest, times.resolving_end);
  times.last_end = std::min(std::max(20 * first_end, 1000 / slowest), kMostAutomaticSteps * times.longest_step);
  times.first_end = std::min(first_end, times.last_end / 4);
  return times;
}

}  // namespace cflase
