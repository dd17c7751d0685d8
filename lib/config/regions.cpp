#include "config/regions.hpp"

#include <algorithm>

#include "config/keys.hpp"
#include "config/layout_keys.hpp"
#include "config/validate.hpp"

namespace cflase {
namespace {

void settle_background(const Case& input, const std::string& section, Case::Region& region) {
  const Expression outside(input.geometry.background);
  if (input.is_given(section + ".index") && region.index != outside) {
    refuse(input, section + ".index",
           "The background has the index geometry.background. Set that, or give this region another name.");
  }
  if (!region.pump.is_zero() || !region.pump_fixed.is_zero()) {
    refuse(input, section + (region.pump.is_zero() ? ".pump_fixed" : ".pump"),
           "The background has no end, and cannot be pumped. Give the pumped part a region of its own.");
  }
  for (const auto& key : region_keys()) {
    if (key.name == "layer" || key.name == "heights") continue;
    if (key.fallback != "none" || !input.is_given(section + '.' + key.name)) continue;
    refuse(input, section + '.' + key.name,
           "The background has no end, and the real, constant index geometry.background. Give this material a region "
           "of its own.");
  }
  region.index = outside;
}

void check_indices(const Case& input, const std::string& section, const Case::Region& region) {
  const bool has_all_axes = region.index_x && region.index_y && region.index_z;
  if (!input.is_given(section + ".index") && region.material.empty() && !has_all_axes)
    refuse_missing(input, section + ".index", "Every region needs a refractive index, or a material.");
  if (!region.material.empty() && !input.lab_units) {
    refuse(input, section + ".material",
           "A material needs real wavelengths, and this case has no units. Give its lengths and frequencies units, as "
           "in center = 1550 nm, or give an index.");
  }
  for (const auto& [name, index] : region.indices()) {
    const std::string key = fmt::format("{}.{}", section, name);
    if (input.is_given(key) && index->is_constant() && (index->constant().real() < 0 || index->is_zero()))
      refuse(input, key, "An index cannot be 0 or have a negative real part. For a permittivity, write sqrt(...).");
    if (region.group_index && index->is_dispersive()) {
      refuse(input, section + ".group_index",
             fmt::format("The index has a dispersion of its own ({}). Keep one.", input.cite(key)));
    }
  }
  if (region.group_index && !region.material.empty()) {
    refuse(input, section + ".group_index",
           fmt::format("The material has a dispersion of its own ({}). Remove one, or set it to none.",
                       input.cite(section + ".material")));
  }
}

}  // namespace

void settle_regions(Case& input) {
  for (auto& [name, region] : input.regions) {
    if (lower_case(name) == "background") {
      settle_background(input, "region." + name, region);
    } else if (!is_metal_layer(input, name)) {
      check_indices(input, "region." + name, region);
    }
  }
  if (has_waveguide_dispersion(input) && input.geometry.background > std::max(input.slab.above, input.slab.below)) {
    refuse(input, "slab.dispersion",
           fmt::format("The film goes on outside the cavity ({}), where the index must be constant. End the film "
                       "inside the geometry, or set slab.dispersion = false.",
                       input.cite("geometry.background")));
  }
}

void check_regions_in_field(const Case& input, Case::Field field, int dimension) {
  const Axes present = field_axes(field, dimension);
  for (const auto& [name, region] : input.regions) {
    const Axes dipoles = region.dipoles.value_or(present);
    const bool has_gain = (dipoles[0] && present[0]) || (dipoles[1] && present[1]) || (dipoles[2] && present[2]);
    if (region.is_pumped() && !has_gain) {
      const char* cure = present[0]       ? "lies in the plane of x and y. Add one of those, or set model.field = tm"
                         : dimension == 1 ? "points along z, and layers follow each other along x. Add z"
                         : dimension == 2
                             ? "points along z. Add z, or set model.field = te"
                             : "is scalar, and counts as pointing along z. Add z, or set model.field = vector";
      refuse(input, "region." + name + ".dipoles",
             fmt::format("The gain would act on nothing, as the field {}.", cure));
    }
    if (input.slab.thickness && dimension == 2 && region.index_along(0) != region.index_along(1)) {
      refuse(input, "region." + name + (region.index_x ? ".index_x" : ".index_y"),
             fmt::format("A film ({}) has one effective index only if its indices along x and y are equal. Make them "
                         "so, or remove slab.thickness and give effective indices.",
                         input.cite("slab.thickness")));
    }
  }
}

}  // namespace cflase
