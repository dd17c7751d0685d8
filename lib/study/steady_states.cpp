#include "study/steady_states.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fem/layouts.hpp"
#include "study/gain_medium.hpp"
#include "support/lab_units.hpp"
#include "support/progress.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

std::vector<Line> projected_lines(const WaveOperator& wave, const TimeModel& time, const SteadyState& state) {
  auto columns = time.built.columns();
  Vector mixture(time.basis.size());
  for (Index j = 0; j < mixture.size(); ++j) mixture[j] = random_complex(0, j);
  // Made of the states, since the phases of the corrected model's span depend on the ranks.
  const Fields probe = wave.mass_times(time.basis.fields * mixture);
  std::vector<Line> lines;
  for (const LasingMode& mode : state.modes) {
    if (mode.strength <= 0) continue;
    const Vector field = std::sqrt(mode.strength) * mode.shape;
    // CF states are orthonormal under M without conjugation, and the corrected model's span under Re M with it.
    const std::vector<Index>& own = columns[mode.sector];
    if (own.empty()) continue;
    const Fields span = time.built.span(Eigen::all, own);
    Vector b = Vector::Zero(time.built.span.cols());
    b(own) = time.corrected ? inner(wave.comm(), span, wave.sector(mode.sector).energy_times(field))
                            : pairing(wave.comm(), span, wave.mass_times(field));
    // SALT leaves a mode's phase to chance, and the beats would inherit that.
    lines.push_back({mode.frequency, b * std::polar(1.0, -std::arg(pairing(wave.comm(), probe, field)(0, 0)))});
  }
  return lines;
}

}  // namespace

SteadyStates::SteadyStates(Study& study, CfSpace* cf_space) : study_(&study) {
  const Case& input = study.input;
  if (input.salt.basis == Case::SaltBasis::kMesh) whole_mesh_ = study.mode_space();
  ModeSpace& space = whole_mesh_ ? *whole_mesh_ : *cf_space;
  const std::vector<double> given = given_pumps(input, study.wave());
  const auto highest = given.empty() ? std::nullopt : std::optional(*std::max_element(given.begin(), given.end()));

  Checkpoints& checkpoints = study.checkpoints;
  checkpoints.load({"salt"}, [&](Archive& saved) {
    saved(threshold_);
    continuation_ = std::make_unique<Continuation>(study.wave(), study.gain(), space, study.band(), highest, saved);
  });
  if (continuation_) {
    set_pumps();
    const auto is_saved = [&](double d0) {
      return checkpoints.load({part_at("salt", d0)}, [](Archive&) {}).has_value();
    };
    if (continuation_->leads_to(rising_) && std::ranges::all_of(continuation_->reported(), is_saved)) return;
    continuation_.reset();
    space.warnings.clear();
    study.say("SALT starts again from d0 = 0, since its checkpoint has passed a pump that has no stored state.");
  }
  checkpoints.stop_if_due();
  continuation_ = std::make_unique<Continuation>(study.wave(), study.gain(), space, study.band(), highest);
  threshold_ = continuation_->first_threshold();
  broadcast(study.comm, threshold_);
  set_pumps();
  checkpoints.save({"salt"}, [&](Archive& archive) { save_to(archive); });
  checkpoints.stop_if_due();
}

void SteadyStates::set_pumps() {
  pumps_ = study_->pumps(threshold_);
  rising_ = distinct_levels(pumps_);
}

void SteadyStates::save_to(Archive& archive) {
  archive(threshold_);
  continuation_->transfer(archive);
}

void SteadyStates::run(const std::function<void(const SaltEvent&)>& on_event,
                       const std::function<void(const SteadyState&)>& on_state) {
  Checkpoints& checkpoints = study_->checkpoints;
  const Layout unknowns = unknown_layout(study_->wave().space);
  const Contents contents = [&](Archive& archive) { save_to(archive); };
  const bool was_done = continuation_->reported().size() == rising_.size();
  const double start = threshold_.value_or(0);
  Progress progress(study_->comm, "salt");
  SaltListener listener;
  listener.event = [&](const SaltEvent& event) {
    progress.clear();
    on_event(event);
  };
  listener.state = [&](SteadyState state) {
    progress.clear();
    checkpoints.save({part_at("salt", state.pump)}, [&](Archive& archive) { transfer(archive, unknowns, state); });
    on_state(state);
  };
  listener.recall = [&](double d0) {
    SteadyState state;
    if (!checkpoints.load({part_at("salt", d0)}, [&](Archive& archive) { transfer(archive, unknowns, state); }))
      throw SolverError(
          fmt::format("SALT's stored state at {} has gone. Resume again to compute it.", show_pump(d0, 15)));
    on_state(state);
  };
  listener.progress = [&](const SteadyState& state) {
    // Most of the work is at the events, which crowd above the first threshold.
    progress.update(std::pow((state.pump - start) / (rising_.back() - start), 0.55),
                    fmt::format("{}, {} modes", show_pump(state.pump, 5), state.modes.size()));
    checkpoints.pause({"salt"}, contents);
  };
  continuation_->run(rising_, listener);
  if (!was_done) checkpoints.save({"salt"}, contents);
}

std::vector<std::optional<std::vector<Line>>> salt_starts(Study& study, const TimeModel& time) {
  const WaveOperator& wave = study.wave();
  std::optional<CfSpace> cf_space;
  if (study.input.salt.basis == Case::SaltBasis::kCf)
    cf_space.emplace(wave, study.cf_states(), study.input.gain.center, study.band());
  const auto stage = study.record.stage("salt_start");
  std::vector<std::optional<std::vector<Line>>> starts(study.pumps(time.threshold).size());

  try {
    SteadyStates salt(study, cf_space ? &*cf_space : nullptr);
    salt.run([](const SaltEvent& /*event*/) {},
             [&](const SteadyState& state) {
               const std::vector<Line> lines = projected_lines(wave, time, state);
               for (std::size_t i = 0; i < starts.size() && !lines.empty(); ++i)
                 if (salt.pumps()[i].d0 == state.pump) starts[i] = lines;
             });
  } catch (const SaltFailure& failure) {
    study.warn({fmt::format("SALT fails beyond {}, so the higher pumps start from noise.", show_pump(failure.pump))});
  }
  return starts;
}

}  // namespace cflase
