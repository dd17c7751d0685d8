#pragma once

#include "dynamics/evolve.hpp"
#include "salt/continuation.hpp"
#include "study/study.hpp"

namespace cflase {

/// SALT at the case's pumps, going on from a checkpoint where there is one. Everything here is collective.
class SteadyStates {
 public:
  /// Finds the first threshold. `cf_space` is needed with salt.basis = cf, and must outlive this.
  SteadyStates(Study& study, CfSpace* cf_space);

  [[nodiscard]] std::optional<double> threshold() const { return threshold_; }
  /// In the case's order.
  [[nodiscard]] const std::vector<PumpValue>& pumps() const { return pumps_; }
  [[nodiscard]] const Continuation& continuation() const { return *continuation_; }

  /// Hands over all events, and the state at each distinct pump, by rising pump. Call it once.
  void run(const std::function<void(const SaltEvent&)>& on_event,
           const std::function<void(const SteadyState&)>& on_state);

 private:
  void set_pumps();
  void save_to(Archive& archive);

  Study* study_;
  std::unique_ptr<ModeSpace> whole_mesh_;
  std::unique_ptr<Continuation> continuation_;
  std::optional<double> threshold_;
  std::vector<PumpValue> pumps_;
  std::vector<double> rising_;
};

/// For each of the case's pumps, SALT's lines in the model's basis. Where SALT fails there is nothing, and a warning.
std::vector<std::optional<std::vector<Line>>> salt_starts(Study& study, const TimeModel& time);

}  // namespace cflase
