#pragma once

#include "dynamics/evolve.hpp"
#include "study/study.hpp"

/// The runs of evolve, with their checkpoints. Everything here is collective.
namespace cflase {

/// Runs the sweep, and hands over each result in order. A pump that a checkpoint holds goes on from there, or only
/// gives its result again. With pump.groups, the pumps first run side by side, and then all ranks read their ends.
void run_pumps(Study& study, const TimeModel& time, EvolveOptions options, const std::vector<PumpValue>& pumps,
               const std::vector<std::optional<std::vector<Line>>>& starts,
               const std::function<void(const PumpResult&)>& deliver);

}  // namespace cflase
