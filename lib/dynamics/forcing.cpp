#include "dynamics/forcing.hpp"

#include <Random123/philox.h>

#include <Random123/uniform.hpp>
#include <algorithm>
#include <cmath>

#include "dynamics/model_medium.hpp"

namespace cflase {
namespace {

double next_multiple(double interval, double time) {
  if (interval == 0) return std::numeric_limits<double>::infinity();
  double count = std::floor(time / interval);
  while (count * interval <= time) ++count;
  return count * interval;
}

bool is_multiple(double interval, double time) {
  return interval > 0 && std::round(time / interval) * interval == time;
}

/// Gaussian, with a mean square of 1, by Box and Muller from the generator of Salmon et al., SC 2011.
Complex gaussian(std::uint64_t key, std::uint64_t one, std::uint64_t other) {
  const r123::Philox2x64::ctr_type bits = r123::Philox2x64()({{one, other}}, {{key}});
  return std::polar(std::sqrt(-std::log(r123::u01<double>(bits[0]))), 2 * kPi * r123::u01<double>(bits[1]));
}

}  // namespace

Forcing::Forcing(const Model& model, RightHandSide& equations, const TimeScales& times,
                 std::optional<std::uint64_t> noise_seed, HeldDiffusion& diffusion, const ModalDiffusion* modal)
    : model_(&model),
      equations_(&equations),
      diffusion_(&diffusion),
      modal_(modal),
      diffusion_interval_(times.diffusion_interval),
      kick_interval_(noise_seed ? times.longest_step : 0),
      seed_(noise_seed.value_or(0)) {
  if (diffusion_interval_ == 0) return;
  if (diffusion_interval_ > kick_interval_ && noise_seed)
    diffusion_interval_ = std::exp2(std::floor(std::log2(diffusion_interval_ / kick_interval_))) * kick_interval_;
  equations.hold_flow(diffusion.flow);
}

double Forcing::next_after(double time) const {
  return std::min(next_multiple(diffusion_interval_, time), next_multiple(kick_interval_, time));
}

void Forcing::act(Stepper& stepper) {
  const bool diffuses = is_multiple(diffusion_interval_, stepper.time());
  const bool kicks = is_multiple(kick_interval_, stepper.time());
  if (!diffuses && !kicks) return;
  LaserState laser = equations_->unpack(stepper.state().data());
  if (diffuses) diffuse(laser.inversion);
  if (kicks) kick(laser, stepper.state().data(), std::llround(stepper.time() / kick_interval_));
  stepper.jump_to(kicks ? equations_->pack(laser) : stepper.state());
}

void Forcing::diffuse(const RealVector& carriers) {
  // The local rate is taken to stay at its mean over the interval that has ended.
  const Diffusion& diffusion = model_->medium->diffusion;
  const double rate = 1 / diffusion_interval_;
  const RealVector source = rate * (2 * carriers - diffusion_->carriers) - diffusion_->flow;
  const RealVector ahead = modal_ != nullptr
                               ? modal_->solve(rate, source)
                               : RealVector(diffusion.solve(RealVector::Constant(carriers.size(), rate), source));
  *diffusion_ = {(rate * ahead - source).cwiseProduct(modal_ != nullptr ? modal_->mask : diffusion.mask()), carriers};
  equations_->hold_flow(diffusion_->flow);
}

void Forcing::kick(LaserState& laser, const Complex* state, std::uint64_t number) const {
  const ActiveMedium& medium = *model_->medium;
  const Grid& grid = model_->grid;
  RealVector intensity = RealVector::Zero(medium.size());
  if (medium.compresses()) {
    Vector b;
    field_coefficients(*model_, state, b);
    intensity = field_on_grid(grid, b).colwise().squaredNorm();
  }
  const RealVector strength = medium.spontaneous(laser.inversion, intensity);
  Matrix kicks(grid.components, medium.size());
  for (Index q = 0; q < medium.size(); ++q) {
    const double size = model_->gain.gamma_perp * std::sqrt(strength[q] * kick_interval_ / medium.weight[q]);
    for (int c = 0; c < grid.components; ++c)
      kicks(c, q) = size * gaussian(seed_, medium.labels[q], std::max(3, grid.components) * number + c);
  }
  laser.polarization += kicks.reshaped();
  laser.p += tested_on_grid(*model_, kicks);
}

}  // namespace cflase
