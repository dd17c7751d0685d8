#pragma once

#include "carriers/active_medium.hpp"
#include "dynamics/evolve.hpp"
#include "dynamics/reduced_model.hpp"

/// The medium at the points that a run's steps leave out. It takes one long step at each review, under the mean of the
/// light since the last one, and is then fitted to the points that were stepped.
namespace cflase {

/// The model's medium, or else the plain one as such. Collective.
std::shared_ptr<const ActiveMedium> medium_of(const Model& model);

/// |Phi b|^2 at this rank's points, for each column b.
RealMatrix intensities_on_grid(const Grid& grid, const Matrix& fields);

/// Adds the steps of one stretch to a run's recent light and carriers. The medium forgets at the rate `decay`.
class LightMeter {
 public:
  LightMeter(ShortcutState& state, const Indices& points, double decay);

  /// Takes the start of the stretch, and then the end of each step.
  void add(double time, double pump, const Vector& b, const double* carriers);
  void finish();

 private:
  void flush();

  ShortcutState* state_;
  const Indices* points_;
  RealVector carriers_;
  double weight_;
  double decay_;
  Matrix fields_;
  std::vector<double> times_;
  std::vector<double> pumps_;
};

/// The means are over about the time that the medium remembers. The carriers are at all this rank's points, and are
/// the fit even at those that were stepped, so that these differ in nothing from the rest.
struct RecentMeans {
  double light = 0;  ///< of |b|^2
  RealVector carriers;
  RealVector latest_carriers;
};

/// Brings a run's carriers and polarisation at all points up to its time, and the window's mean inversion too.
/// Collective.
RecentMeans complete_medium(const Model& whole, const ActiveMedium& medium, const ReducedModel& reduced, RunState& run);

}  // namespace cflase
