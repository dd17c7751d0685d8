#pragma once

#include <vector>

#include "salt/steady_state.hpp"
#include "support/archive.hpp"

namespace cflase {

/// Where a pole of the saturated cavity was at a pump.
struct PolePosition {
  double pump = 0;
  int number = 0;  ///< the same along a path
  Complex frequency;
};

/// Follows the poles that do not lase, as the inversion changes. Everything here is collective.
///
/// A search finds all poles down to some depth. From then on a change of D can lift each by a bounded amount, and a
/// pole is computed again only when it may have come near the axis. When one from below that depth may have, the search
/// is repeated.
class PoleWatch {
 public:
  /// The arguments must outlive this. Modes may turn on within the band.
  PoleWatch(const Laser& laser, ModeSpace& space, Band band, double depth);

  /// Takes the poles to a state. Returns whether it searched, which it does too when `thorough`.
  bool update(const SteadyState& state, bool thorough);

  /// The cluster in the band that is above the axis and seems to have crossed first. Empty if there is none.
  [[nodiscard]] std::vector<Pole> risen() const;
  /// The same poles, exactly, in another state. Empty if they are lost.
  [[nodiscard]] std::vector<Pole> follow(const std::vector<Pole>& cluster, const SteadyState& state) const;
  /// The pump at which the next pole would reach the axis, at the rates last seen.
  [[nodiscard]] double next_crossing() const;
  /// The rise from a pump over which no pole can move by more than the search's depth.
  [[nodiscard]] double longest_step(double pump = 0) const;
  /// Whether poles have moved enough since the last search for another to be worth its cost at the end.
  [[nodiscard]] bool stale() const { return unseen_rise_ > 0.5 * depth_; }

  /// Stops watching a cluster that turns on.
  void forget(const std::vector<Pole>& cluster);
  /// Watches the pole of a mode that has turned off.
  void adopt(const LasingMode& mode, double pump);

  /// Saves or restores the poles.
  void transfer(Archive& archive, const Layout& unknowns, const Layout& gain_cells);

  std::vector<PolePosition> path;  ///< the positions computed since the caller last emptied this
  std::vector<std::string> warnings;

 private:
  /// What stays as it is until the pole is computed again, so that copies of the watch can share it.
  struct Computed {
    Pole pole;
    RealVector sensitivity;  ///< bounds its move for a unit change of D at each gain point
    RealVector lift;         ///< the rise itself, to first order, if has_lift
    bool has_lift = false;
  };
  struct Watched {
    std::shared_ptr<const Computed> computed;
    int number = 0;
    double pump = 0;  ///< at which it was computed
    double rate = 0;  ///< d Im omega / d pump, before that
    // Since then:
    double possible_rise = 0;
    double likely_rise = 0;
    double largest_move = 0;  ///< of any pole
    bool left_out = false;    ///< it rose above the axis outside the band

    [[nodiscard]] const Pole& pole() const { return computed->pole; }
  };

  void search(const SteadyCarriers& carriers, const SteadyState& state);
  /// Returns false if a pole was lost.
  bool refresh(const SteadyCarriers& carriers, const SteadyState& state);
  bool refresh_sector(int sector, const Indices& own, const SteadyCarriers& carriers, const SteadyState& state);
  void forget_lasing(const SteadyState& state);
  [[nodiscard]] bool may_have_risen(const Watched& watched, const SteadyState& state) const;
  /// The pencil may be null.
  void note(Watched& watched, Pole pole, const Pencil* pencil, double pump, bool known);
  [[nodiscard]] Fields neighbours(const std::vector<Pole>& poles, double move, const SteadyState& state) const;

  const Laser* laser_;
  ModeSpace* space_;
  Band band_;
  double depth_;
  double radius_;  ///< of the poles that share a factorisation
  std::vector<Watched> poles_;
  RealVector inversion_;
  RealVector searched_inversion_;
  RealVector pump_slope_;  ///< of the unsaturated inversion
  double unseen_rise_ = 0;
  bool searched_ = false;
  bool incomplete_ = false;
  int numbers_ = 0;
};

}  // namespace cflase
