#include "study/checkpoints.hpp"

#include <fmt/format.h>

#include <csignal>

#include "output/checkpoint_files.hpp"
#include "output/snapshot.hpp"
#include "study/identity.hpp"
#include "support/stop.hpp"

namespace cflase {
namespace {

/// Each file starts with whose it is.
void transfer_heading(Archive& archive, Identity& identity, Stamp& base) {
  std::vector<std::pair<std::string, std::string>> entries(identity.begin(), identity.end());
  archive.each(entries, [&](auto& entry) { archive(entry.first, entry.second); });
  archive(base);
  identity = {entries.begin(), entries.end()};
}

/// As rank 0 sees them, the newest first.
std::vector<std::filesystem::path> files_of(MPI_Comm comm, const std::filesystem::path& folder,
                                            const std::string& name) {
  std::vector<std::filesystem::path> files;
  on_root(comm, [&] { files = CheckpointFiles(folder, name).existing(); });
  files.resize(maximum(comm, files.size()));
  for (auto& file : files) {
    std::string text = file.string();
    broadcast(comm, text);
    file = text;
  }
  return files;
}

}  // namespace

std::string part_at(std::string_view kind, double d0) { return fmt::format("{}_at_{}", kind, d0); }

Checkpoints::Checkpoints(MPI_Comm comm, std::filesystem::path folder, Identity identity, const Case::Checkpoint& rules,
                         const Timer& clock)
    : comm_(comm), folder_(std::move(folder)), identity_(std::move(identity)), rules_(rules), clock_(clock) {}

Checkpoints Checkpoints::for_group(MPI_Comm group) const {
  Checkpoints copy = *this;
  copy.comm_ = group;
  return copy;
}

std::optional<Stamp> Checkpoints::load(const Part& part, const Contents& contents) {
  for (const auto& file : files_of(comm_, folder_, part.name)) {
    bool fits = false;
    const std::optional<Stamp> stamp = read_snapshot(comm_, file, [&](Archive& archive) {
      Identity identity;
      Stamp base = 0;
      transfer_heading(archive, identity, base);
      fits = base == part.base && is_same_laser(identity, identity_);
      if (fits) contents(archive);
    });
    if (fits && !written_.contains(part.name)) restored_.insert(part.name);
    if (fits) return stamp;
    if (stamp) continue;
    warnings_.push_back(fmt::format("{} was damaged, so its work was done again.", file.string()));
    // In its place, it would push a good previous file out at the next checkpoint.
    on_root(comm_, [&] { set_aside(file); });
  }
  return std::nullopt;
}

std::optional<Stamp> Checkpoints::load_from(const std::filesystem::path& folder, const std::string& name,
                                            const std::function<void(const Identity&)>& check,
                                            const Contents& contents) const {
  for (const auto& file : files_of(comm_, folder, name)) {
    const std::optional<Stamp> stamp = read_snapshot(comm_, file, [&](Archive& archive) {
      Identity identity;
      Stamp base = 0;
      transfer_heading(archive, identity, base);
      check(identity);
      contents(archive);
    });
    if (stamp) return stamp;
  }
  return std::nullopt;
}

Stamp Checkpoints::write(const Part& part, const Contents& contents) {
  const Timer timer;
  const CheckpointFiles files(folder_, part.name);
  const Stamp stamp = write_snapshot(comm_, files.draft, [&](Archive& archive) {
    Stamp base = part.base;
    transfer_heading(archive, identity_, base);
    contents(archive);
  });
  on_root(comm_, [&] { files.publish(); });
  written_.insert(part.name);
  longest_write_ = std::max(longest_write_, timer.seconds());
  return stamp;
}

Stamp Checkpoints::save(const Part& part, const Contents& contents) {
  const Stamp stamp = write(part, contents);
  // Of the parts that are done, only the newest keeps its previous file.
  std::error_code missing;
  if (is_root(comm_) && !last_done_.empty() && last_done_ != part.name)
    std::filesystem::remove(CheckpointFiles(folder_, last_done_).previous, missing);
  last_done_ = part.name;
  return stamp;
}

Stamp Checkpoints::obtain(const Part& part, const Contents& contents, const std::function<void()>& compute) {
  if (const std::optional<Stamp> stamp = load(part, contents)) return *stamp;
  stop_if_due();
  compute();
  return save(part, contents);
}

void Checkpoints::discard(const std::string& prefix) const {
  on_root(comm_, [&] {
    std::error_code missing;
    for (const std::string& part : checkpoint_parts(folder_)) {
      if (!part.starts_with(prefix)) continue;
      const CheckpointFiles files(folder_, part);
      for (const auto& file : {files.draft, files.latest, files.previous}) std::filesystem::remove(file, missing);
    }
  });
}

bool Checkpoints::is_near_walltime(double next_step) const {
  if (!rules_.walltime) return false;
  const double margin = std::min(*rules_.walltime / 10, 60.0) + 2 * (next_step + longest_write_);
  return clock_.seconds() + margin >= *rules_.walltime;
}

void Checkpoints::pause(const Part& part, const Contents& contents) {
  longest_step_ = pausing_ == part.name ? std::max(longest_step_, since_pause_.seconds()) : 0;
  pausing_ = part.name;
  // The ranks' clocks differ, and a signal reaches them one by one.
  const bool must_stop = noted_signal() != 0 || is_near_walltime(longest_step_);
  const int urgency = maximum(comm_, must_stop ? 2 : since_checkpoint_.seconds() >= rules_.interval ? 1 : 0);
  if (urgency > 0) {
    write(part, contents);
    since_checkpoint_ = {};
  }
  if (urgency == 2) stop();
  since_pause_ = {};
}

void Checkpoints::stop_if_due() {
  if (is_stop_due()) stop();
}

bool Checkpoints::is_stop_due() const {
  // A job that requeued itself without having saved anything would do so for ever.
  return on_any_rank(comm_, noted_signal() != 0 || (!written_.empty() && is_near_walltime(0)));
}

void Checkpoints::stop() {
  // Exit status 3 promises a checkpoint, even before there is any work to put into one.
  if (!on_any_rank(comm_, is_root(comm_) && !checkpoint_parts(folder_).empty())) write({"case"}, [](Archive&) {});
  const int signal = maximum(comm_, noted_signal());
  const char* cause = signal == 0 ? "near checkpoint.walltime" : signal == SIGTERM ? "on SIGTERM" : "on SIGUSR1";
  throw Stopped(fmt::format("Stopped {} after {}, with a checkpoint in {}. The same command with --resume goes on.",
                            cause, format_duration(clock_.seconds()), folder_.string()));
}

void Checkpoints::finish() const {
  on_root(comm_, [&] { put_checkpoints_away(folder_); });
}

}  // namespace cflase
