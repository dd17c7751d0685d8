#include <fmt/format.h>

#include <algorithm>

#include "dynamics/line_sources.hpp"
#include "study/estimates.hpp"
#include "study/mean_fields.hpp"
#include "study/pump_runs.hpp"
#include "study/sector_columns.hpp"
#include "study/stages.hpp"
#include "study/steady_states.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"

namespace cflase {
namespace {

/// Of a step. Errors far below the noise would only cost time.
constexpr double kNoisyTolerance = 1e-4;

EvolveOptions evolve_options(const Case& input, const MeshModel& built) {
  const Case::Evolve& given = input.evolve;
  const Index states = built.model.rates.size();
  if (std::ssize(given.initial) > states) {
    throw InputError(
        fmt::format("{}: that is {} amplitudes, but the basis has {} states. Give fewer, or raise basis.count.",
                    input.cite("evolve.initial"), given.initial.size(), states));
  }
  EvolveOptions options;
  options.form = static_cast<Form>(given.form);
  if (given.precision != Case::Precision::kAuto)
    options.precision = given.precision == Case::Precision::kSingle ? Precision::kSingle : Precision::kDouble;
  options.tolerance = given.tolerance.value_or(given.noise ? kNoisyTolerance : options.tolerance);
  options.noise = given.noise;
  const bool all = given.shortcuts == Case::Shortcuts::kAll;
  options.shortcuts = {all || given.shortcuts == Case::Shortcuts::kStates,
                       all || given.shortcuts == Case::Shortcuts::kPoints, given.shortcut_tolerance,
                       built.overlap_error};
  options.duration = given.duration;
  options.window = given.window;
  options.sweep = static_cast<Sweep>(given.sweep);
  options.initial = given.initial;
  options.seed = given.seed;
  if (input.pump.modulation)
    options.modulation = [scale = *input.pump.modulation](double time) { return scale.at_time(time); };
  for (const Case::StatePair pair : given.record.value_or(std::vector<Case::StatePair>{{1, 1}, {1, 2}, {2, 2}})) {
    if (std::max(pair.m, pair.n) <= states) {
      options.inversion_entries.push_back({pair.m - 1, pair.n - 1});
    } else if (given.record) {
      throw InputError(fmt::format("{}: the basis has only {} states. Name states from 1 to {}.",
                                   input.cite("evolve.record"), states, states));
    }
  }
  return options;
}

/// Writes each pump's result as it comes.
class EvolveReport {
 public:
  EvolveReport(Study& study, const TimeModel& time, const EvolveOptions& options, const std::vector<PumpValue>& pumps)
      : study_(study),
        time_(time),
        options_(options),
        states_(study.table("evolve.csv",
                            {"d0", "beta", "direction", "regime", "state", "intensity", "swing", "frequency"},
                            with_noise(sector_columns(study.input), {"seed"}))),
        lines_(study.table("lines.csv", {"d0", "beta", "direction", "frequency", "intensity", "output"},
                           with_noise(study.output_columns(), {"seed", "linewidth", "linewidth_error"}))),
        trace_(study.table("trace.csv", {"d0", "beta", "direction", "time", "intensity", "output"},
                           with_noise({}, {"seed"}))),
        relaxation_(study.table("relaxation.csv", {"d0", "beta", "direction", "frequency", "damping"})) {
    for (const PumpValue& pump : pumps) study.lines[Command::kEvolve].push_back({pump, {}});
    if (options.noise) {
      spectrum_.emplace(study.table(
          "spectrum.csv", {"d0", "beta", "direction", "seed", "frequency", "intensity_density", "output_density"}));
    }
  }

  void add(const PumpResult& result) {
    auto& summaries = study_.lines[Command::kEvolve];
    PumpSummary& summary = *std::find_if(summaries.begin(), summaries.end(),
                                         [&](const PumpSummary& other) { return other.pump.d0 == result.d0; });
    const std::string direction = options_.sweep == Sweep::kIndependent ? "independent"
                                  : result.downward                     ? "down"
                                                                        : "up";
    const Emitter emitter{"evolve", fmt::format("/evolve/{}", ++count_), result.d0, summary.pump.beta, direction};
    const std::vector<LineSummary> lines = write_lines(emitter, result);
    write_tables(emitter, result);
    store_series(emitter.group, result);
    if (Plot* plot = study_.plot()) {
      plot->add_values(emitter.group + "/mean_intensity", mean_intensity(time_.built, result, plot->points()));
      plot->add_values(emitter.group + "/inversion", mean_inversion(study_.wave(), time_.built, result, plot->points(),
                                                                    study_.wave().discretization.order));
    }
    study_.results.set_attribute(emitter.group, "direction", direction);
    study_.results.set_attribute(emitter.group, "regime", regime_name(result.regime));
    study_.results.flush();
    note_run(result);
    study_.say_lines({summary.pump, lines},
                     fmt::format("{}{}, ", result.downward ? "downward, " : "", regime_name(result.regime)));
    if (result.relaxation) {
      study_.say(fmt::format("    relaxation oscillation at {}, damped at {}",
                             show_beat(result.relaxation->frequency, 5), show_rate(result.relaxation->damping, 4)));
    }
    if (options_.noise) report_noise(emitter, result);
    if (!result.downward) summary.lines = lines;
  }

