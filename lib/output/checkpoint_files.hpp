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

/// Moves the latest files of the parts that are kept to stored/, and removes all others.
void put_checkpoints_away(const std::filesystem::path& folder, const std::set<std::string>& kept);

}  // namespace cflase
