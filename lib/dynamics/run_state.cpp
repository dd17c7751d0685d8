#include "dynamics/run_state.hpp"

#include "dynamics/recorder.hpp"
#include "support/archive.hpp"

namespace cflase {
namespace {

Layout signal_layout(const std::string& name, const Samples& samples) {
  return {name, counting_labels(samples.first, samples.values.cols())};
}

/// The samples that are still to come take no room.
void transfer_samples(Archive& archive, const std::string& name, Index filled, Samples& samples) {
  Index count = samples.values.rows();
  archive(samples.start, samples.interval, samples.signals, count);
  Vector taken;
  if (archive.is_reading()) {
    samples = dealt_samples(archive.comm(), samples.signals, count, samples.start, samples.interval);
  } else {
    taken = samples.values.topRows(filled).reshaped();
  }
  archive.spread(signal_layout(name, samples), taken);
  if (archive.is_reading()) samples.values.topRows(filled) = taken.reshaped(filled, samples.values.cols());
}

void transfer_window(Archive& archive, const Layout& cells, WindowRecord& window) {
  archive(window.filled, window.inversion_entries, window.highest_scale, window.shortened);
  transfer_samples(archive, "amplitudes", window.filled, window.a);
  transfer_samples(archive, "coefficients", window.filled, window.b);
  const Samples& field = field_samples(window);
  for (Matrix* means : {&window.field_field, &window.field_polarization}) {
    Vector rows = means->transpose().reshaped();
    archive.spread(signal_layout("means", field), rows);
    if (archive.is_reading()) *means = rows.reshaped(field.signals, field.values.cols()).transpose();
  }
  archive.spread(cells, window.inversion);
}

void transfer_shortcuts(Archive& archive, const Layout& cells, ShortcutState& state) {
  Reduction& kept = state.reduction;
  archive(kept.states, kept.span, kept.frame, kept.points, kept.weights, kept.diffusion_modes, kept.diffusion_rates,
          kept.missed_overlaps, kept.missed_entries, kept.modes);
  archive(state.changes, state.strictness, state.reviewed, state.reviewed_steps, state.window_weight);
  archive(state.light.field, state.light.turning, state.light.pump, state.light.weight);
  archive.spread(cells, state.carriers);
  archive.spread(cells, state.window_carriers);
  archive.spread(cells, state.mean_carriers);
  ShortcutSummary& summary = state.summary;
  archive(summary.states, summary.columns, summary.points, summary.most_states, summary.admitted, summary.state_error,
          summary.point_error, summary.largest_error);
}

}  // namespace

void transfer(Archive& archive, const Layout& cells, RunState& run) {
  archive(run.d0, run.time, run.step, run.steps, run.end, run.round, run.irregular_intensity);
  LaserState& laser = run.laser;
  archive(laser.a, laser.p, laser.inversion_overlaps);
  archive.spread(cells, laser.inversion);
  archive.spread(cells, laser.polarization);
  archive(run.trace.interval, run.trace.intensity, run.trace.output, run.trace.states);
  transfer_window(archive, cells, run.window);
  Ringing& ringing = run.ringing;
  archive(ringing.filter, ringing.times, ringing.levels, ringing.seen, ringing.scale, ringing.turn_times,
          ringing.turn_levels);
  if (archive.version() >= 3) transfer_shortcuts(archive, cells, run.shortcuts);
}

void transfer(Archive& archive, const Layout& cells, HeldDiffusion& diffusion) {
  archive.spread(cells, diffusion.flow);
  archive.spread(cells, diffusion.carriers);
}

}  // namespace cflase
