#include "study/pump_runs.hpp"

#include <fmt/format.h>

#include <bit>

#include "carriers/active_medium.hpp"
#include "dynamics/regroup.hpp"
#include "support/progress.hpp"
#include "support/random.hpp"
#include "support/rank_group.hpp"
#include "support/stop.hpp"

namespace cflase {
namespace {

struct PumpTask {
  Part part;
  double d0 = 0;
  const std::vector<Line>* near = nullptr;
  const LaserState* carried = nullptr;
  std::uint64_t seed = 0;
  bool downward = false;
};

/// What a run's checkpoint starts with.
struct RunHeading {
  bool ended = false;
  double end = 0;
  Form form = Form::kAutomatic;

  void transfer(Archive& archive) { archive(ended, end, form); }
};

std::optional<RunHeading> saved_heading(Checkpoints& checkpoints, const Part& part) {
  std::optional<RunHeading> heading;
  checkpoints.load(part, [&](Archive& archive) { heading.emplace().transfer(archive); });
  return heading;
}

Part sweep_part(std::size_t place, double d0, Stamp before) {
  return {fmt::format("sweep_at_{}", place + 1), mix(before, std::bit_cast<std::uint64_t>(d0))};
}

/// An Evolver whose runs are saved.
class PumpRunner {
 public:
  PumpRunner(const Model& model, Layout cells, const EvolveOptions& options, Checkpoints& checkpoints)
      : evolver_(model, options),
        cells_(std::move(cells)),
        duration_(options.duration),
        checkpoints_(&checkpoints),
        diffuses_(model.medium && model.medium->diffusion.is_present()) {}

  /// `on_step` hears of the fraction done. Returns the stamp of the run's end too.
  std::pair<PumpResult, Stamp> run(const PumpTask& task, const std::function<void(double)>& on_step) {
    evolver_.use_seed(task.seed);
    RunState run;
    bool ended = false;
    const Contents contents = [&](Archive& archive) {
      RunHeading heading{ended, run.end, run.laser.inversion_overlaps.size() > 0 ? Form::kTensor : Form::kGrid};
      heading.transfer(archive);
      ended = heading.ended;
      transfer(archive, cells_, run);
      if (diffuses_) transfer(archive, cells_, run.laser.diffusion);
    };
    std::optional<Stamp> stamp = checkpoints_->load(task.part, contents);
    if (!stamp || run.end != duration_.value_or(run.end)) {
      checkpoints_->stop_if_due();
      ended = false;
      run = stamp ? prolonged(task, std::move(run)) : begin(task);
    }
    const auto save_end = [&] {
      if (!std::exchange(ended, true)) stamp = checkpoints_->save(task.part, contents);
    };
    while (true) {
      if (std::optional<PumpResult> result = evolver_.advance(run, save_end))
        return {std::move(*result), stamp.value_or(0)};
      ended = false;
      on_step(evolver_.fraction_done(run));
      checkpoints_->pause(task.part, contents);
    }
  }

 private:
  [[nodiscard]] RunState begin(const PumpTask& task) const {
    if (task.carried != nullptr) return evolver_.begin(task.d0, *task.carried);
    return task.near != nullptr ? evolver_.begin_near(task.d0, *task.near) : evolver_.begin(task.d0);
  }

  /// The window of a longer run has other times. If one of them has passed, the run starts again.
  [[nodiscard]] RunState prolonged(const PumpTask& task, RunState shorter) const {
    RunState longer = begin(task);
    if (longer.window.a.start <= shorter.time) return longer;
    shorter.end = longer.end;
    shorter.window = std::move(longer.window);
    shorter.shortcuts.window_carriers.setZero();
    shorter.shortcuts.window_weight = shorter.shortcuts.summary.state_error = shorter.shortcuts.summary.point_error = 0;
    return shorter;
  }

