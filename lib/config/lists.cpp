// The values that are lists.

#include <algorithm>
#include <cmath>
#include <set>

#include "config/limits.hpp"
#include "config/values.hpp"

namespace cflase {
namespace {

using Words = std::vector<std::string>;

void check_length(double length, std::size_t limit = kListLimit) {
  if (length > static_cast<double>(limit)) {
    throw InputError(fmt::format("A list may have at most {} entries.{}", limit,
                                 limit == kListLimit ? " Split it over several runs." : ""));
  }
}

/// Spaces and commas separate words, except inside quotes, which stay on. Spaces around a colon do not.
Words list_words(std::string_view text, std::size_t limit = kListLimit) {
  text = trimmed(text);
  if (text.size() >= 2 && text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  Words words;
  bool after_comma = true;
  for (text = trimmed(text); !text.empty(); text = trimmed(text)) {
    if (text[0] == ',') {
      if (after_comma) throw InputError("An entry is missing before a comma.");
      after_comma = true;
      text.remove_prefix(1);
      continue;
    }
    const auto closing = is_quote(text[0]) ? text.find(text[0], 1) : 0;
    if (closing == std::string_view::npos) throw InputError("A quotation mark is not closed.");
    const auto word = text.substr(0, text.find_first_of(" \t,", closing));
    if (!after_comma && (word.starts_with(':') || words.back().ends_with(':'))) {
      words.back() += word;
    } else {
      words.emplace_back(word);
    }
    after_comma = false;
    text.remove_prefix(word.size());
    check_length(static_cast<double>(words.size()) / 2, limit);  // each entry may have a unit
  }
  if (words.empty()) throw InputError("The list is empty.");
  return words;
}

/// 1,5 could be one number or two, while 1,2,3 and 0.5,1 can only be lists.
void refuse_decimal_comma(std::string_view text) {
  for (const auto& chunk : split_at(replaced(replaced(text, "\t", " "), ", ", " "), ' ')) {
    const auto pieces = split_at(chunk, ',');
    const bool are_integers = pieces.size() > 2 && chunk.find_first_not_of("0123456789,[]") == std::string::npos;
    for (std::size_t i = 1; i < pieces.size(); ++i) {
      const auto& left = pieces[i - 1];
      const auto& right = pieces[i];
      if (left.empty() || right.empty() || !is_digit(left.back()) || !is_digit(right[0])) continue;
      const bool has_leading_zero = right.size() > 1 && right[0] == '0' && is_digit(right[1]);
      if (has_leading_zero || (!are_integers && chunk.find('.') == std::string::npos)) {
        throw InputError(
            fmt::format("The comma in \"{}\" could mark decimals or separate entries. Write decimals with "
                        "a point, and put a space between entries.",
                        excerpt(chunk)));
      }
    }
  }
}

Words number_words(std::string_view text, std::size_t limit = kListLimit) {
  refuse_decimal_comma(unquoted(text));
  return list_words(unquoted(text), limit);
}

bool is_unit_word(const std::string& word) {
  const std::string plain = plain_symbols(word);
  return plain.find(':') == std::string::npos && (is_letter(plain[0]) || plain[0] == '/' || plain.starts_with("1/"));
}

/// Joins each unit that stands apart to the word before it.
Words with_units(const Words& words, std::size_t limit = kListLimit) {
  Words entries;
  for (const auto& word : words) {
    if (!entries.empty() && is_unit_word(word)) {
      entries.back() += ' ' + word;
    } else {
      entries.push_back(word);
    }
  }
  check_length(static_cast<double>(entries.size()), limit);
  return entries;
}

/// In `1500 1600 nm`, one unit after plain numbers serves them all.
std::vector<double> read_quantities(std::string_view text, Quantity quantity, Reading& reading) {
  Words words = number_words(text);
  const auto is_plain = [](const std::string& word) {
    const std::string plain = plain_symbols(word);
    std::string_view rest = plain;
    return take_number(rest) && rest.empty();
  };
  std::string shared_unit;
  if (words.size() > 1 && is_unit_word(words.back()) && std::all_of(words.begin(), words.end() - 1, is_plain)) {
    shared_unit = ' ' + words.back();
    words.pop_back();
  }
  std::vector<double> values;
  for (const auto& entry : with_units(words)) values.push_back(read_quantity(entry + shared_unit, quantity, reading));
  return values;
}

/// The double nearest the decimal that was meant: 0.3, not 0.1 + 2 * 0.1.
double range_member(double low, double step, int k) {
  const double value = std::fma(k, step, low);
  const double scale = std::max(std::abs(low), std::abs(value));
  if (std::abs(value) <= 1e-14 * scale) return 0;
  const int digits = 14 - static_cast<int>(std::floor(std::log10(scale / std::abs(value)) + 0.5));
  const std::string rounded = fmt::format("{:.{}e}", value, std::max(digits, 0));
  std::string_view text = rounded;
  return take_number(text).value_or(value);
}

void append_range(std::vector<double>& values, double low, double high, double step) {
  const double steps = (high - low) / step;
  if (step == 0 || steps < 0) throw InputError("The step of lo:hi:step must lead from lo to hi.");
  const double slack = 1e-9 + 4e-16 * std::max(std::abs(low), std::abs(high)) / std::abs(step);
  if (steps + slack < 1 && high != low) {
    throw InputError("The step is longer than the range. The order is lo:hi:step, with the step last.");
  }
  check_length(static_cast<double>(values.size()) + std::floor(steps + slack) + 1);
  const int last = static_cast<int>(steps + slack);
  values.push_back(low);
  for (int k = 1; k <= last; ++k) values.push_back(std::abs(steps - k) <= slack ? high : range_member(low, step, k));
}

std::vector<double> read_ranges(std::string_view text, Reading& reading) {
  std::vector<double> values;
  for (const auto& word : number_words(text)) {
    std::vector<double> parts;
    for (const auto& part : split_at(word, ':')) parts.push_back(read_quantity(part, Quantity::kNumber, reading));
    if (parts.size() == 3) {
      append_range(values, parts[0], parts[1], parts[2]);
    } else if (parts.size() == 1) {
      values.push_back(parts[0]);
    } else {
      throw InputError(fmt::format("\"{}\" is no range. Write lo:hi:step.", excerpt(word)));
    }
  }
  check_length(static_cast<double>(values.size()));
  return values;
}

std::vector<double> read_signed_sweep(std::string_view text, Reading& reading) {
  for (std::size_t open = text.find('('); open != std::string_view::npos; open = text.find('(', open + 1)) {
    if (number_words(text.substr(open + 1, text.find(')', open) - open - 1)).size() != 2)
      throw InputError("A vector in parentheses has two components, as in (0.5 0).");
  }
  return read_ranges(replaced(replaced(text, "(", " "), ")", " "), reading);
}

std::vector<int> read_orders(std::string_view text, Reading& reading) {
  constexpr double kHighestOrder = 1e5;
  std::set<int> orders;
  for (const auto& word : number_words(text)) {
    for (const double m : read_ranges(std::ranges::count(word, ':') == 1 ? word + ":1" : word, reading)) {
      if (m != std::round(m) || std::abs(m) > kHighestOrder)
        throw InputError(
            fmt::format("An order is a whole number up to {}. Write a list, as 0 1 2, or 0:2.", kHighestOrder));
      orders.insert(static_cast<int>(std::abs(m)));
    }
    check_length(static_cast<double>(orders.size()));
  }
  return {orders.begin(), orders.end()};
}

std::vector<double> read_periods(std::string_view text, Reading& reading) {
  auto lengths = read_quantities(text, Quantity::kLength, reading);
  if (lengths.size() > 2 || std::ranges::min(lengths) <= 0)
    throw InputError("Give the period along x, or those along x and y. Each must be greater than 0.");
  return lengths;
}

std::vector<double> read_sweep(std::string_view text, Reading& reading) {
  std::vector<double> values = read_ranges(text, reading);
  if (*std::min_element(values.begin(), values.end()) < 0) {
    throw InputError("A pump cannot be negative. For an absorber, make its region's pump or pump_fixed negative.");
  }
  return values;
}

std::vector<Complex> read_complex_list(std::string_view text, Reading& /*reading*/) {
  const Words words = number_words(text);
  check_length(static_cast<double>(words.size()));
  std::vector<Complex> values;
  for (const auto& word : words) {
    const std::string plain = plain_symbols(word);
    const bool is_signed = plain[0] == '+' || plain[0] == '-';
    const char* one_word = "Write each complex number with no spaces, as 0.3-0.2i or 0-0.2i.";
    if (plain.ends_with('+') || plain.ends_with('-') || lower_case(plain) == "i" || lower_case(plain) == "j") {
      throw InputError(one_word);
    }
    const Expression entry = Expression::parse(word);
    if (!entry.is_constant()) throw InputError(fmt::format("\"{}\" is no number. {}", excerpt(word), one_word));
    const Complex value = entry.constant();
    if (is_signed && !is_digit(plain.back()) && value.real() == 0 && !values.empty() && values.back().imag() == 0) {
      throw InputError(fmt::format("\"{}\" could be part of the number before it. {}", excerpt(word), one_word));
    }
    values.push_back(value);
  }
  return values;
}

std::vector<Case::Layer> read_strata(std::string_view text, Reading& reading) {
  std::vector<Case::Layer> strata;
  for (const auto& entry : with_units(number_words(text, kLayerLimit), kLayerLimit)) {
    const auto colon = entry.rfind(':');
    if (colon == std::string::npos) {
      throw InputError(fmt::format("\"{}\" lacks its name or its size. Write name:size, as core:1.5.", excerpt(entry)));
    }
    const std::string name(unquoted(std::string_view(entry).substr(0, colon)));
    check_region_name(name);
    const double size = read_quantity(entry.substr(colon + 1), Quantity::kLength, reading);
    if (size <= 0) throw InputError(fmt::format("The size of \"{}\" must be greater than 0.", name));
    strata.push_back({name, size});
  }
  return strata;
}

std::vector<Case::StatePair> read_state_pairs(std::string_view text, Reading& reading) {
  std::vector<Case::StatePair> pairs;
  if (lower_case(unquoted(text)) == "none") return pairs;
  const auto state = syntax::integer(1, kStateLimit).read;
  for (const auto& word : list_words(unquoted(text))) {
    const auto parts = split_at(word, ':');
    if (parts.size() != 2) throw InputError("Write each pair of states as m:n, as in 1:1 1:2.");
    pairs.push_back({state(parts[0], reading), state(parts[1], reading)});
  }
  check_length(static_cast<double>(pairs.size()));
  return pairs;
}

Words read_names(std::string_view text, Reading& /*reading*/) {
  Words names;
  for (const auto& word : list_words(text)) {
    const std::string name(unquoted(word));
    if (trimmed(name).empty() || lower_case(trimmed(name)) == "none" || name.find('"') != std::string::npos) {
      throw InputError(
          fmt::format("{} cannot be a name. Separate names with spaces, and put a name that holds a "
                      "space in double quotes.",
                      excerpt(word)));
    }
    names.push_back(name);
  }
  check_length(static_cast<double>(names.size()));
  return names;
}

std::vector<Command> read_stages(std::string_view text, Reading& /*reading*/) {
  Words known;
  for (int k = 0; k < static_cast<int>(Command::kRun); ++k) known.emplace_back(command_name(static_cast<Command>(k)));
  std::vector<Command> stages;
  for (const auto& word : list_words(unquoted(text))) {
    const auto stage = static_cast<Command>(syntax::word_index(word, known));
    if (std::find(stages.begin(), stages.end(), stage) != stages.end()) {
      throw InputError(fmt::format("\"{}\" is listed twice. Remove one.", command_name(stage)));
    }
    stages.push_back(stage);
  }
  return stages;
}

Axes read_axes(std::string_view text, Reading& /*reading*/) {
  Axes axes{};
  for (const auto& word : list_words(unquoted(text))) {
    for (const char letter : lower_case(word)) {
      const auto axis = std::string_view("xyz").find(letter);
      if (axis == std::string_view::npos || axes.at(axis))
        throw InputError("Name some of the axes x, y and z, each once, as in x y.");
      axes.at(axis) = true;
    }
  }
  return axes;
}

/// Writes a list with spaces, given how to write an entry.
template <class T, class Write>
Syntax<std::vector<T>> list_syntax(std::vector<T> (*read)(std::string_view, Reading&), Write write) {
  return {read, [write](const std::vector<T>& entries, bool lab_units) {
            std::string text;
            for (const T& entry : entries) text += (text.empty() ? "" : " ") + std::string(write(entry, lab_units));
            return text;
          }};
}

std::vector<double> read_box(std::string_view text, Reading& reading) {
  auto sides = read_quantities(text, Quantity::kLength, reading);
  if (sides.size() % 2 != 0 || sides.size() > 6)
    throw InputError("Give the low and the high end of each axis in turn.");
  for (std::size_t axis = 0; 2 * axis < sides.size(); ++axis) {
    if (sides[2 * axis] >= sides[2 * axis + 1]) {
      throw InputError(
          fmt::format("The low end of {} is not below its high end. The order is x_low x_high y_low "
                      "y_high z_low z_high.",
                      "xyz"[axis]));
    }
  }
  return sides;
}

std::vector<Case::LayoutLayer> read_layout_layers(std::string_view text, Reading& /*reading*/) {
  const auto number = [&](const std::string& digits) {
    constexpr int kHighest = 65'535;
    if (digits.empty() || digits.size() > 5 || !std::ranges::all_of(digits, is_digit) || std::stoi(digits) > kHighest)
      throw InputError(fmt::format("Write each layer as 1, or with its datatype as 1/0. Both go up to {}.", kHighest));
    return std::stoi(digits);
  };
  std::vector<Case::LayoutLayer> layers;
  // A pair such as (1, 0) is a layer and its datatype to some programs, so a comma cannot separate two layers here.
  if (text.find(',') != std::string_view::npos && text.find('/') == std::string_view::npos)
    throw InputError("The comma is ambiguous. Write a layer and its datatype as 1/0, and two layers as 1 2.");
  for (const auto& word : list_words(unquoted(text))) {
    const auto slash = word.find('/');
    layers.push_back({number(word.substr(0, slash)), std::nullopt});
    if (slash != std::string::npos) layers.back().datatype = number(word.substr(slash + 1));
  }
  return layers;
}

std::vector<double> read_heights(std::string_view text, Reading& reading) {
  auto heights = read_quantities(text, Quantity::kLength, reading);
  if (heights.size() != 2 || heights[0] >= heights[1])
    throw InputError("Give the z of the bottom, and then the higher z of the top.");
  return heights;
}

Case::Band read_band(std::string_view text, Reading& reading) {
  // A band has two ends, so the comma of 32,48 is no decimal mark.
  const bool is_pair = text.find_first_of(" \t") == std::string_view::npos && split_at(text, ',').size() == 2;
  auto ends = read_quantities(is_pair ? replaced(text, ",", " ") : std::string(text), Quantity::kFrequency, reading);
  if (ends.size() != 2) throw InputError("Give the band's two ends, as in 3.8 6.2.");
  if (reading.has_unit && ends[0] > ends[1]) std::swap(ends[0], ends[1]);  // wavelengths run the other way
  if (ends[0] <= 0 || ends[0] >= ends[1])
    throw InputError("Both ends must be greater than 0, and the lower one first.");
  return {ends[0], ends[1]};
}

}  // namespace

namespace syntax {

Syntax<Case::Band> band() {
  return {read_band, [](const Case::Band& value, bool lab_units) {
            return write_quantity(value.low, Quantity::kFrequency, lab_units) + ' ' +
                   write_quantity(value.high, Quantity::kFrequency, lab_units);
          }};
}

Syntax<std::vector<double>> box() { return list_syntax(read_box, positive(Quantity::kLength).write); }

Syntax<std::vector<double>> sweep() { return list_syntax(read_sweep, positive().write); }

Syntax<std::vector<double>> signed_sweep() { return list_syntax(read_signed_sweep, positive().write); }

Syntax<std::vector<int>> orders() {
  return list_syntax(read_orders, [](int m, bool) { return std::to_string(m); });
}

Syntax<std::vector<double>> periods() { return list_syntax(read_periods, positive(Quantity::kLength).write); }

Syntax<std::string> region_name() {
  return {[](std::string_view text, Reading&) {
            check_region_name(unquoted(text));
            return std::string(unquoted(text));
          },
          [](const std::string& name, bool) { return name.empty() ? name : quoted_if_needed(name); }};
}

Syntax<std::vector<Case::LayoutLayer>> layout_layers() {
  return list_syntax(read_layout_layers, [](const Case::LayoutLayer& layer, bool) {
    return layer.datatype ? fmt::format("{}/{}", layer.number, *layer.datatype) : std::to_string(layer.number);
  });
}

Syntax<std::vector<double>> heights() { return list_syntax(read_heights, positive(Quantity::kLength).write); }

Syntax<std::string> cell_name() {
  return {[](std::string_view text, Reading&) {
            std::string name(trimmed(unquoted(text)));
            if (std::ranges::any_of(name, is_quote)) throw InputError("Remove the quotation mark from the name.");
            return name;
          },
          region_name().write};
}

Syntax<std::vector<Complex>> complex_list() {
  return list_syntax(read_complex_list, [](Complex value, bool) { return Expression(value).text(); });
}

Syntax<std::vector<Case::Layer>> strata() {
  return list_syntax(read_strata, [](const Case::Layer& layer, bool lab_units) {
    return quoted_if_needed(layer.region) + ':' + write_quantity(layer.size, Quantity::kLength, lab_units);
  });
}

Syntax<std::vector<Case::Layer>> shells() {
  return {[](std::string_view text, Reading& reading) {
            try {
              auto radii = read_strata(text, reading);
              check_length(static_cast<double>(radii.size()));
              return radii;
            } catch (const InputError&) {
              if (replaced(text, " ", "").find(")*") == std::string::npos) throw;
              throw InputError("Only layers have repeats. Give each shell with its outer radius.");
            }
          },
          strata().write};
}

Syntax<std::vector<Case::StatePair>> state_pairs() {
  const auto pairs =
      list_syntax(read_state_pairs, [](Case::StatePair pair, bool) { return fmt::format("{}:{}", pair.m, pair.n); });
  return {pairs.read, [pairs](const auto& value, bool) { return value.empty() ? "none" : pairs.write(value, false); }};
}

Syntax<Words> names() {
  return list_syntax(read_names, [](const std::string& name, bool) { return quoted_if_needed(name); });
}

Syntax<std::vector<Command>> stages() {
  return list_syntax(read_stages, [](Command stage, bool) { return command_name(stage); });
}

Syntax<Axes> axes() {
  return {read_axes, [](const Axes& value, bool) {
            std::string text;
            for (int axis = 0; axis < 3; ++axis)
              if (value.at(axis)) text += fmt::format(" {}", "xyz"[axis]);
            return std::string(trimmed(text));
          }};
}

}  // namespace syntax
}  // namespace cflase
