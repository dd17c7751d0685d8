#pragma once

#include "config/case.hpp"

/// The rules for the keys of a GDSII layout.
namespace cflase {

/// Whether geometry.file is one, by the ending of its name.
bool is_layout(const Case& input);

/// Whether the region is a layer of solid metal, whose section only says where it lies.
bool is_metal_layer(const Case& input, const std::string& region);

/// Throws InputError if a layout lacks these keys, or another geometry has them.
void check_layout_keys(const Case& input);

}  // namespace cflase