  Evolver evolver_;
  Layout cells_;
  std::optional<double> duration_;
  Checkpoints* checkpoints_;
  bool diffuses_;
};

/// Takes the runs to their ends, and leaves those in the checkpoints.
void run_in_groups(Study& study, const Model& model, const Layout& cells, const EvolveOptions& options,
                   const std::vector<PumpTask>& tasks) {
  const int groups = std::min(study.input.pump.groups, static_cast<int>(tasks.size()));
  if (groups < 2) return;
  study.checkpoints.stop_if_due();
  study.say(fmt::format("{} {} in {} groups of ranks.", tasks.size(),
                        study.input.evolve.runs > 1 ? "runs go side by side" : "pumps run", groups));
  study.record.set("/evolve/groups", groups);
  const RankGroup group(study.comm, groups);
  const GroupModel own = regroup(model, cells, group.comm);
  Checkpoints checkpoints = study.checkpoints.for_group(group.comm);
  Progress progress(study.comm, "evolve");
  const double rounds = std::ceil(static_cast<double>(tasks.size()) / groups);
  bool stopped = false;
  try {
    PumpRunner runner(own.model, own.cells, options, checkpoints);
    double done = 0;
    for (std::size_t i = group.number; i < tasks.size(); i += groups, ++done)
      runner.run(tasks[i], [&](double fraction) { progress.update((done + fraction) / rounds); });
  } catch (const Stopped&) {
    stopped = true;
  } catch (const std::runtime_error&) {
    // All ranks meet the error again when they come to this pump, after the results before it are written.
    if (!all_ranks_arrive(group.meeting)) throw;
  }
  if (on_any_rank(study.comm, stopped)) study.checkpoints.stop();
  for (const PumpTask& task : tasks) study.checkpoints.note_saved(task.part);
}

}  // namespace

void run_pumps(Study& study, const TimeModel& time, EvolveOptions options, const std::vector<PumpValue>& pumps,
               const std::vector<std::optional<std::vector<Line>>>& starts,
               const std::function<void(const PumpResult&)>& deliver) {
  const MeshModel& built = time.built;
  const Layout cells = built.grid_cells();
  const std::vector<SweepPoint> points = sweep_points(pump_levels(pumps), options.sweep);
  std::vector<PumpTask> tasks;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::vector<Line>* near = i < starts.size() && starts[i] ? &*starts[i] : nullptr;
    for (int k = 0; k < study.input.evolve.runs; ++k) {
      const std::string name = part_at("evolve", points[i].d0) + (k > 0 ? fmt::format("_run_{}", k + 1) : "");
      tasks.push_back({{name, time.stamp}, points[i].d0, near, nullptr, options.seed + k, points[i].downward});
    }
  }

  if (options.sweep != Sweep::kIndependent) tasks[0].part = sweep_part(0, tasks[0].d0, time.stamp);

  // A run goes on in the form that it has, whichever seems cheaper now.
  for (std::size_t i = 0; i < tasks.size() && options.form == Form::kAutomatic; ++i)
    options.form = saved_heading(study.checkpoints, tasks[i].part).value_or(RunHeading()).form;
  if (study.input.pump.groups > 1) {
    std::set<std::string> seen;
    std::vector<PumpTask> open;
    for (const PumpTask& task : tasks) {
      const RunHeading saved = saved_heading(study.checkpoints, task.part).value_or(RunHeading());
      const bool has_ended = saved.ended && saved.end == options.duration.value_or(saved.end);
      if (seen.insert(task.part.name).second && !has_ended) open.push_back(task);
    }
    run_in_groups(study, built.model, cells, options, open);
  }

  PumpRunner runner(built.model, cells, options, study.checkpoints);
  Progress progress(study.comm, "evolve");
  LaserState carried;
  Stamp before = 0;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    PumpTask& task = tasks[i];
    if (options.sweep != Sweep::kIndependent && i > 0) {
      task.part = sweep_part(i, task.d0, before);
      task.carried = &carried;
    }
    auto [result, stamp] = runner.run(task, [&](double fraction) {
      progress.update((static_cast<double>(i) + fraction) / static_cast<double>(tasks.size()));
    });
    result.downward = task.downward;
    progress.clear();
    deliver(result);
    carried = std::move(result.final_state);
    before = stamp;
  }
}

}  // namespace cflase
