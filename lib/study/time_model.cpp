#include "study/time_model.hpp"

#include <fmt/core.h>

#include "dynamics/first_threshold.hpp"
#include "study/study.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// A is stored whole, and only for so few states that it is small.
constexpr Index kMostStatesOfStoredTensor = 12;

Basis corrected_basis(Study& study) {
  const Case& input = study.input;
  require_room_for_basis(input, study.wave());
  const auto stage = study.record.stage("basis");
  Basis basis = citing(input, basis_key(input),
                       [&] { return resonant_states(study.wave(), input.gain.center, basis_choice(input)); });
  study.warn(judge_resolution(input, study.wave(), basis.frequencies.real().maxCoeff(), basis_key(input)));
  study.warn(basis.warnings);
  study.results.write("/corrected/frequency", basis.frequencies);
  study.store_fields("/corrected/field", basis.fields);
  study.record.set("/basis/resonances", basis.size());
  study.say(fmt::format("{} resonances from {:.6g} to {:.6g} ({}).", basis.size(), basis.frequencies.real().minCoeff(),
                        basis.frequencies.real().maxCoeff(), format_duration(stage.seconds())));
  return basis;
}

void store_overlaps(ResultsFile& results, const Model& model) {
  const PumpOverlaps pump = pump_overlaps(model);
  results.write("/overlaps/D0", pump.scaled);
  results.write("/overlaps/D0_fixed", pump.fixed);
  if (model.polarization == Polarization::kOnGrid) {
    results.write("/corrected/shapes", model.shapes);
    results.write("/corrected/frozen_rest", model.instant);
    return;
  }
  results.write("/overlaps/B", model.drive / (kI * model.gain.center / 2.0));
  const Index n = model.rates.size();
  if (n > kMostStatesOfStoredTensor) return;
  const OverlapTensor tensor = overlap_tensor(model);
  std::vector<Complex> entries(n * n * n * n);
  for (Index i = 0; i < std::ssize(entries); ++i)
    entries[i] = tensor(i / (n * n * n), i % n, i / (n * n) % n, i / n % n);
  results.write("/overlaps/A", {std::span<const Complex>(entries), {n, n, n, n}});
}

}  // namespace

TimeModel build_time_model(Study& study) {
  const Case& input = study.input;
  const WaveOperator& wave = study.wave();
  study.require_pump();
  TimeModel time;
  time.corrected = input.model.equations == Case::Equations::kCorrected;
  time.basis = time.corrected ? corrected_basis(study) : study.cf_states();

  const auto stage = study.record.stage("overlaps");
  const double tolerance =
      input.evolve.overlap_tolerance.value_or(std::array{1e-7, 1e-4, 2e-3}.at(wave.mesh().dimension - 1));
  time.built = (time.corrected ? corrected_model : cftd_model)(wave, study.gain(), time.basis, tolerance);
  const Model& model = time.built.model;
  store_overlaps(study.results, model);
  if (const std::optional<ModelThreshold> first = first_threshold(model)) time.threshold = first->d0;
  const Index points = sum(study.comm, model.grid.weight.size());
  const char* name = time.corrected ? "corrected" : "cftd";
  study.record.set("/model/equations", name);
  study.record.set("/model/points", points);
  study.record.set("/model/overlap_error", time.built.overlap_error);
  study.record.set("/model/first_threshold", time.threshold);
  study.say(fmt::format(
      "The {} model, on {} points, has {}.", name, points,
      time.threshold ? fmt::format("its first threshold at d0 = {:.8g}", *time.threshold) : "no first threshold"));
  return time;
}

}  // namespace cflase
