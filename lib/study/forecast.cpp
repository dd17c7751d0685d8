#include "study/forecast.hpp"

#include <algorithm>

#include "linear/bordered.hpp"
#include "study/cavity.hpp"
#include "study/cavity_symmetry.hpp"
#include "study/estimates.hpp"
#include "study/line_errors.hpp"
#include "study/step_forecast.hpp"
#include "study/window_groups.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The program, its libraries and MPI's buffers.
constexpr double kRankBytes = 5.5e7;

bool is_corrected(const Case& input) { return input.model.equations == Case::Equations::kCorrected; }

/// Or by a solver of PETSc's, or unknown. Factors in single precision are cflase's own.
bool is_by_mumps(const CaseSizes& sizes) {
  return !sizes.factors.is_single && (sizes.dimension > 1 || sizes.ranks > 1);
}

/// How `thresholds` shares the windows of its band among groups of ranks.
struct WindowShares {
  double windows = 1;
  int groups = 1;

  WindowShares(const Case& input, const CaseSizes& sizes)
      : windows(std::floor(window_count(sizes, input.gain.band.high - input.gain.band.low))) {
    if (sizes.sectors <= 1)
      groups = window_group_count(sizes.ranks, sizes.dimension, sizes.unknowns, static_cast<Index>(windows));
  }
  /// The part of all work that falls to the busiest group.
  [[nodiscard]] double largest() const { return std::ceil(windows / groups) / windows; }
};

/// The work of each search, in seconds on all the ranks.
class WorkModel {
 public:
  WorkModel(const Case& input, const CaseSizes& sizes, const CoreSpeed& speed)
      : input_(input), sizes_(sizes), speed_(speed) {}

  [[nodiscard]] double cf_states() const {
    const double n = sizes_.states;
    const double followed = n + std::min(2 * sizes_.channels, 160.0);
    // In 3D the states are found roughly, and then refined.
    const double steps = sizes_.dimension == 3 ? 8 * n + 250 : 3.5 * n + 120;
    return (1 + n / 50) * factor() + steps * krylov_step(n + 2 * std::min(n + 10, 96.0)) +
           products(8 * followed * followed) + 4 * eigenproblem(followed);
  }

  [[nodiscard]] double resonances(double states, double width) const {
    return window_count(sizes_, width) * (factor() + 100 * krylov_step(60)) + 15 * states * krylov_step(60);
  }

  [[nodiscard]] double thresholds(double count) const {
    const double stops =
        (sizes_.dimension == 3 ? 1 : 2) + (sizes_.dimension > 1 ? band_width() * sizes_.optical_size / 0.6 : 16);
    // Where the band holds too few, the search goes on to the highest pump.
    const double steps = (30 + 7 * count) * (count > sizes_.band_states ? 1.25 : 1);
    return stops * (factor() + steps * (krylov_step(60) + eigenproblem(40))) + 20 * count * krylov_step(60);
  }

  [[nodiscard]] double band_resonances() const {
    const double depth = input_.gain.band.high / (2 * input_.thresholds.min_q);
    const double share = std::clamp(depth * sizes_.optical_size, 1.0 / 3, 1.0);
    return share * resonances(sizes_.band_states, band_width());
  }

  [[nodiscard]] double salt() const {
    const double modes = sizes_.lasing_modes;
    const double steps = 6 + 3 * modes + pump_count(input_);
    // In 3D, all modes share the factors of the search.
    const double factors = sizes_.dimension == 3 ? 0.1 : 4 + modes;
    return (0.5 + modes / 8) * sizes_.sectors * band_resonances() +
           steps *
               (factors * factor() + (40 * modes + 2 * sizes_.band_states) * krylov_step(60) + 50 * eigenproblem(40));
  }

  [[nodiscard]] double time_model() const {
    const double m = table_columns(input_, sizes_);
    return sizes_.sectors * (is_corrected(input_) ? resonances(sizes_.states, 2 * sizes_.basis_reach) : cf_states()) +
           products(4 * m * m) + 40 * eigenproblem(2 * sizes_.states);
  }

  [[nodiscard]] double evolve() const {
    const double compared = std::pow(sizes_.compared_growth, 2) * factor();
    const double estimates = input_.evolve.estimates ? thresholds(kComparedThresholds) + 4 * factor() + compared : 0;
    return time_model() + estimates + stepping_seconds(input_, sizes_, speed_);
  }

