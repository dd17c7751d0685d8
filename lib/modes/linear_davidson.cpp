#include "modes/linear_davidson.hpp"

#include "modes/clusters.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {

Eigenpairs refine_states(const WaveOperator& wave, double center, const LinearSolver& solver, const Fields& subspace,
                         const Fields& neighbours) {
  constexpr double kStateResidual = 1e-8;
  /// Where cells are tiny, rounding keeps the residual higher. The caller judges what is left.
  constexpr int kMostIdleRounds = 3;
  constexpr int kMostRounds = 60;
  const MPI_Comm comm = wave.comm();
  const Index count = subspace.cols();
  const OperatorMatrix outgoing = wave.constant_flux(center, 0);
  Fields span = subspace;
  append_columns(span, orthonormal_extension(comm, span, neighbours, 0.01));
  ProjectedTerms terms;
  terms.extend(outgoing, span, span.cols());

  double best = HUGE_VAL;
  for (int round = 0, idle = 0;; ++round) {
    Eigenpairs pairs;
    on_root(comm, [&] {
      const Matrix shiftless = terms.of(outgoing);
      const Eigenpairs all = eigenpairs(Lu(shiftless - terms.of(wave.constant_flux(center, 1))).solve(shiftless));
      Indices own = sorted_by(span.cols(), [&](Index j) { return -all.vectors.col(j).head(count).norm(); });
      own.resize(count);
      pairs = {all.values(own), all.vectors(Eigen::all, own)};
    });
    broadcast(comm, pairs.values);
    broadcast(comm, pairs.vectors);
    pairs.vectors = span * pairs.vectors;
    const Fields images = wave.mass_times(pairs.vectors);
    const Fields residuals = outgoing.times(pairs.vectors) - images * pairs.values.asDiagonal();
    const RealVector errors = column_norms(comm, residuals).array() /
                              (column_norms(comm, images).array() * pairs.values.array().abs().max(center * center));
    Indices open;
    for (Index j = 0; j < count; ++j) {
      if (!(errors[j] < kStateResidual)) open.push_back(j);
    }
    idle = errors.maxCoeff() < 0.9 * best || errors.maxCoeff() > 1e-6 ? 0 : idle + 1;
    best = std::min(best, errors.maxCoeff());
    if (open.empty() || idle == kMostIdleRounds) return pairs;
    if (round == kMostRounds) {
      throw SolverError(
          "The CF states did not converge. Move gain.center a little, or ask for MUMPS's factors in double precision "
          "with \"-- -mat_mumps_icntl_14 30\".");
    }
    Fields corrections = solver.solve_roughly(residuals(Eigen::all, open));
    project_out(comm, span, corrections);
    const Fields added = orthonormal_extension(comm, span, unit_columns(comm, std::move(corrections)), 0.01);
    append_columns(span, added);
    terms.extend(outgoing, span, added.cols());
  }
}

}  // namespace cflase
