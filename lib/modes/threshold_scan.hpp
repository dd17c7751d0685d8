#pragma once

#include "modes/thresholds.hpp"

namespace cflase {

/// As find_thresholds, for an inversion that is linear in d0. A runner needs the line of the operator's own pumps.
/// Collective.
Thresholds scan_thresholds(const WaveOperator& wave, const Gain& gain, const InversionLine& line, Band band, int count,
                           const Basis& resonances, double highest, WindowRunner* runner = nullptr);

}  // namespace cflase
