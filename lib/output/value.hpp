#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

namespace cflase {

/// A table's cell, an attribute or an entry of run.json: nothing, a truth value, an integer, a number or text.
/// Each converts by itself, so that a row reads `{d0, std::nullopt, "up", 3}`.
class Value {
 public:
  using Content = std::variant<std::monostate, bool, std::int64_t, double, std::string>;

  Value() = default;
  Value(std::nullopt_t /*nothing*/) {}
  Value(bool truth) : content_(truth) {}
  template <std::integral Integer>
  Value(Integer integer) : content_(static_cast<std::int64_t>(integer)) {}
  Value(double number) : content_(number) {}
  Value(std::string text) : content_(std::move(text)) {}
  Value(std::string_view text) : content_(std::string(text)) {}
  Value(const char* text) : content_(std::string(text)) {}
  template <class T>
  Value(const std::optional<T>& value) : content_(value ? Value(*value).content() : Content()) {}

  const Content& content() const { return content_; }

 private:
  Content content_;
};

}  // namespace cflase
