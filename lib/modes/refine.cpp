#include "modes/refine.hpp"

#include <algorithm>
#include <numeric>

namespace cflase {
namespace {

constexpr int kRounds = 40;
constexpr int kRoundsPerFactorization = 10;

double tolerance_for(const Pole& pole, const WaveOperator& wave, const Refinement& refinement) {
  const double fine = field_tolerance(wave);
  if (refinement.rough)
    return std::clamp(std::sqrt(0.003 * std::abs(pole.frequency.imag()) / refinement.radius), fine, 0.01);
  if (!refinement.by_radiation || wave.mesh().dimension == 1) return fine;
  const double radiated = -pole.frequency.imag() / pole.frequency.real() - 1.5 * wave.optical_sizes.absorption;
  return std::clamp(2e-4 * std::sqrt(std::max(radiated, 0.0)), fine, 2e-5);
}

}  // namespace

double cluster_link(const WaveOperator& wave, double radius) {
  const double center = wave.discretization.center;
  return std::max(wave.splitting() * center, std::min(1e-4 * center, 0.02 * radius));
}

double field_tolerance(const WaveOperator& wave) {
  // A body of revolution is where the highest Q are sought, and their radiation is a small part of the field.
  return std::array{1e-9, wave.mesh().axial ? 1e-8 : 1e-7, 1e-5}.at(wave.mesh().dimension - 1);
}

double share_outside(const WaveOperator& wave, const std::vector<Pole>& poles, const Pole& pole, double distance) {
  Fields twins(wave.space.owned(), 0);
  for (const Pole& known : poles) {
    if (std::abs(known.frequency - pole.frequency) + std::abs(pole.slope * (known.d0 - pole.d0)) <= distance)
      append_columns(twins, known.field);
  }
  if (twins.cols() == 0) return 1;
  Fields rest = pole.field;
  project_out(wave.comm(), orthonormal_extension(wave.comm(), twins.leftCols(0), twins, 0), rest);
  return column_norms(wave.comm(), rest)[0];
}

bool add_if_new(const WaveOperator& wave, std::vector<Pole>& poles, const Pole& pole, double distance) {
  if (share_outside(wave, poles, pole, distance) < 0.05) return false;
  poles.push_back(pole);
  return true;
}

Refined refine_poles(const Pencil& pencil, LinearSolver& solver, std::vector<Pole> guesses,
                     const FieldsView& neighbours, const Refinement& refinement) {
  if (guesses.empty()) return {};
  const WaveOperator& wave = *pencil.wave;
  ReducedPencil reduced(pencil);
  reduced.extend(unit_columns(wave.comm(), fields_of(wave, guesses)), 1e-10);
  reduced.extend(unit_columns(wave.comm(), neighbours), 1e-6);
  return refine_within(reduced, solver, std::move(guesses), Fields(wave.space.owned(), 0), refinement);
}

Refined refine_within(ReducedPencil& reduced, LinearSolver& solver, std::vector<Pole> guesses, const FieldsView& spare,
                      const Refinement& refinement) {
  Refined result;
  if (guesses.empty()) return result;
  const Pencil& pencil = reduced.pencil();
  const WaveOperator& wave = *pencil.wave;
  const MPI_Comm comm = wave.comm();
  const double scale = std::abs(guesses[0].frequency);
  const double link = cluster_link(wave, refinement.radius);

  Indices origins(guesses.size());
  std::iota(origins.begin(), origins.end(), 0);
  std::vector<int> strikes(guesses.size(), 0);
  for (int round = 1; !guesses.empty(); ++round) {
    const std::vector<bool> solved = reduced.solve(guesses, refinement.unknown, link);
    Fields corrections = solver.solve_roughly(pencil.residuals(guesses));
    const RealVector whole = column_norms(comm, corrections);
    project_out(comm, reduced.span(), corrections);
    const RealVector errors = column_norms(comm, corrections);

    const auto count = static_cast<Index>(guesses.size());
    std::vector<bool> done(count);
    for (Index j = 0; j < count; ++j) {
      const double tolerance = tolerance_for(guesses[j], wave, refinement);
      done[j] = solved[j] && errors[j] < tolerance && whole[j] < 1e3 * tolerance;
    }
    // A cluster leaves together. One member alone could be drawn to another that has left.
    const Vector frequencies = frequencies_of(guesses);
    Indices open;
    for (const Indices& cluster : clusters(frequencies, link)) {
      const bool all_done = std::all_of(cluster.begin(), cluster.end(), [&](Index j) { return done[j]; });
      const auto is_needless = [&](Index j) { return solved[j] && refinement.needless(guesses[j], errors[j]); };
      if (std::all_of(cluster.begin(), cluster.end(), is_needless)) continue;
      for (const Index j : cluster) {
        int& strike = strikes[origins[j]];
        const bool wanted = refinement.wanted(guesses[j]);
        strike = solved[j] && wanted ? 0 : strike + 1;
        if (all_done || (done[j] && round == kRounds)) {
          if (!wanted) continue;
          if (add_if_new(wave, result.poles, guesses[j], refinement.rough ? link : 1e-7 * scale)) {
            result.origins.push_back(origins[j]);
          } else {
            result.lost.push_back(guesses[j]);
          }
        } else if (strike < 4 && round < kRounds) {
          open.push_back(j);
        } else if (wanted) {
          result.lost.push_back(guesses[j]);
        }
      }
    }
    if (open.empty()) break;

    Indices expanding = open;
    std::erase_if(expanding, [&](Index j) { return done[j]; });
    reduced.extend(unit_columns(comm, corrections(Eigen::all, expanding)), 0.01);
    if (round == 1 && spare.cols() > 0) reduced.extend(unit_columns(comm, spare), 1e-3);
    if (round % kRoundsPerFactorization == 0) {
      const Pole& worst =
          guesses[*std::max_element(open.begin(), open.end(), [&](Index a, Index b) { return errors[a] < errors[b]; })];
      pencil.factor(solver, worst.frequency + kI * (0.03 * refinement.radius), worst.d0);
    }
    std::vector<Pole> remaining;
    Indices remaining_origins;
    for (const Index j : open) {
      remaining.push_back(std::move(guesses[j]));
      remaining_origins.push_back(origins[j]);
    }
    guesses = std::move(remaining);
    origins = std::move(remaining_origins);
  }
  return result;
}

}  // namespace cflase
