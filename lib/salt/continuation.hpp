#pragma once

#include <functional>
#include <optional>

#include "salt/pole_watch.hpp"
#include "support/error.hpp"

namespace cflase {

/// A mode turns on or off.
struct SaltEvent {
  double d0 = 0;
  bool on = true;
  int mode = 0;
  double frequency = 0;
};

/// Newton's method cannot follow the steady state beyond a pump.
class SaltFailure : public SolverError {
 public:
  SaltFailure(const std::string& message, double reached) : SolverError(message), pump(reached) {}
  double pump;
};

/// Where a continuation hands its findings, by rising pump, once a search for poles has confirmed them. Each is called
/// on all ranks.
struct SaltListener {
  std::function<void(const SaltEvent&)> event = [](const SaltEvent& /*event*/) {};
  std::function<void(const SteadyState&)> state = [](const SteadyState& /*state*/) {};
  std::function<void(const SteadyState&)> progress = [](const SteadyState& /*state*/) {};  ///< after every step
  /// In place of `state`, for a pump that was reported before the continuation was saved.
  std::function<void(double)> recall = [](double /*pump*/) {};
};

/// Saves or restores a state, without its modes' frames. Collective.
void transfer(Archive& archive, const Layout& unknowns, SteadyState& state);

/// Multimode SALT, followed from d0 = 0 upward in adaptive steps. A mode turns on where a pole of the saturated cavity
/// reaches the real axis, and off where its strength reaches zero. Everything here is collective.
class Continuation {
 public:
  /// The operator and the space must outlive this. `highest`, if known, is the last pump that will be asked for.
  Continuation(const WaveOperator& wave, const Gain& gain, ModeSpace& space, Band band, std::optional<double> highest);
  /// Goes on from what transfer() has saved.
  Continuation(const WaveOperator& wave, const Gain& gain, ModeSpace& space, Band band, std::optional<double> highest,
               Archive& saved);
  Continuation(const Continuation&) = delete;
  Continuation& operator=(const Continuation&) = delete;
  ~Continuation() = default;

  /// The pump at which the first mode turns on. None if the laser is on at d0 = 0, has no loss, or stays dark.
  /// Call it first, and not on a restored continuation.
  [[nodiscard]] std::optional<double> first_threshold();

  /// Reports the state at each pump, and the events up to the last. Call it once, with rising pumps. If Newton's method
  /// fails at the shortest step, it reports what it has and throws a SaltFailure.
  void run(const std::vector<double>& pumps, const SaltListener& listener);

  /// Saves the continuation: before run(), in the listener's `progress`, or after it.
  void transfer(Archive& archive);
  /// Whether a restored continuation can run to these rising pumps. It cannot go back for one that it has passed.
  [[nodiscard]] bool leads_to(const std::vector<double>& pumps) const;
  /// The pumps whose states have been reported.
  [[nodiscard]] const std::vector<double>& reported() const { return reported_; }

  [[nodiscard]] const Laser& laser() const { return laser_; }
  [[nodiscard]] const std::vector<PolePosition>& pole_paths() const { return now_.watch.path; }
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  /// All that a step changes.
  struct Position {
    SteadyState state;
    std::optional<SteadyState> guide;  ///< another solution with the same modes, for the predictor
    PoleWatch watch;
    int modes_so_far = 0;
    std::vector<SaltEvent> events;
    std::vector<SteadyState> rows;
  };
  enum class Outcome { kDone, kFailed, kMissedMode };

  struct Unstarted {};

  Continuation(Unstarted, const WaveOperator& wave, const Gain& gain, ModeSpace& space, Band band,
               std::optional<double> highest);
  void switch_on_fixed_pump();
  /// Hands over the events and rows that have gathered.
  void report(const SaltListener& listener, double last_pump);
  /// Hands over again what was reported before the continuation was saved.
  void repeat(const SaltListener& listener, double last_pump) const;
  /// One step, no farther than the target. It ends early at an event.
  void advance(double target);
  Outcome try_step(double pump);
  bool solve(SteadyState& state, std::optional<std::size_t> pinned = std::nullopt);
  /// Takes `trial` back to where its first negative strength vanishes, and names that mode.
  bool locate_turn_off(SteadyState& trial, std::optional<std::size_t>& fading);
  /// Takes `trial` back to where the cluster reaches the axis.
  Outcome locate_turn_on(SteadyState& trial, std::vector<Pole>& cluster);
  void turn_on(const std::vector<Pole>& cluster);
  void turn_off(SteadyState& state, std::size_t mode);
  void release_held_modes();
  [[noreturn]] void give_up(double pump) const;

  Laser laser_;
  ModeSpace* space_;
  Band band_;
  double ceiling_ = 0;  ///< of the search for a first threshold
  Position now_;
  std::optional<Position> confirmed_;  ///< at the last search
  bool just_confirmed_ = false;
  double thorough_until_ = -1;
  double final_pump_ = -1;  ///< a step that ends here searches
  double step_ = 0;
  int events_here_ = 0;  ///< successive steps that ended where they began
  int crawls_ = 0;       ///< successive steps that had to be very short
  bool lit_at_zero_ = false;
  bool left_threshold_ = false;  ///< whether run() has taken a step
  std::vector<double> reported_;
  std::vector<SaltEvent> events_;  ///< all that are confirmed, beyond the last pump too
  SaltEvent trouble_;              ///< the mode that Newton's method last failed on
  std::vector<std::string> warnings_;
};

}  // namespace cflase
