#include "config/layout_keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/keys.hpp"
#include "config/text.hpp"
#include "config/validate.hpp"

namespace cflase {
namespace {

void refuse_keys_of_layout(const Case& input) {
  const char* needs_layout = "It applies to a GDSII file alone, whose name ends in .gds. Remove it.";
  if (!input.geometry.cell.empty()) refuse(input, "geometry.cell", needs_layout);
  if (input.geometry.fit_tolerance) refuse(input, "geometry.fit_tolerance", needs_layout);
  for (const auto& [name, region] : input.regions) {
    if (!region.layer.empty()) refuse(input, "region." + name + ".layer", needs_layout);
    if (!region.heights.empty()) refuse(input, "region." + name + ".heights", needs_layout);
  }
}

void check_metal_layer(const Case& input, const std::string& name, const Case::Region& region) {
  for (const auto& key : region_keys()) {
    if (key.name == "layer" || key.name == "heights" || key.write(region, false) == key.write({}, false)) continue;
    refuse(input, fmt::format("region.{}.{}", name, key.name),
           fmt::format("The region is solid metal ({}), and takes only its layer and heights. Remove it.",
                       input.cite("geometry.conductors")));
  }
}

}  // namespace

bool is_layout(const Case& input) {
  const std::string ending = lower_case(input.geometry.file.extension().string());
  return ending == ".gds" || ending == ".gds2" || ending == ".gdsii";
}

bool is_metal_layer(const Case& input, const std::string& region) {
  return is_layout(input) && std::ranges::count(input.geometry.conductors, region) > 0;
}

void check_layout_keys(const Case& input) {
  if (!is_layout(input)) return refuse_keys_of_layout(input);
  if (!input.geometry.solids.empty())
    refuse(input, "geometry.solids", "A layout has layers and no solids. Remove it, and give region.NAME.layer.");
  if (input.lab_units && input.geometry.scale != 1)
    refuse(input, "geometry.scale", "A layout states its own unit of length. Remove it.");
  if (std::ranges::all_of(input.regions, [](const auto& entry) { return lower_case(entry.first) == "background"; }))
    refuse(input, "geometry.file", "The case takes nothing from it. Add a section [region.NAME] with a layer.");
  const auto solid =
      std::ranges::find_if(input.regions, [](const auto& entry) { return !entry.second.heights.empty(); });
  for (const auto& [name, region] : input.regions) {
    const std::string section = "region." + name;
    if (region.layer.empty() && region.heights.empty() && lower_case(name) == "background") continue;
    if (region.layer.empty()) refuse_missing(input, section + ".layer", "Each region of a layout names its layer.");
    if (region.heights.empty() && solid != input.regions.end()) {
      refuse_missing(input, section + ".heights",
                     fmt::format("The cavity is 3D ({}).", input.cite("region." + solid->first + ".heights")));
    }
    if (region.heights.empty() && input.geometry.dimension == 3 && !input.geometry.axial)
      refuse_missing(input, section + ".heights", "In 3D, each region of a layout has a bottom and a top.");
    if (is_metal_layer(input, name)) check_metal_layer(input, name, region);
  }
}

}  // namespace cflase
