// libFuzzer's entry for case files, expressions and command lines. tests/fuzz/run builds and runs it.

#include <cstdint>
#include <cstdlib>

#include "config/case.hpp"
#include "config/text.hpp"
#include "support/error.hpp"

namespace {

/// A refusal is a right answer. Any other exception is a finding.
template <class Action>
void allow_refusal(Action action) {
  try {
    action();
  } catch (const cflase::InputError&) {
    return;
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cflase;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  allow_refusal([&] { Expression::parse(text)({0.1, -0.2, 0}); });
  allow_refusal([&] { parse_command_line(split_at(text, '\n')); });
  std::optional<Case> input;
  allow_refusal([&] { input = parse_case(text, "/cases/case.ini", CommandLine{}); });
  if (input && resolved_values(parse_case(resolved_case(*input), "/other/case.ini", {})) != resolved_values(*input)) {
    std::abort();
  }
  return 0;
}
