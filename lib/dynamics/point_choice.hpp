#pragma once

#include "dynamics/empirical_quadrature.hpp"
#include "dynamics/evolve_options.hpp"
#include "dynamics/outlook.hpp"

/// The integrals that a run's few points must give, scaled so that an error of theirs is one of the field. Everything
/// here is collective.
namespace cflase {

/// Inversions that the run may meet until its next review, in the columns, at this rank's points.
struct LikelyHoles {
  RealMatrix inversions;
  RealVector weights;  ///< of the columns. The sum of their squares is 1 at most
  RealMatrix carriers;
};
/// The pump may be anywhere in the range.
LikelyHoles likely_holes(const Model& model, const ActiveMedium& medium, const Outlook& outlook,
                         std::array<double, 2> pumps);

/// The p of the important modes, under the present inversion and a few of those.
Matrix likely_sources(const Model& model, const Outlook& outlook, const RealVector& importance,
                      const LikelyHoles& holes);

/// Makes a reduction's points exact for this inversion, by giving it the overlaps that they miss.
void make_exact_at(const Model& model, const RealVector& inversion, const EvolveOptions& options, Reduction& reduction);

/// The error of the modes' fields that a reduction's points cause under an inversion.
double point_error(const Model& model, const Reduction& reduction, const Outlook& outlook, const RealVector& inversion,
                   const RealVector& importance, const EvolveOptions& options);

/// Fills in the points of a reduction that has its span, with their diffusion. It keeps them all if `most` will not do.
void choose_points(const Model& model, const ActiveMedium& medium, const Outlook& outlook, const RealVector& importance,
                   const LikelyHoles& holes, const EvolveOptions& options, PointBudget budget, Reduction& reduction);

}  // namespace cflase
