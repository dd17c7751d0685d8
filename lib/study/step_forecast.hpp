#pragma once

#include "study/forecast.hpp"

/// What the steps of `evolve` will cost. docs/performance.md has the measured errors.
namespace cflase {

/// The model that most of the steps will have.
struct StepSizes {
  bool reduced = false;  ///< by shortcuts. These sizes are then a guess, since they hang on the modes' losses
  double states = 0;
  double columns = 0;
  double rows = 0;  ///< points times components
};
StepSizes step_sizes(const Case& input, const CaseSizes& sizes);

/// The columns of the whole model's table.
double table_columns(const Case& input, const CaseSizes& sizes);

/// The runs of `evolve`, or the pumps of another stage.
double pump_count(const Case& input);

/// The wall time of all runs' steps and reviews.
double stepping_seconds(const Case& input, const CaseSizes& sizes, const CoreSpeed& speed);

/// What `check` says of that time: what it assumes, and how to shorten it if it is long.
std::vector<std::string> advice_on_steps(const Case& input, const CaseSizes& sizes, const CoreSpeed& speed);

}  // namespace cflase
