#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace cflase {

/// The bytes of a line such as "MemTotal: 1024 kB" in a file of /proc.
double listed_bytes(const std::filesystem::path& file, std::string_view label, double otherwise);

/// The most resident memory that this process has held so far, in bytes.
std::int64_t peak_memory();

/// What it holds now, or the peak if the system does not tell.
std::int64_t resident_memory();

/// Gives the system back what the allocator holds in reserve.
void release_freed_memory();

/// A size as people say it: "512 B", "3.2 MB", "41 GB".
std::string format_bytes(double bytes);

}  // namespace cflase
