// Looking keys up, and listing them.

#include "config/keys.hpp"

namespace cflase {
namespace {

constexpr std::string_view kRegionPrefix = "region.";

struct ReferenceRow {
  std::string name;
  std::string fallback;
  std::string meaning;
};

/// The regions' keys follow the geometry's.
std::vector<ReferenceRow> reference_rows(const std::string& region) {
  std::vector<ReferenceRow> rows;
  for (const auto& key : case_keys()) {
    if (!key.name.starts_with("geometry.") && rows.back().name.starts_with("geometry.")) {
      for (const auto& own : region_keys()) {
        rows.push_back({fmt::format("region.{}.{}", region, own.name), own.fallback, own.meaning});
      }
    }
    rows.push_back({key.name, key.fallback, key.meaning});
  }
  return rows;
}

std::string last_part(const std::string& name) { return name.substr(name.rfind('.') + 1); }

[[noreturn]] void refuse_key(const std::string& name, const std::string& region) {
  const std::string section = lower_case(name.substr(0, name.rfind('.') + 1));
  std::vector<std::string> all;
  std::vector<std::string> namesakes;
  std::vector<std::string> neighbours;
  for (const auto& row : reference_rows(region)) {
    all.push_back(row.name);
    if (last_part(row.name) == lower_case(last_part(name))) namesakes.push_back(row.name);
    if (lower_case(row.name) == section + last_part(row.name)) neighbours.push_back(last_part(row.name));
  }
  std::string hint;
  if (const auto near = nearest_name(last_part(name), neighbours)) {
    hint = fmt::format(" Did you mean \"{}{}\"?", name.substr(0, section.size()), *near);
  } else if (!namesakes.empty()) {
    const auto nearest = nearest_name(name, namesakes);
    hint = fmt::format(" Did you mean {}?", quoted_list(nearest ? std::vector{*nearest} : namesakes, "or"));
  } else if (!neighbours.empty()) {
    hint = fmt::format(" Its section has {}.", quoted_list(neighbours));
  } else {
    hint = suggestion(name, all);
  }
  throw InputError(fmt::format("There is no such key.{} `cflase keys` lists them all.", hint));
}

std::string wrapped(const std::string& text, const std::string& indent) {
  constexpr std::size_t kWidth = 100;
  std::string result;
  std::string line;
  for (const auto& word : split_at(text, ' ')) {
    if (indent.size() + line.size() + word.size() >= kWidth) result += indent + std::exchange(line, "") + '\n';
    line += (line.empty() ? "" : " ") + word;
  }
  return result + indent + line + '\n';
}

}  // namespace

KeyName find_key(std::string_view typed) {
  const std::string name = lower_case(typed);
  for (const auto& key : case_keys()) {
    if (key.name == name) return {name, &key, nullptr, {}};
  }
  const auto first = name.find('.');
  const auto last = name.rfind('.');
  if (first == last) refuse_key(name, "NAME");
  const std::string region(unquoted(typed.substr(first + 1, last - first - 1)));
  if (!name.starts_with(kRegionPrefix)) refuse_key(std::string(typed), excerpt(region));
  check_region_name(region);
  const std::string spelling = fmt::format("{}{}.{}", kRegionPrefix, region, last_part(name));
  for (const auto& key : region_keys()) {
    if (key.name == last_part(name)) return {spelling, nullptr, &key, region};
  }
  refuse_key(spelling, region);
}

std::string keys_text(bool markdown) {
  std::string text = markdown ? "| key | default | meaning |\n|---|---|---|\n" : "";
  for (const auto& row : reference_rows("NAME")) {
    const bool is_required = row.fallback == "required";
    if (markdown) {
      text += fmt::format("| `{}` | {} | {} |\n", row.name, is_required ? row.fallback : '`' + row.fallback + '`',
                          row.meaning);
    } else {
      text += fmt::format("{} ({}{})\n", row.name, is_required ? "" : "default: ", row.fallback);
      text += wrapped(replaced(row.meaning, "`", "\""), "    ");
    }
  }
  return text;
}

}  // namespace cflase
