// Wall time and memory, as batch systems write them.

#include <cmath>
#include <limits>

#include "config/values.hpp"

namespace cflase {
namespace {

constexpr const char* kWallTimeHint = "Write it in seconds, or as hh:mm:ss or d-hh:mm:ss.";

double clock_field(const std::string& digits) {
  if (digits.empty() || digits.size() > 6 || digits.find_first_not_of("0123456789") != std::string::npos) {
    throw InputError(kWallTimeHint);
  }
  return std::stod(digits);
}

double clock_seconds(const std::string& text) {
  const auto dash = text.find('-');
  const bool has_days = dash != std::string::npos;
  const auto fields = split_at(has_days ? text.substr(dash + 1) : text, ':');
  if (fields.size() != 3 && (has_days || fields.size() != 2)) throw InputError(kWallTimeHint);
  double seconds = 0;
  for (const auto& field : fields) seconds = 60 * seconds + clock_field(field);
  return seconds + (has_days ? 86'400 * clock_field(text.substr(0, dash)) : 0);
}

double read_wall_time(std::string_view typed, Reading& /*reading*/) {
  std::string_view text = trimmed(unquoted(typed));
  if (text.find(':') != std::string_view::npos) return clock_seconds(std::string(text));
  const auto seconds = take_number(text);
  text = trimmed(text);
  if (!seconds || *seconds < 0 || (!text.empty() && text != "s")) throw InputError(kWallTimeHint);
  return *seconds;
}

double read_memory(std::string_view typed, Reading& /*reading*/) {
  const std::string spelling = lower_case(trimmed(unquoted(typed)));
  if (spelling == "unlimited") return std::numeric_limits<double>::infinity();
  std::string_view text = spelling;
  const double number = take_number(text).value_or(0);
  text = trimmed(text);
  double size = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    size *= 1024;
    if (number > 0 && (text == prefix || text == prefix + "b" || text == prefix + "ib")) return number * size;
  }
  throw InputError("Write a size with K, M, G or T, as 64G, or write auto or unlimited.");
}

}  // namespace

namespace syntax {

Syntax<double> wall_time() { return {read_wall_time, positive().write}; }

Syntax<double> memory() {
  return {read_memory, [](double bytes, bool) {
            return std::isinf(bytes) ? std::string("unlimited") : fmt::format("{}G", std::ldexp(bytes, -30));
          }};
}

}  // namespace syntax
}  // namespace cflase
