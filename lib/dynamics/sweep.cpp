#include <algorithm>

#include "dynamics/evolve.hpp"

namespace cflase {

std::string regime_name(Regime regime) {
  constexpr std::array kNames{"off", "single", "multimode", "irregular", "unsettled"};
  return kNames.at(static_cast<std::size_t>(regime));
}

std::vector<SweepPoint> sweep_points(std::vector<double> pumps, Sweep sweep) {
  if (sweep != Sweep::kIndependent) std::sort(pumps.begin(), pumps.end());
  std::vector<SweepPoint> points;
  points.reserve(2 * pumps.size());
  for (const double d0 : pumps) points.push_back({d0, false});
  for (Index i = std::ssize(pumps) - 2; sweep == Sweep::kUpDown && i >= 0; --i) points.push_back({pumps[i], true});
  return points;
}

void evolve(const Model& model, const EvolveOptions& options, const std::vector<double>& pumps,
            const std::function<void(PumpResult)>& deliver, const std::function<void(double)>& progress) {
  Evolver evolver(model, options);
  const std::vector<SweepPoint> points = sweep_points(pumps, options.sweep);
  const auto report = [&](double runs) {
    if (progress) progress(runs / static_cast<double>(points.size()));
  };
  std::optional<LaserState> carried;
  double done = 0;
  for (const SweepPoint& point : points) {
    RunState run = carried ? evolver.begin(point.d0, *carried) : evolver.begin(point.d0);
    std::optional<PumpResult> result = evolver.advance(run);
    for (; !result; result = evolver.advance(run)) report(done + evolver.fraction_done(run));
    result->downward = point.downward;
    if (options.sweep != Sweep::kIndependent) carried = result->final_state;
    report(++done);
    deliver(std::move(*result));
  }
}

PumpResult evolve(const Model& model, const EvolveOptions& options, double d0) {
  PumpResult only;
  evolve(model, options, {d0}, [&](PumpResult result) { only = std::move(result); });
  return only;
}

}  // namespace cflase
