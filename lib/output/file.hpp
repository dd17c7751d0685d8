#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>
#include <utility>

/// Writing from one process. Nothing here is collective, and a failure is a SolverError with the path and the cause.
namespace cflase {

/// The move-only owner of a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int number() const { return number_; }
  bool is_open() const { return number_ >= 0; }

 private:
  int number_;
};

/// A new file that grows by whole pieces: what cannot be written entirely is taken back.
class GrowingFile {
 public:
  explicit GrowingFile(std::filesystem::path path);

  /// Hands the bytes to the system at once, so that they outlive the process.
  void append(std::string_view bytes);

  /// Waits until the disk has everything.
  void sync();

 private:
  std::filesystem::path path_;
  Descriptor descriptor_;
  std::int64_t size_ = 0;
};

/// Replaces a file in one step: whatever happens, it holds either its old bytes or the new ones.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

/// Where write_atomically gathers the new bytes.
std::filesystem::path draft_of(const std::filesystem::path& path);

/// Throws unless the disk, and this process's limit on the size of a file, leave room for the file to grow.
void require_room(const std::filesystem::path& path, std::int64_t bytes);

/// Throws the error for a write that failed with this errno.
[[noreturn]] void fail_to_write(const std::filesystem::path& path, int cause);

}  // namespace cflase
