#pragma once

#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "config/case.hpp"
#include "support/error.hpp"

namespace cflase {

inline const std::string kSlabCase = R"([geometry]
shape = layers
layers = slab:0.975 gap:0.05 slab:0.975

[region.slab]
index = 3.3+0.1i
pump = 1

[region.gap]
index = 1.5

[gain]
center = 20.5
gamma_perp = 8
gamma_par = 1e-3

[pump]
beta = 1.5 2 3
)";

inline const std::string kDrawnCase = R"([geometry]
file = my disk.geo
[region.gain]
index = 2
pump = 1
[gain]
center = 4.83
gamma_perp = 1
)";

inline const std::string kLabCase = R"([geometry]
layers = slab:1.2 um gap:50nm
[region.slab]
index = 3.4
pump = 1
[region.gap]
index = 1
[gain]
center = 1550 nm
gamma_perp = 10 1/ps
gamma_par = 2 ns
)";

inline Case case_from(const std::string& text, std::vector<std::string> options = {},
                      const std::string& command = "modes") {
  options.insert(options.begin(), {command, "case.ini"});
  return parse_case(text, "case.ini", parse_command_line(options));
}

/// The message of the InputError that the action throws.
template <class Action>
std::string complaint_of(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

inline std::string refusal(const std::string& text, const std::vector<std::string>& options = {},
                           const std::string& command = "modes") {
  return complaint_of([&] { case_from(text, options, command); });
}

}  // namespace cflase
