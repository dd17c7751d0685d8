#pragma once

#include "output/table.hpp"

namespace cflase {

/// The columns in nm, GHz and ps that follow a table's own in a case with lab units.
std::vector<DerivedColumn> lab_columns(std::string_view table, const std::vector<std::string>& columns);

}  // namespace cflase