 private:
  [[nodiscard]] double band_width() const { return input_.gain.band.high - input_.gain.band.low; }
  /// The factors gain less than the rest from more ranks.
  [[nodiscard]] double solver_speedup() const { return std::pow(sizes_.ranks, 0.75); }
  [[nodiscard]] double solver_flops() const { return speed_.flops * (sizes_.factors.is_single ? 1.7 : 1); }

  [[nodiscard]] double factor() const {
    return (4.5 * sizes_.factors.operations / solver_flops() + 1500 * sizes_.nonzeros / speed_.bytes) /
           solver_speedup();
  }
  /// A solve, a product with the mass, and an orthogonalisation against so many vectors.
  [[nodiscard]] double krylov_step(double vectors) const {
    const double overhead = is_by_mumps(sizes_) ? 3000 * sizes_.unknowns / speed_.bytes : 0;
    const double solve = 28 * sizes_.factors.entries / solver_flops() + overhead;
    const double rest = 40 * sizes_.nonzeros + (1500 + 16 * vectors) * sizes_.unknowns;
    return 3e-5 + solve / solver_speedup() + rest / (sizes_.ranks * speed_.bytes);
  }
  /// Products of so many pairs of vectors, in blocks.
  [[nodiscard]] double products(double pairs) const {
    return 8 * pairs * sizes_.unknowns / (speed_.flops * sizes_.ranks);
  }
  [[nodiscard]] double eigenproblem(double size) const { return 200 * size * size * size / speed_.flops; }

  const Case& input_;
  const CaseSizes& sizes_;
  CoreSpeed speed_;
};

}  // namespace

double window_count(const CaseSizes& sizes, double width) {
  if (sizes.dimension == 1) return 6;
  return (sizes.dimension == 3 ? 0 : 2) + (sizes.dimension == 3 ? 2 : 3) * std::max(1.0, width * sizes.optical_size);
}

LinearSolver::Forecast guessed_factors(int dimension, double unknowns, double nonzeros) {
  const double fill = dimension == 3 ? 10 * std::cbrt(unknowns) : dimension == 2 ? 2 * std::log2(unknowns) : 0;
  const double entries = nonzeros + fill * unknowns;
  return {entries, 24 * entries, entries * entries / unknowns};
}

CaseSizes case_sizes(const Case& input, const WaveOperator& wave, bool ordered) {
  const MPI_Comm comm = wave.comm();
  CaseSizes sizes;
  sizes.ranks = rank_count(comm);
  sizes.dimension = wave.mesh().dimension;
  constexpr double kOrdersOfStack = 8;  // a guess
  sizes.sectors =
      has_open_ended_orders(input) ? kOrdersOfStack : static_cast<double>(wave.discretization.sectors.size());
  sizes.held = static_cast<double>(sum(comm, resident_memory()));
  sizes.unknowns = static_cast<double>(wave.space.total());
  sizes.nonzeros = static_cast<double>(sum(comm, bordered_size(wave)));
  sizes.channels = static_cast<double>(wave.boundary.channel_count());
  sizes.factors = ordered ? LinearSolver(wave, LinearSolver::Accuracy::kRough).forecast()
                          : guessed_factors(sizes.dimension, sizes.unknowns, sizes.nonzeros);
  const BasisChoice choice = basis_choice(input);
  const double center = input.gain.center;
  sizes.states = choice.count ? *choice.count : std::max(1.0, wave.states_between(choice.band.low, choice.band.high));
  sizes.basis_reach = choice.count ? wave.optical_sizes.radius_holding(*choice.count, center, wave.discretization.field)
                                   : std::max(choice.band.high - center, center - choice.band.low);
  sizes.band_states = std::max(1.0, wave.states_between(input.gain.band.low, input.gain.band.high));
  sizes.optical_size = wave.medium.background * wave.mesh().enclosure.radius;
  sizes.pumped_rows = static_cast<double>(sum(comm, wave.gain_points.size() * wave.gain_points.components()));
  const auto& betas = input.pump.beta;
  const double excess = betas.empty() ? 1 : std::max(0.0, *std::max_element(betas.begin(), betas.end()) - 1);
  sizes.lasing_modes = std::round(std::clamp(0.3 * std::sqrt(sizes.band_states * excess), 1.0, sizes.band_states));
  // Beyond 1D, modes live longer and lie closer, so they take longer to settle.
  const Gain gain = input.gain.medium();
  const double slowest = gain.gamma_par > 0 ? std::min(gain.gamma_par, gain.gamma_perp) : gain.gamma_perp;
  sizes.duration = input.evolve.duration.value_or((sizes.dimension == 1 ? 40 : 200) / slowest);
  sizes.compared_growth =
      std::pow(static_cast<double>(compared_order(wave)) / wave.discretization.order, sizes.dimension);
  return sizes;
}

