#include "output/checkpoint_files.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "output/file.hpp"

namespace cflase {
namespace {

constexpr const char* kStoredFolder = "stored";
constexpr const char* kDamagedEnding = ".damaged";

/// A part's name is one of these, perhaps with "_at_" and a pump or a place. Other files are the user's, and are left
/// alone.
constexpr auto kPartKinds =
    std::to_array<std::string_view>({"case", "states", "corrected", "resonances", "thresholds", "model", "salt",
                                     "fixed_points", "evolve", "sweep", "stability", "window"});

bool is_part(std::string_view name) {
  return std::find(kPartKinds.begin(), kPartKinds.end(), name.substr(0, name.find("_at_"))) != kPartKinds.end();
}

void move_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code error;
  std::filesystem::rename(from, to, error);
  if (error && error != std::errc::no_such_file_or_directory) fail_to_write(to, error.value());
}

void remove_file(const std::filesystem::path& file) {
  std::error_code error;
  std::filesystem::remove(file, error);
  if (error && error != std::errc::not_a_directory) fail_to_write(file, error.value());
}

/// All but the newest good file.
void remove_spare_files(const CheckpointFiles& files) {
  std::error_code missing;
  if (std::filesystem::exists(files.latest, missing)) remove_file(files.previous);
  remove_file(files.draft);
  for (const auto& file : {files.latest, files.previous, files.stored}) remove_file(file.string() + kDamagedEnding);
}

void add_parts(const std::filesystem::path& folder, std::string_view prefix, std::string_view suffix,
               std::set<std::string>& parts) {
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder, missing)) {
    const std::filesystem::path& path = entry.path();
    const std::string name = (path.extension() == kDamagedEnding ? path.stem() : path.filename()).string();
    if (!name.starts_with(prefix) || !name.substr(prefix.size()).ends_with(suffix)) continue;
    const std::string part = name.substr(prefix.size(), name.size() - prefix.size() - suffix.size());
    if (is_part(part) && !part.ends_with(".previous")) parts.insert(part);
  }
}

}  // namespace

CheckpointFiles::CheckpointFiles(const std::filesystem::path& folder, const std::string& part)
    : latest(folder / ("checkpoint." + part + ".h5")),
      previous(folder / ("checkpoint." + part + ".previous.h5")),
      stored(folder / kStoredFolder / (part + ".h5")) {
  if (!is_part(part)) throw std::logic_error(part + " is missing from kPartKinds in output/checkpoint_files.cpp.");
  draft = draft_of(latest);
}

std::vector<std::filesystem::path> CheckpointFiles::existing() const {
  std::vector<std::filesystem::path> files{latest, previous, stored};
  std::error_code missing;
  std::erase_if(files, [&](const auto& file) { return !std::filesystem::exists(file, missing); });
  return files;
}

void CheckpointFiles::publish() const {
  move_file(latest, previous);
  std::error_code error;
  std::filesystem::rename(draft, latest, error);
  if (error) fail_to_write(latest, error.value());
}

std::set<std::string> checkpoint_parts(const std::filesystem::path& folder) {
  std::set<std::string> parts;
  add_parts(folder, "checkpoint.", ".h5", parts);
  add_parts(folder, "checkpoint.", ".previous.h5", parts);
  add_parts(folder, ".checkpoint.", ".h5.draft", parts);
  add_parts(folder / kStoredFolder, "", ".h5", parts);
  return parts;
}

void put_checkpoints_away(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directory(folder / kStoredFolder, error);
  if (error) fail_to_write(folder / kStoredFolder, error.value());
  remove_file(CheckpointFiles(folder, "case").latest);
  for (const std::string& part : checkpoint_parts(folder)) {
    const CheckpointFiles files(folder, part);
    remove_spare_files(files);
    for (const auto& file : {files.previous, files.latest}) move_file(file, files.stored);
  }
}

void remove_checkpoints(const std::filesystem::path& folder) {
  for (const std::string& part : checkpoint_parts(folder)) {
    const CheckpointFiles files(folder, part);
    remove_spare_files(files);
    for (const auto& file : files.existing()) remove_file(file);
  }
  rmdir((folder / kStoredFolder).c_str());  // which fails if the user keeps something there
}

void set_aside(const std::filesystem::path& file) { move_file(file, file.string() + kDamagedEnding); }

}  // namespace cflase
