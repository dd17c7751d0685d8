// From text and overrides to a Case.

#include <algorithm>
#include <array>

#include "config/ini.hpp"
#include "config/keys.hpp"
#include "config/layout_keys.hpp"
#include "config/limits.hpp"
#include "config/validate.hpp"

namespace cflase {
namespace {

/// Keys that say one thing in two ways.
constexpr std::array<std::pair<const char*, const char*>, 4> kAlternatives{{{"pump.beta", "pump.d0"},
                                                                            {"pump.beta", "pump.current"},
                                                                            {"pump.d0", "pump.current"},
                                                                            {"basis.count", "basis.band"}}};

struct Setting {
  KeyName key;
  Case::Origin origin;
  int section_line = 0;
  Reading reading;
};

/// By the key's name in lower case.
using Settings = std::map<std::string, Setting>;

Settings file_settings(std::string_view text, const std::filesystem::path& path) {
  std::string decoded;
  try {
    decoded = decode_text(text);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", path.string(), error.what()));
  }
  Settings settings;
  for (const auto& entry : read_ini(decoded, path.string())) {
    try {
      const Setting setting{find_key(entry.key), {entry.line, entry.value}, entry.section_line, {path.parent_path()}};
      const auto [place, is_new] = settings.emplace(lower_case(setting.key.name), setting);
      if (!is_new) {
        const auto& first = place->second.origin;
        throw InputError(
            fmt::format("Line {} already sets this key, to {}. Keep one.", first.line, excerpt(first.value)));
      }
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}:{}: {} = {}: {}", path.string(), entry.line, excerpt(entry.key),
                                   excerpt(entry.value), error.what()));
    }
  }
  return settings;
}

void apply_overrides(Settings& settings, const std::vector<Override>& overrides) {
  for (const auto& [key, value] : overrides) {
    try {
      // A list may come from `seq`, with a line for each number.
      const std::string text(trimmed(replaced(value, "\n", " ")));
      if (std::any_of(text.begin(), text.end(), is_control)) throw InputError("Remove its control character.");
      Setting setting{find_key(key), {0, text}, 0, {}};
      const auto [place, is_new] = settings.emplace(lower_case(setting.key.name), setting);
      if (is_new) continue;
      if (place->second.origin.line == 0) throw InputError("The key is given twice. Keep one.");
      place->second.origin = setting.origin;
      place->second.reading = {};
    } catch (const InputError& error) {
      throw InputError(fmt::format("command line: --{}={}: {}", excerpt(key), excerpt(value), error.what()));
    }
  }
}

/// `auto` and `none` ask for the default of a key that has that default.
void drop_explicit_defaults(Settings& settings) {
  std::erase_if(settings, [](const auto& entry) {
    const Setting& setting = entry.second;
    const std::string word = lower_case(trimmed(unquoted(setting.origin.value)));
    if (setting.key.of_case == nullptr) {
      return word == "none" && (setting.key.of_region->fallback == word || setting.key.of_region->name == "index");
    }
    return word == setting.key.of_case->fallback && (word == "auto" || word == "none");
  });
}

void choose_between_alternatives(Settings& settings, const std::filesystem::path& path) {
  std::vector<std::pair<std::string, std::string>> alternatives(kAlternatives.begin(), kAlternatives.end());
  for (const auto& [name, setting] : settings) {
    if (name.ends_with(".material")) alternatives.emplace_back(name.substr(0, name.rfind('.')) + ".index", name);
  }
  for (const auto& [one, other] : alternatives) {
    if (!settings.contains(one) || !settings.contains(other)) continue;
    const Case::Origin& first = settings.at(one).origin;
    const Case::Origin& second = settings.at(other).origin;
    if ((first.line == 0) == (second.line == 0)) {
      Case both;
      both.path = path;
      both.origins = {{one, first}, {other, second}};
      refuse(both, other,
             fmt::format("It stands in place of {}, which is given too ({}). Keep one.", one, both.cite(one)));
    }
    settings.erase(first.line == 0 ? other : one);
  }
}

void read_settings(Settings& settings, Case& input) {
  std::vector<Setting*> in_order;
  for (auto& [name, setting] : settings) {
    input.origins[name] = setting.origin;
    in_order.push_back(&setting);
  }
  std::stable_sort(in_order.begin(), in_order.end(),
                   [](const Setting* a, const Setting* b) { return a->origin.line < b->origin.line; });

  std::map<std::string, std::string> spellings;
  for (Setting* setting : in_order) {
    const KeyName& key = setting->key;
    const std::string& text = setting->origin.value;
    try {
      if (trimmed(unquoted(text)).empty()) throw InputError("The value is missing. Give one, or remove the key.");
      if (key.of_case != nullptr) {
        key.of_case->read(input, text, setting->reading);
        continue;
      }
      const auto& region = spellings.emplace(lower_case(key.region), key.region).first->second;
      if (spellings.size() > kRegionLimit)
        throw InputError(fmt::format("A case may have at most {} regions.", kRegionLimit));
      const int line = setting->section_line > 0 ? setting->section_line : setting->origin.line;
      input.origins.emplace("region." + lower_case(region), Case::Origin{line, {}});
      key.of_region->read(input.regions[region], text, setting->reading);
    } catch (const InputError& error) {
      refuse(input, key.name, error.what());
    }
  }
}