MemoryNeed forecast_memory(const Case& input, const CaseSizes& sizes, Command stage) {
  const double vector = 16 * sizes.unknowns;
  // On many ranks MUMPS reserves buffers that it never fills.
  const double touched = 36 * sizes.factors.entries + 1000 * sizes.unknowns + 2.5e7 * sizes.ranks;
  const double solver = is_by_mumps(sizes) ? 0.8 * std::min(sizes.factors.bytes, touched) + 40 * sizes.nonzeros
                                           : sizes.factors.bytes + 16 * sizes.nonzeros;
  const double exact_solver = solver + (sizes.factors.is_single ? sizes.factors.bytes : 0);
  // The search for poles takes smaller windows on a line, and on a large plane.
  const double most_vectors = sizes.dimension == 1 || (sizes.dimension == 2 && sizes.unknowns > 1e5) ? 300 : 500;
  const double window = solver + 32 * sizes.nonzeros + vector * std::min(100 + 8 * sizes.band_states, most_vectors);
  const auto pole_search = [&](double states) { return window + 2 * vector * states; };
  const double cf_search = (sizes.dimension == 3 ? solver : exact_solver) + vector * (170 + 5 * sizes.states);
  const double basis = is_corrected(input) && stage != Command::kModes
                           ? std::max(pole_search(sizes.states), exact_solver + 6 * vector * sizes.states)
                           : cf_search;
  const double m = table_columns(input, sizes);
  MemoryNeed need{0, kRankBytes};
  if (stage == Command::kModes) {
    need.shared = basis;
    need.per_rank += 16 * 6 * sizes.states * sizes.states;
  } else if (stage == Command::kThresholds) {
    const int groups = WindowShares(input, sizes).groups;
    // Each group has an operator of its own.
    need.shared =
        pole_search(sizes.band_states) + (groups - 1) * window + (groups > 1 ? 50 * groups * sizes.nonzeros : 0);
  } else if (stage == Command::kSalt) {
    const double watch = 2.5 * sizes.band_states * (vector + 16 * sizes.pumped_rows);
    const double mode = (sizes.dimension == 3 ? 0 : solver) + 90 * vector + 64 * sizes.pumped_rows;
    need.shared = window + watch + sizes.lasing_modes * mode;
    // Each further order keeps its operator, and they take turns with one more set of factors.
    if (sizes.sectors > 1) need.shared += solver + (sizes.sectors - 1) * 64 * sizes.nonzeros;
  } else {
    const double model = vector * (2 * sizes.states + m) + 16 * m * sizes.pumped_rows;
    const double checked = std::min(sizes.lasing_modes, static_cast<double>(most_checked_lines(sizes.dimension)));
    const double factors = stage == Command::kEvolve ? std::max(checked, sizes.compared_growth) : 1;
    const double estimates = input.evolve.estimates ? factors * (pole_search(0) + exact_solver - solver) : 0;
    need.shared = std::max(basis, model + std::max(estimates, 16 * m * sizes.pumped_rows * input.pump.groups));
    need.per_rank += 16 * 20 * m * m;
  }
  need.shared += std::max(0.0, sizes.held - sizes.ranks * kRankBytes);
  return need;
}

double forecast_seconds(const Case& input, const CaseSizes& sizes, const CoreSpeed& speed, Command stage) {
  const WorkModel work(input, sizes, speed);
  if (stage == Command::kModes) return sizes.sectors * work.cf_states();
  if (stage == Command::kThresholds) {
    const WindowShares shares(input, sizes);
    CaseSizes of_group = sizes;
    of_group.ranks /= shares.groups;
    const WorkModel group(input, of_group, speed);
    return sizes.sectors * shares.largest() * (group.band_resonances() + group.thresholds(input.thresholds.count));
  }
  if (stage == Command::kSalt) return work.salt();
  return work.evolve();
}

}  // namespace cflase
