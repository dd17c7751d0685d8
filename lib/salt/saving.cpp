// SALT's state in a checkpoint. Factorisations are left out, and are made again when they are needed.

#include "modes/saving.hpp"

#include <map>

#include "salt/journal.hpp"
#include "salt/pump_stepper.hpp"

namespace cflase {

void transfer(Archive& archive, const Layout& unknowns, SteadyState& state) {
  archive(state.pump);
  archive.each(state.modes, [&](LasingMode& mode) {
    bool held = mode.partners != nullptr;
    archive(mode.number, mode.frequency, mode.strength, mode.degenerate, mode.holding_rate, held);
    archive.spread(unknowns, mode.shape);
    if (archive.version() >= 2) archive(mode.sector);
    if (!held) return;
    Fields partners = mode.partners ? *mode.partners : Fields();
    archive.spread(unknowns, partners);
    if (archive.is_reading()) mode.partners = std::make_shared<Fields>(std::move(partners));
  });
}

void PoleWatch::transfer(Archive& archive, const Layout& unknowns, const Layout& gain_cells) {
  double depth = depth_;
  archive(depth, unseen_rise_, searched_, incomplete_, numbers_, warnings);
  // Higher pumps may have been added, for which the last search was too shallow.
  incomplete_ = incomplete_ || depth_ > depth * (1 + 1e-9);
  archive.spread(gain_cells, inversion_);
  archive.spread(gain_cells, searched_inversion_);
  archive.each(path, [&](PolePosition& place) { archive(place.pump, place.number, place.frequency); });
  archive.each(poles_, [&](Watched& watched) {
    Computed computed = archive.is_reading() ? Computed{} : *watched.computed;
    cflase::transfer(archive, unknowns, computed.pole);
    archive(watched.number, watched.pump, watched.rate, watched.possible_rise, watched.left_out);
    archive.spread(gain_cells, computed.sensitivity);
    if (archive.is_reading()) watched.computed = std::make_shared<const Computed>(std::move(computed));
  });
  // If the gain's points have changed since, the next update searches, which needs no value at the old ones.
  if (on_any_rank(archive.comm(), inversion_.size() != laser_->slope.size())) searched_ = false;
}

void Continuation::transfer(Archive& archive) {
  PumpStepper& stepper = *stepper_;
  const WaveOperator& wave = *laser().wave;
  const Layout unknowns = unknown_layout(wave.space);
  const Layout gain_cells = cell_layout(wave.mesh(), wave.gain_points);
  std::map<int, std::shared_ptr<Frame>> frames;
  const auto pass_state = [&](SteadyState& state) {
    cflase::transfer(archive, unknowns, state);
    if (!archive.is_reading()) return;
    for (LasingMode& mode : state.modes) {
      if (!frames.contains(mode.number)) frames[mode.number] = stepper.space_->sector(mode.sector).frame();
      mode.frame = frames[mode.number];
    }
  };
  const auto pass_event = [&](SaltEvent& event) {
    archive(event.d0, event.on, event.mode, event.frequency);
    if (archive.version() >= 2) archive(event.sector);
  };
  const auto pass_position = [&](SaltPosition& position) {
    pass_state(position.state);
    archive.maybe(position.guide, pass_state);
    position.watch.transfer(archive, unknowns, gain_cells);
    archive(position.modes_so_far);
    archive.each(position.events, pass_event);
    archive.each(position.rows, pass_state);
  };
  archive(stepper.just_searched_, stepper.searching_until_, stepper.search_at_, stepper.step_, stepper.events_here_,
          stepper.crawls_, stepper.lit_at_zero_, left_threshold_, journal_->pumps, stepper.events_.warnings,
          stepper.space_->warnings);
  archive.each(journal_->events, pass_event);
  pass_position(stepper.now);
  pass_position(stepper.confirmed_ ? *stepper.confirmed_ : stepper.confirmed_.emplace(stepper.now));
}

}  // namespace cflase
