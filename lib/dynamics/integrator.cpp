#include "dynamics/integrator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

#include "dynamics/forcing.hpp"
#include "dynamics/recorder.hpp"
#include "dynamics/shortcuts.hpp"
#include "dynamics/whole_medium.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// In units of the field that saturates the gain.
constexpr double kFaintestField = 1e-50;

/// The field at which the medium's Rabi frequency is many times the carrier's. The equations mean nothing there, and
/// their steps shrink so fast that an overflow would never be reached.
double runaway_field(const Model& model) {
  const double volume = sum(model.comm, model.grid.weight.cwiseAbs().sum());
  return std::min(1e12, 30 * model.gain.center * std::sqrt(volume / (model.gain.gamma_perp * model.gain.gamma_par)));
}

/// A state that decays on its own would reach denormal numbers, which are a hundred times slower.
class FlushDenormals {
#if defined(__SSE2__)
 public:
  FlushDenormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

}  // namespace

double modulated_pump(const EvolveOptions& options, double d0, double time) {
  if (!options.modulation) return d0;
  const double scale = options.modulation(time);
  if (!std::isfinite(scale)) {
    throw InputError(
        fmt::format("The pump's modulation is not a number at t = {}. Change its expression.", show_time(time)));
  }
  return d0 * scale;
}

double field_size(const ModelScales& scales, const Complex* a) {
  const RealVector& unit = scales.unit_amplitude;
  return std::sqrt((Eigen::Map<const Vector>(a, unit.size()).array().abs2() / unit.array().square()).sum());
}

Integrator::Integrator(const Model& model, const PumpOverlaps& pump, ModelScales scales, const EvolveOptions& options)
    : options_(options),
      model_(model),
      scales_(std::move(scales)),
      equations_(choose_form(model, pump, options)),
      stepper_(*equations_, options.tolerance),
      runaway_(runaway_field(model)) {}

Integrator::Integrator(const Model& whole, const ModelScales& scales, const Reduction& reduction,
                       const EvolveOptions& options)
    : options_(options),
      reduced_(std::make_unique<ReducedModel>(whole, reduction, options)),
      model_(reduced_->model),
      scales_(reduced_scales(scales, reduction)),
      equations_(choose_form(model_, {}, options)),
      stepper_(*equations_, options.tolerance),
      runaway_(runaway_field(whole)) {}

void Integrator::advance(RunState& run, const TimeScales& times, double end) {
  const FormSummary& form = equations_->summary();
  const double d0 = run.d0;
  const Vector dark = equations_->pack(equations_->dark_state(d0));
  const double inversion_floor = 1e-3 * std::sqrt(sum(form.comm, dark.squaredNorm()));
  LaserState laser = reduced_ ? reduced_->reduce(run.laser, run.time) : run.laser;
  stepper_.start(equations_->pack(laser), run.time, run.step,
                 [this, d0](double time) { return modulated_pump(options_, d0, time); },
                 {times.longest_step, 1e-3 * std::abs(d0) * scales_.coupling, inversion_floor});
  const double planned = run.time + std::clamp(0.05 / form.seconds, 50.0, 5000.0) * stepper_.next_step();
  if (planned + stepper_.next_step() <= end) end = planned;

  Recorder recorder(model_, options_, *equations_, times, run, reduced_.get());
  HeldDiffusion diffusion = std::move(laser.diffusion);
  // Rounding in a pump that comes from a threshold must not change the noise.
  std::uint64_t seed = mix(options_.seed, std::bit_cast<std::uint32_t>(static_cast<float>(d0)));
  // Each reduction counts its kicks afresh.
  if (reduced_) seed = mix(seed, run.shortcuts.changes);
  Forcing forcing(model_, *equations_, times, options_.noise ? std::optional(seed) : std::nullopt, diffusion,
                  reduced_ && reduced_->diffusion ? &*reduced_->diffusion : nullptr);
  std::optional<LightMeter> meter;
  if (reduced_) meter.emplace(run.shortcuts, reduced_->points, scales_.mean_decay);
  const auto record = [&] {
    recorder.record(stepper_);
    if (!meter) return;
    meter->add(stepper_.time(), modulated_pump(options_, d0, stepper_.time()), recorder.field(),
               reinterpret_cast<const double*>(stepper_.state().data() + form.layout.a + form.layout.p));
  };
  // In the grid form the ranks fail together, at the same step. In the tensor form they do not communicate.
  agree(model_.comm, [&] {
    [[maybe_unused]] const FlushDenormals flush;
    record();
    while (stepper_.time() < end) {
      const bool stepped = stepper_.step(std::min(end, forcing.next_after(stepper_.time())));
      const double field = field_size(scales_, stepper_.state().data());
      if (!stepped || !(field < runaway_) || stepper_.next_step() < 1e-9 * times.longest_step) {
        throw SolverError(fmt::format(
            "The run at {} blew up at t = {}: the field or its rate of change grew without bound. Lower "
            "the pump or evolve.initial, or change the basis{}; an index with a negative imaginary part amplifies and "
            "never saturates.",
            show_pump(d0), show_time(stepper_.time()), reduced_ ? ", or try evolve.shortcuts = none" : ""));
      }
      ++run.steps;
      record();
      forcing.act(stepper_);
      if (field > 0 && field < kFaintestField && !options_.noise) stepper_.scale_field(1e5);
    }
    if (meter) meter->finish();
  });
  recorder.join();
  Vector state = stepper_.state();
  run.time = end;
  run.step = stepper_.next_step();
  // Whatever rounding has come between the ranks' copies ends here.
  Vector copied = state.head(form.form == Form::kTensor ? state.size() : form.layout.a + form.layout.p);
  broadcast(model_.comm, copied);
  broadcast(model_.comm, run.step);
  broadcast(model_.comm, run.steps);
  state.head(copied.size()) = copied;
  laser = equations_->unpack(state.data());
  laser.diffusion = std::move(diffusion);
  if (reduced_) {
    reduced_->restore(laser, run.time, run.laser);
  } else {
    run.laser = std::move(laser);
  }
}

}  // namespace cflase
