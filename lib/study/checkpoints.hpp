#pragma once

#include <set>

#include "config/case.hpp"
#include "output/record.hpp"
#include "support/archive.hpp"

namespace cflase {

/// The checksum of a saved part.
using Stamp = std::uint64_t;

/// A piece of work with a checkpoint file of its own, so that finished work is written once.
struct Part {
  std::string name;
  Stamp base = 0;  ///< of what it was computed from. A file with another base is out of date
};

/// The name of a part that belongs to one pump.
std::string part_at(std::string_view kind, double d0);

/// Saves and restores a run's parts, and stops the run on a signal or near its wall time. All is collective.
class Checkpoints {
 public:
  /// `clock` has run since the start of the job.
  Checkpoints(MPI_Comm comm, std::filesystem::path folder, Identity identity, const Case::Checkpoint& rules,
              const Timer& clock);

  /// The same for a group of the ranks, which works on parts of its own.
  [[nodiscard]] Checkpoints for_group(MPI_Comm group) const;

  /// Takes note of a part that a group has saved.
  void note_saved(const Part& part) { written_.insert(part.name); }

  /// Reads the newest good file of the part. Without one, it returns nothing and leaves `contents` alone.
  std::optional<Stamp> load(const Part& part, const Contents& contents);
  /// The same from another run's folder, whose identity goes to `check` first.
  std::optional<Stamp> load_from(const std::filesystem::path& folder, const std::string& name,
                                 const std::function<void(const Identity&)>& check, const Contents& contents) const;
  /// Saves a part whose work is done.
  Stamp save(const Part& part, const Contents& contents);
  /// Loads the part, or else computes and saves it.
  Stamp obtain(const Part& part, const Contents& contents, const std::function<void()>& compute);

  /// Removes the parts whose names start so.
  void discard(const std::string& prefix) const;

  /// Call it between steps. It saves the part if that is due, and then throws Stopped if the run must stop.
  void pause(const Part& part, const Contents& contents);
  /// Call it before a long step. It throws Stopped if the run must stop.
  void stop_if_due();
  [[nodiscard]] bool is_stop_due() const;
  /// Throws Stopped.
  [[noreturn]] void stop();

  /// Puts the parts into stored/.
  void finish() const;

  /// The parts that load() has found, and this job had not written.
  [[nodiscard]] const std::set<std::string>& restored() const { return restored_; }
  /// About damaged files.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  Stamp write(const Part& part, const Contents& contents);
  [[nodiscard]] bool is_near_walltime(double next_step) const;

  MPI_Comm comm_;
  std::filesystem::path folder_;
  Identity identity_;
  Case::Checkpoint rules_;
  Timer clock_;
  Timer since_checkpoint_;
  Timer since_pause_;
  std::string pausing_;  ///< the part of the last pause
  double longest_step_ = 0;
  double longest_write_ = 0;
  std::string last_done_;
  std::set<std::string> written_;
  std::set<std::string> restored_;
  std::vector<std::string> warnings_;
};

}  // namespace cflase