 private:
  /// A table's columns or a row's cells, with those that only a run with noise has.
  template <class Entry = std::string>
  [[nodiscard]] std::vector<Entry> with_noise(std::vector<Entry> entries, const std::vector<Entry>& more) const {
    if (options_.noise) entries.insert(entries.end(), more.begin(), more.end());
    return entries;
  }

  void report_noise(const Emitter& at, const PumpResult& result) {
    const SpectralDensity& spectrum = result.spectrum;
    CsvTable::Rows rows;
    for (std::size_t k = 0; k < spectrum.frequency.size(); ++k)
      rows.push_back({at.d0, at.beta, at.direction, std::to_string(result.seed), spectrum.frequency[k],
                      spectrum.intensity[k], spectrum.output[k]});
    if (spectrum_) spectrum_->add(rows);
    study_.results.set_attribute(at.group, "seed", std::to_string(result.seed));

    if (result.seed == options_.seed) widths_.clear();
    const auto strongest = std::ranges::max_element(result.lines, {}, &Line::intensity);
    if (strongest == result.lines.end()) return;
    if (strongest->linewidth) {
      widths_.push_back({*strongest->linewidth, strongest->linewidth_error.value_or(0)});
    } else if (result.regime == Regime::kSingle) {
      study_.warn({fmt::format(
          "At {}, the window of {} is too short for a linewidth, which needs some hundred periods of the relaxation "
          "oscillation. Raise evolve.duration, or take it from salt.",
          show_pump(result.d0), show_time(result.window, 3))});
    }
    if (study_.input.evolve.runs == 1 || std::ssize(widths_) < study_.input.evolve.runs) return;
    double total = 0;
    double variance = 0;
    for (const auto& [width, error] : widths_) {
      total += width;
      variance += error * error;
    }
    const auto runs = static_cast<double>(widths_.size());
    study_.say(fmt::format("  Over {} runs, the strongest line has a width of {} +- {}.", widths_.size(),
                           show_width(total / runs), show_width(std::sqrt(variance) / runs, 2)));
  }

  std::vector<LineSummary> write_lines(Emitter emitter, const PumpResult& result) {
    const std::vector<Line> whole = completed_lines(time_.built.model, result.d0, result.lines);
    Matrix coefficients(time_.built.span.cols(), whole.size());
    for (Index j = 0; j < coefficients.cols(); ++j) coefficients.col(j) = whole[j].b;
    Fields fields(time_.built.span.rows(), 0);
    std::vector<LineSummary> lines;
    CsvTable::Rows rows;
    for (const Line& line : whole) {
      const MixedField field = time_.built.field(line.b);
      append_columns(fields, field.parts);
      emitter.sectors.insert(emitter.sectors.end(), field.sectors.begin(), field.sectors.end());
      emitter.lines.resize(emitter.sectors.size(), std::ssize(lines));
      LineSummary summary = study_.summarise_parts(line.frequency, line.intensity, field);
      summary.linewidth = line.linewidth;
      summary.linewidth_error = line.linewidth_error;
      lines.push_back(summary);
      rows.push_back(with_noise<Value>(
          study_.with_output_cells(
              {emitter.d0, emitter.beta, emitter.direction, line.frequency, line.intensity, summary.output}, summary),
          {std::to_string(result.seed), line.linewidth, line.linewidth_error}));
    }
    lines_.add(rows);
    study_.store_lines(emitter, lines, fields);
    study_.results.write(emitter.group + "/coefficients", coefficients.transpose());
    return lines;
  }

  void write_tables(const Emitter& at, const PumpResult& result) {
    CsvTable::Rows states;
    for (const StateSummary& state : result.states) {
      const auto known = [&](double value) { return state.stepped || !options_.noise ? Value(value) : Value(); };
      states.push_back(with_noise<Value>(
          with_sector_cells({at.d0, at.beta, at.direction, regime_name(result.regime), states.size() + 1,
                             known(state.intensity), known(state.swing), known(state.frequency)},
                            study_.input, time_.basis.sector_of(std::ssize(states))),
          {std::to_string(result.seed)}));
    }
    states_.add(states);
    const Trace& trace = result.trace;
    CsvTable::Rows samples;
    for (std::size_t i = 0; i < trace.intensity.size(); ++i) {
      const double time = static_cast<double>(i) * trace.interval;
      samples.push_back(with_noise<Value>({at.d0, at.beta, at.direction, time, trace.intensity[i], trace.output[i]},
                                          {std::to_string(result.seed)}));
    }
    trace_.add(samples);
    if (result.relaxation)
      relaxation_.add({{at.d0, at.beta, at.direction, result.relaxation->frequency, result.relaxation->damping}});
  }