bool uses_any(const Expression& expression, std::initializer_list<const char*> names) {
  return std::any_of(names.begin(), names.end(), [&](const char* name) { return expression.uses(name); });
}

bool names_unit(const Expression& expression) {
  return uses_any(expression,
                  {"nm", "um", "mm", "cm", "fs", "ps", "ns", "us", "ms", "thz", "ghz", "mhz", "hz", "ev", "mev"});
}

/// A formula from the literature may have lambda in nm or um, and omega in eV, rad/s or THz.
void check_spectral_units(const Case& input, const std::string& key, const Expression& index, bool has_other_length) {
  if (index.uses("omega") && uses_any(index, {"thz", "ghz", "mhz", "hz"}) && !index.uses("pi")) {
    refuse(
        input, key,
        "omega is angular, and a unit in Hz counts cycles. Write 2*pi * 200 THz for cycles, or 1257/ps for radians.");
  }
  if (names_unit(index) || !input.is_given("gain.center")) return;
  const std::string center = lower_case(plain_symbols(input.origins.at("gain.center").value));
  const bool is_wavenumber = center.find("/um") != std::string::npos || center.find("um^") != std::string::npos;
  if (index.uses("omega") && !is_wavenumber) {
    refuse(input, key,
           "Its frequencies need a unit, as the case has lab units. Write omega/eV for the photon's energy in eV, "
           "omega*ps for rad/ps, or omega*um for rad/um.");
  }
  if (index.uses("lambda") && (has_other_length || center.find("um") == std::string::npos)) {
    refuse(input, key,
           "Its wavelengths need a unit, as not all the case's lengths and wavelengths are in um. Write lambda/um for "
           "a formula in micrometres, or lambda - 1550 nm.");
  }
}

/// One unit makes the micrometre the case's unit of length. A bare 1.55 could then be a wavelength or a wavenumber,
/// and a bare 500 nanometres or micrometres, so every quantity needs its unit.
void settle_units(const Settings& settings, Case& input) {
  std::string witness;
  std::string other_length;
  const auto expressions = region_expressions(input);
  for (const auto& [key, expression] : expressions) {
    if (names_unit(*expression)) witness = key;
  }
  if (input.pump.modulation && names_unit(*input.pump.modulation)) witness = "pump.modulation";
  for (const auto& [name, setting] : settings) {
    if (setting.reading.has_unit) witness = name;
    if (setting.reading.has_other_length) other_length = name;
  }
  input.lab_units = !witness.empty();
  if (!input.lab_units) return;

  const std::string reason = fmt::format("as the case has lab units ({})", input.cite(witness));
  for (const auto& [name, setting] : settings) {
    if (setting.reading.bare == Quantity::kNumber) continue;
    refuse(input, name,
           fmt::format("Each number needs a unit, {}. Add {}.", reason, unit_choices(setting.reading.bare)));
  }
  if (!input.geometry.file.empty() && !is_layout(input) && !input.is_given("geometry.scale")) {
    refuse(input, "geometry.scale", fmt::format("The drawing needs a unit, {}. Give one, as in scale = 1 um.", reason));
  }
  if (input.pump.modulation && !input.pump.modulation->is_constant() && !names_unit(*input.pump.modulation)) {
    refuse(input, "pump.modulation",
           fmt::format("Its times need a unit, {}. Write them as in t < 50 ps or sin(2*pi * 10 GHz * t).", reason));
  }
  for (const auto& [key, expression] : expressions) {
    check_spectral_units(input, key, *expression, !other_length.empty());
    if (other_length.empty() || names_unit(*expression) || !uses_any(*expression, {"x", "y", "z", "r", "rho"}))
      continue;
    refuse(input, key,
           fmt::format("Its lengths need a unit, as not all the case's are in um ({}). Write them as in "
                       "x < 250 nm.",
                       input.cite(other_length)));
  }
}

void cite_expressions(Case& input) {
  for (auto& [name, region] : input.regions) {
    const std::string section = "region." + name;
    region.index = region.index.cited_as(input.cite(section + ".index"));
    for (const auto& [key, index] :
         {std::pair{".index_x", &region.index_x}, {".index_y", &region.index_y}, {".index_z", &region.index_z}}) {
      if (auto& own = *index) own = own->cited_as(input.cite(section + key));
    }
    region.pump = region.pump.cited_as(input.cite(section + ".pump"));
    region.pump_fixed = region.pump_fixed.cited_as(input.cite(section + ".pump_fixed"));
  }
  if (auto& modulation = input.pump.modulation) modulation = modulation->cited_as(input.cite("pump.modulation"));
}

}  // namespace

Case parse_case(std::string_view text, const std::filesystem::path& path, const CommandLine& command_line) {
  Settings settings = file_settings(text, path);
  apply_overrides(settings, command_line.overrides);
  drop_explicit_defaults(settings);
  choose_between_alternatives(settings, path);

  Case input;
  input.path = path;
  read_settings(settings, input);
  settle_units(settings, input);
  complete_and_validate(input, command_line.command);
  cite_expressions(input);
  return input;
}

}  // namespace cflase
