#pragma once

#include "dynamics/outlook.hpp"

/// Which of a model's states to step, and in which span to hold the field. Errors are relative to the field, and each
/// mode of the outlook counts by its `importance`. Nothing here communicates.
namespace cflase {

/// The states that cannot follow at once within the tolerance.
Indices states_to_step(const Model& model, const Outlook& outlook, const RealVector& importance, double tolerance);

/// Orthonormal columns that hold the stepped states, and the answer of all the rest to each of the `sources` p.
Matrix span_for(const Model& model, const Reduction& reduction, const Matrix& sources, const Matrix& gauge,
                double tolerance);

/// The error of the modes' fields under a reduction's states and span.
double state_error(const Model& model, const Reduction& reduction, const Outlook& outlook,
                   const RealVector& importance);

/// Columns with the same sum of outer products as these, but for what is smaller than `least`.
Matrix principal_columns(const Matrix& columns, double least);

}  // namespace cflase
