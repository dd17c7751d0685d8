#include "study/window_groups.hpp"

#include <fmt/format.h>

#include <bit>

#include "fem/layouts.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// The windows of a smaller problem are too quick to be worth another mesh, or a file.
constexpr double kFewestUnknownsOfWindows = 1e4;

/// The name outlasts the rounding that differs between rank counts. Its place tells a very narrow window from the next.
Part window_part(const std::string& search, std::size_t place, const std::vector<double>& numbers) {
  std::uint64_t key = place;
  for (const double number : numbers) key = mix(key, std::bit_cast<std::uint32_t>(static_cast<float>(number)));
  return {fmt::format("window_at_{}_{:016x}", search, key)};
}

}  // namespace

int window_group_count(int ranks, int dimension, double unknowns, Index windows) {
  if (unknowns < kFewestUnknownsOfWindows) return 1;
  // Two ranks do a window together about as fast as two apart, in half the memory. But a line has a band LU on one.
  const double fewest = dimension == 1 ? 1 : 2;
  const double ranks_of_each = std::max(fewest, std::ceil(unknowns / (dimension == 3 ? 2e4 : 5e4)));
  return static_cast<int>(std::max(1.0, std::min(ranks / ranks_of_each, static_cast<double>(windows))));
}

std::vector<SectorFindings> WindowGroups::run(const WaveOperator& wave, const std::string& search,
                                              const std::vector<std::vector<double>>& windows, const Work& work,
                                              const Fields& given) {
  const MPI_Comm comm = wave.comm();
  const auto unknowns = static_cast<double>(wave.space.total());
  PetscInt asked = window_group_count(rank_count(comm), wave.mesh().dimension, unknowns, std::ssize(windows));
  PetscBool is_asked = PETSC_FALSE;
  check(PetscOptionsGetInt(nullptr, nullptr, "-window_groups", &asked, &is_asked));
  if (unknowns < kFewestUnknownsOfWindows && is_asked == PETSC_FALSE)
    return WindowRunner::run(wave, search, windows, work, given);

  const int count = std::clamp(static_cast<int>(asked), 1, rank_count(comm));
  const SectorGroups& groups = groups_.try_emplace(count, wave, remesh_, count).first->second;
  most_groups_ = std::max(most_groups_, groups.count());
  std::optional<Checkpoints> of_group;
  int restored = 0;
  bool has_saved = false;
  bool must_stop = false;
  const auto saved_work = [&](const WaveOperator& own, std::size_t window, const Fields& fields) {
    SectorFindings found{{}, Fields(own.space.owned(), 0), {}};
    const Contents contents = [&](Archive& archive) {
      archive(found.values, found.warnings);
      archive.spread(unknown_layout(own.space), found.fields);
    };
    const Part part = window_part(search, window, windows[window]);
    if (!of_group) of_group = checkpoints_->for_group(own.comm());
    // Groups can only stop together, so one that must leaves its windows undone until they meet.
    must_stop = must_stop || of_group->is_stop_due();
    if (must_stop) return found;
    if (of_group->load(part, contents)) {
      restored += is_root(own.comm()) ? 1 : 0;
      found.fields.conservativeResize(own.space.owned(), Eigen::NoChange);
      return found;
    }
    found = work(own, window, fields);
    of_group->save(part, contents);
    has_saved = true;
    return found;
  };
  std::vector<SectorFindings> findings = groups.run_tasks(search, windows.size(), saved_work, given);
  restored_ += sum(comm, restored);
  if (on_any_rank(comm, has_saved)) checkpoints_->note_saved({"window"});
  if (on_any_rank(comm, must_stop)) checkpoints_->stop();
  return findings;
}

void WindowGroups::finish(const std::string& search) {
  groups_.clear();
  checkpoints_->discard("window_at_" + search);
}

}  // namespace cflase
