#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cflase {

/// One `key = value`, with its section before the key and its quotes still on.
struct IniEntry {
  std::string key;
  std::string value;
  int line = 0;
  int section_line = 0;  ///< of the header above it, if there is one
};

/// The entries of UTF-8 text in order. `file` starts each message. Throws InputError.
std::vector<IniEntry> read_ini(std::string_view text, const std::string& file);

}  // namespace cflase