  void store_series(const std::string& group, const PumpResult& result) {
    ResultsFile& results = study_.results;
    const auto times = [](Index count, double start, double interval) {
      return RealVector(RealVector::LinSpaced(count, start, start + static_cast<double>(count - 1) * interval));
    };
    const Samples& samples = result.samples;
    results.write(group + "/window/time", times(samples.values.rows(), samples.start, samples.interval));
    results.write_rows(group + "/window/amplitudes", samples.values.transpose());
    results.write(group + "/window/inversion", result.inversion_entries.transpose());
    Eigen::MatrixXi pairs(options_.inversion_entries.size(), 2);
    for (Index j = 0; j < pairs.rows(); ++j)
      pairs.row(j) << static_cast<int>(options_.inversion_entries[j][0]) + 1,
          static_cast<int>(options_.inversion_entries[j][1]) + 1;
    results.write(group + "/window/pairs", pairs);
    results.write(group + "/spectrum/detuning", result.spectra.detuning);
    results.write_rows(group + "/spectrum/amplitudes", result.spectra.a.transpose());
    results.write(group + "/spectrum/inversion", result.spectra.inversion_entries.transpose());
    const Trace& trace = result.trace;
    const auto count = std::ssize(trace.intensity);
    results.write(group + "/trace/time", times(count, 0, trace.interval));
    results.write(group + "/trace/intensity", trace.intensity);
    results.write(group + "/trace/output", trace.output);
    results.write(group + "/trace/states",
                  Eigen::Map<const RealMatrix>(trace.states.data(), std::ssize(result.states), count));
  }

  void note_run(const PumpResult& result) {
    RunRecord& record = study_.record;
    const bool grid = result.form == Form::kGrid;
    const char* precision = result.precision == Precision::kSingle ? "single" : "double";
    const std::string entry = fmt::format("/evolve/pumps/{}/", count_ - 1);
    record.set("/evolve/form", grid ? "grid" : "tensor");
    record.set("/evolve/simd", grid ? Value(result.simd_target) : Value());
    record.set("/evolve/precision", precision);
    record.set("/evolve/scheme", result.scheme);
    record.set(entry + "d0", result.d0);
    record.set(entry + "regime", regime_name(result.regime));
    record.set(entry + "duration", result.duration);
    record.set(entry + "window", result.window);
    record.set(entry + "steps", result.steps);
    record.set(entry + "line_floor", result.line_floor);
    if (const std::optional<ShortcutSummary>& kept = result.shortcuts) {
      for (const auto& [name, count] : {std::pair{"states", kept->states},
                                        {"most_states", kept->most_states},
                                        {"admitted", kept->admitted},
                                        {"columns", kept->columns},
                                        {"points", kept->points}})
        record.set(entry + "shortcuts/" + name, count);
      record.set(entry + "shortcuts/state_error", kept->state_error);
      record.set(entry + "shortcuts/point_error", kept->point_error);
      record.set(entry + "shortcuts/largest_error", kept->largest_error);
    }
    study_.warn(result.warnings);
    if (count_ == 1)
      study_.say(grid ? fmt::format("Time domain, in the grid form on {} with a table in {} precision:",
                                    result.simd_target, precision)
                      : "Time domain, in the tensor form:");
  }

  Study& study_;
  const TimeModel& time_;
  const EvolveOptions& options_;
  CsvTable states_;
  CsvTable lines_;
  CsvTable trace_;
  CsvTable relaxation_;
  std::optional<CsvTable> spectrum_;
  std::vector<std::array<double, 2>> widths_;  ///< of this pump's runs so far, with their errors
  int count_ = 0;
};

}  // namespace

void run_evolve(Study& study) {
  const TimeModel& time = study.time_model();
  const std::vector<PumpValue> pumps = study.pumps(time.threshold);
  const EvolveOptions options = evolve_options(study.input, time.built);
  if (study.input.evolve.estimates) judge_model(study, time, distinct_levels(pumps).back());
  ErrorEstimates estimates(time);
  std::vector<std::optional<std::vector<Line>>> starts;
  if (study.input.evolve.start == Case::Start::kSalt) starts = salt_starts(study, time);
  {
    const auto stage = study.record.stage("evolve");
    EvolveReport report(study, time, options, pumps);
    run_pumps(study, time, options, pumps, starts, [&](const PumpResult& result) {
      report.add(result);
      estimates.add(result);
    });
  }
  if (!study.input.evolve.estimates) return;
  study.checkpoints.stop_if_due();
  estimates.report(study);
}

}  // namespace cflase
