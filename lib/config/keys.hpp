#pragma once

#include "config/values.hpp"

namespace cflase {

/// One key of a Case or of a Case::Region. keys.cpp declares them all.
template <class Owner>
struct Key {
  std::string name;
  std::string fallback;  ///< the default as it is typed, or "required"
  std::string meaning;
  std::function<void(Owner&, std::string_view text, Reading&)> read;
  std::function<std::string(const Owner&, bool lab_units)> write;
};

/// By section, in the order of the reference.
const std::vector<Key<Case>>& case_keys();
/// Named without their `region.NAME.`
const std::vector<Key<Case::Region>>& region_keys();

/// A key as typed, looked up. One of the two pointers is set.
struct KeyName {
  std::string name;  ///< in lower case, but for a region's name
  const Key<Case>* of_case = nullptr;
  const Key<Case::Region>* of_region = nullptr;
  std::string region;
};

/// Throws InputError, which suggests the nearest key.
KeyName find_key(std::string_view typed);

}  // namespace cflase
