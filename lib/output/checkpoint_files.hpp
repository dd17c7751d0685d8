#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

/// Where the parts of a run's checkpoint lie in its folder. Nothing here is collective.
namespace cflase {

/// The files that may hold one part, such as "states" or "salt".
struct CheckpointFiles {
  CheckpointFiles(const std::filesystem::path& folder, const std::string& part);

  /// Those that exist, the newest first.
  [[nodiscard]] std::vector<std::filesystem::path> existing() const;
  /// Makes the draft the latest, and the latest the previous. Killed at any moment, it leaves one of them whole.
  void publish() const;

  std::filesystem::path draft;
  std::filesystem::path latest;    ///< checkpoint.PART.h5
  std::filesystem::path previous;  ///< checkpoint.PART.previous.h5
  std::filesystem::path stored;    ///< stored/PART.h5, once the run has ended
};

/// The parts that have a file or a draft in the folder.
std::set<std::string> checkpoint_parts(const std::filesystem::path& folder);

/// Moves the newest file of each part to stored/, and removes the others.
void put_checkpoints_away(const std::filesystem::path& folder);

void remove_checkpoints(const std::filesystem::path& folder);

/// Renames a file that cannot be read, so that it is out of the way but can be put back until the run is complete.
void set_aside(const std::filesystem::path& file);

}  // namespace cflase
