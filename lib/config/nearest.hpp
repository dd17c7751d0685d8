#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cflase {

/// The candidate that the fewest typing slips turn into `name`, ignoring letter case, if any is close.
std::optional<std::string> nearest_name(std::string_view name, const std::vector<std::string>& candidates);

/// ` Did you mean "gain"?`, with its leading space, or nothing if no candidate is close.
std::string suggestion(std::string_view name, const std::vector<std::string>& candidates);

/// `"a", "b" and "c"`. A long list is cut short.
std::string quoted_list(const std::vector<std::string>& names, std::string_view conjunction = "and");

}  // namespace cflase
