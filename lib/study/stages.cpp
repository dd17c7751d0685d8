#include "study/stages.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "modes/clusters.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

std::string columns_of(const LineSummary* line) {
  return line != nullptr ? fmt::format("{:14.8f} {:12.6g}", line->frequency, line->intensity)
                         : fmt::format("{:>14} {:>12}", "-", "-");
}

/// Pairs each SALT line with the nearest unpaired line of evolve, the strongest first.
void compare_lines(const Study& study, const PumpSummary& steady, const PumpSummary& evolved) {
  study.say(fmt::format("  d0 = {:.6g} in salt and {:.6g} in evolve", steady.pump.d0, evolved.pump.d0));
  std::vector<LineSummary> left = evolved.lines;
  const std::vector<LineSummary>& lines = steady.lines;
  for (const Index j : sorted_by(std::ssize(lines), [&](Index k) { return -lines[k].intensity; })) {
    const auto apart = [&](const LineSummary& other) { return std::abs(other.frequency - lines[j].frequency); };
    const auto twin =
        std::min_element(left.begin(), left.end(), [&](const auto& a, const auto& b) { return apart(a) < apart(b); });
    const bool paired = twin != left.end() && std::none_of(lines.begin(), lines.end(), [&](const LineSummary& rival) {
                          return std::abs(rival.frequency - twin->frequency) < 0.5 * apart(*twin);
                        });
    const std::string change =
        paired ? fmt::format(" {:+9.2f}%", 100 * (twin->intensity / lines[j].intensity - 1)) : "";
    study.say(fmt::format("    {}   {}{}", columns_of(&lines[j]), columns_of(paired ? &*twin : nullptr), change));
    if (paired) left.erase(twin);
  }
  for (const LineSummary& line : left) study.say(fmt::format("    {}   {}", columns_of(nullptr), columns_of(&line)));
}

void compare_stages(const Study& study) {
  if (!study.lines.contains(Command::kSalt) || !study.lines.contains(Command::kEvolve)) return;
  study.say(fmt::format("Lines side by side:\n    {:>14} {:>12}   {:>14} {:>12}", "salt frequency", "intensity",
                        "evolve", "intensity"));
  const auto& steady = study.lines.at(Command::kSalt);
  const auto& evolved = study.lines.at(Command::kEvolve);
  for (std::size_t i = 0; i < std::min(steady.size(), evolved.size()); ++i) compare_lines(study, steady[i], evolved[i]);
}

}  // namespace

void run_command(MPI_Comm comm, const CommandLine& command_line, const std::vector<std::string>& command) {
  std::string text;
  on_root(comm, [&] { text = read_case_text(command_line.case_file); });
  broadcast(comm, text);
  Case input = parse_case(text, command_line.case_file, command_line);
  if (command_line.command == Command::kCheck) {
    check_case(comm, std::move(input));
    return;
  }
  Study study(comm, std::move(input), command_line, command);
  try {
    for (const Command stage : study.input.stages(command_line.command)) {
      if (stage == Command::kModes) study.cf_states();
      if (stage == Command::kThresholds) run_thresholds(study);
      if (stage == Command::kSalt) run_salt(study);
      if (stage == Command::kEvolve) run_evolve(study);
      if (stage == Command::kStability) run_stability(study);
    }
    compare_stages(study);
    study.finish();
  } catch (const std::exception& error) {
    study.record.fail(error.what());
    throw;
  }
}

}  // namespace cflase
