#pragma once

#include <cstdint>
#include <string>

namespace cflase {

/// The most resident memory that this process has held so far, in bytes.
std::int64_t peak_memory();

/// A size as people say it: "512 B", "3.2 MB", "41 GB".
std::string format_bytes(double bytes);

}  // namespace cflase
