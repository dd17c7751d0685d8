#pragma once

#include <vector>

#include "study/study.hpp"

namespace cflase {

/// Writes sensitivities.csv for the study's thresholds. `bounds` is not zero for those that are only upper bounds.
/// Collective.
void report_sensitivities(Study& study, const std::vector<int>& bounds);

}  // namespace cflase
