#include "support/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <array>
#include <fstream>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace cflase {

double listed_bytes(const std::filesystem::path& file, std::string_view label, double otherwise) {
  std::ifstream stream(file);
  for (std::string word; stream >> word;) {
    double kibibytes = 0;
    if (word == label && stream >> kibibytes) return 1024 * kibibytes;
  }
  return otherwise;
}

std::int64_t peak_memory() {
  // getrusage is the second choice, as it also counts what the launcher held before it started this program.
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<std::int64_t>(
      listed_bytes("/proc/self/status", "VmHWM:", 1024 * static_cast<double>(usage.ru_maxrss)));
}

std::int64_t resident_memory() {
  return static_cast<std::int64_t>(listed_bytes("/proc/self/status", "VmRSS:", static_cast<double>(peak_memory())));
}

void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits{"B", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.{}f} {}", bytes, unit > 0 && bytes < 9.95 ? 1 : 0, kUnits[unit]);
}

}  // namespace cflase
