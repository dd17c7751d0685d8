#include "modes/thresholds.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "carriers/pump_curve.hpp"
#include "modes/krylov.hpp"
#include "modes/pole_search.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// A part of the window's width.
constexpr double kRoughLoss = 1e-4;

double filling_of(const WaveOperator& wave, const RealVector& pump) {
  const CellPoints cavity(wave.space, wave.medium, Cells::kCavity, simplex_rule(wave.mesh().dimension, 2));
  return static_cast<float>(sum(wave.comm(), wave.gain_points.weight.dot(pump.cwiseAbs())) /
                            sum(wave.comm(), cavity.weight.dot(cavity.permittivity.real().cwiseAbs())));
}

std::string no_threshold(Band band, double highest) {
  return fmt::format("The band from {} holds no threshold up to {}. Widen gain.band.", show_band(band.low, band.high),
                     show_pump(highest, 3));
}

/// A resonance's threshold to first order. It has no field of its own.
struct Estimate : Pole {
  Index resonance = 0;
};

std::vector<Estimate> first_order_thresholds(const Pencil& pencil, Band band, const Basis& resonances) {
  constexpr Index kAtOnce = 16;
  const WaveOperator& wave = *pencil.wave;
  std::vector<Estimate> estimates;
  Vector overlaps(resonances.size());
  for (Index first = 0; first < overlaps.size(); first += kAtOnce) {
    const auto fields = resonances.fields.middleCols(first, std::min(kAtOnce, overlaps.size() - first));
    overlaps.segment(first, fields.cols()) = column_pairing(wave.comm(), fields, wave.apply(pencil.pumped, fields));
  }
  for (Index j = 0; j < resonances.size(); ++j) {
    const Complex omega = resonances.frequencies[j];
    const Pole estimate = pencil.predicted_threshold(
        omega.real(), (omega * omega - omega.real() * omega.real()) / overlaps[j], -1.0 / overlaps[j]);
    if (std::isfinite(estimate.d0) && (estimate.d0 >= 0 || is_lossless(estimate)) &&
        band.holds(estimate.frequency.real()))
      estimates.push_back({estimate, j});
  }
  return estimates;
}

class ThresholdScan {
 public:
  ThresholdScan(const WaveOperator& wave, const Gain& gain, const InversionLine& line, Band band, int count,
                const Basis& resonances, double highest = std::numeric_limits<double>::infinity())
      : wave_(wave),
        resonances_(resonances),
        pencil_(line_pencil(wave, gain, line)),
        solver_(wave, LinearSolver::Accuracy::kRough),
        band_(band),
        count_(count),
        filling_(filling_of(wave, line.pumped)),
        fixed_contrast_(largest_contrast(wave, line.fixed.cwiseMax(0))) {
    const double contrast = largest_contrast(wave, line.pumped);
    // Where the gain cancels the permittivity, every gradient field of a vector problem is an eigenvector.
    limit_ = (wave.is_vector() ? 0.55 : 0.5 * contrast / filling_ + 3) / contrast;
    if (gain.alpha != 0) limit_ = std::min(limit_, kHighestIndexContrast / (std::abs(gain.alpha) * contrast));
    bound_ = 0.05 * limit_;
    limit_ = std::min(limit_, highest);
    longitudinal_ = wave.is_vector() ? 0.95 / contrast : std::numeric_limits<double>::infinity();
    estimates_ = first_order_thresholds(pencil_, band, resonances);
    // A sector has few modes, which lie far apart.
    const bool is_sparse = wave.mesh().axial || wave.mesh().is_periodic();
    if (is_sparse) filling_ = std::max(filling_, 0.5 * least_overlap());
    widest_ = std::min(0.1 * band.middle(), 40 * band.width() / (wave.states_between(band.low, band.high) + 1));
    if (wave.mesh().space_dimension() > 1)
      widest_ = std::min(widest_, 0.6 / (wave.medium.background * wave.mesh().enclosure.radius));
    double spacing =
        std::min({widest_, (is_sparse ? 3 : 1) * gain.gamma_perp, 0.15 * band.middle() * filling_ * longitudinal_});
    // The reach of a window does not allow for how the gain of a fixed pump changes across it.
    if (pencil_.has_fixed) widest_ = spacing;
    if (wave.mesh().space_dimension() == 1) widest_ /= 4;
    if (wave.mesh().space_dimension() == 1) spacing = std::min(spacing, gain.gamma_perp) / 4;
    cells_ = static_cast<int>(std::ceil(band.width() / spacing));
    spacing_ = band.width() / cells_;
  }

  /// A runner needs the line of the operator's own pumps.
  Thresholds run(WindowRunner* runner = nullptr) {
    bound_ = std::min(limit_, estimates_.empty() ? bound_ : 1.15 * nth_lowest(estimates_) + 1e-10 * limit_);
    if (std::ssize(estimates_) < count_ && wave_.has_sectors()) bound_ = std::max(bound_, cheap_bound());
    for (double covered = -1;; bound_ = std::min(limit_, std::max(2.5 * bound_, 1e-4 * limit_))) {
      if (runner == nullptr) {
        for (const Window& window : windows()) visit(window, covered);
      } else {
        visit_by(*runner, covered);
      }
      covered = bound_;
      if (count_below(bound_) >= count_ || bound_ >= limit_) break;
    }
    std::erase_if(found_, [&](const Pole& pole) { return pole.d0 > bound_; });
    std::sort(found_.begin(), found_.end(), [](const Pole& a, const Pole& b) { return a.d0 < b.d0; });
    keep_lowest(wave_, count_, found_);
    const std::size_t kept = found_.size();
    if (kept == 0) {
      warnings_.push_back(no_threshold(band_, bound_));
    } else if (static_cast<int>(kept) < count_ && is_crowded_) {
      warnings_.push_back(
          fmt::format("Thresholds above {} were not sought, as too many modes come near theirs there. Narrow "
                      "gain.band, or lower thresholds.count.",
                      show_pump(bound_, 3)));
    }
    if (!found_.empty() && found_[0].d0 == 0) {
      warnings_.emplace_back(
          "A threshold of zero is that of a mode with no loss. Give the index an imaginary part, or open the cavity.");
    }
    if (pencil_.has_fixed || wave_.optical_sizes.amplification > 0) warn_of_lasing_without_pump();
    return {std::move(found_), warnings_, kept == 0 ? no_threshold(band_, bound_) : ""};
  }

 private:
  /// Cells of the grid that share a factorisation and a subspace.
  struct Window {
    int first;
    int count;
  };

  /// The least of the pump's fillings that the first modes see. A mode that is held around a thin well sees far more
  /// than the well's share of the volume.
  [[nodiscard]] double least_overlap() const {
    if (estimates_.empty()) return 0;
    const double highest = nth_lowest(estimates_);
    double least = HUGE_VAL;
    for (const Pole& mode : estimates_) {
      const double omega = mode.frequency.real();
      if (mode.d0 <= highest) least = std::min(least, 2 * omega * std::abs(mode.slope / pencil_.coupling(omega)));
    }
    return static_cast<float>(least);
  }

  /// A pump below which so few modes lie that a pass costs about as much as one that finds none.
  [[nodiscard]] double cheap_bound() const {
    constexpr double kFewStates = 8;
    const double omega = band_.middle();
    double bound = std::min(limit_, 0.3 * longitudinal_);
    const auto states = [&] {
      const double detuning = std::min(bound * filling_ / 2, 1.0) * omega;
      return wave_.states_between(omega - detuning, omega + detuning);
    };
    while (bound > bound_ && states() > kFewStates) bound /= 2;
    return bound;
  }

  void warn_of_lasing_without_pump() {
    const double top = band_.high * (0.55 * fixed_contrast_ + wave_.optical_sizes.amplification);
    if (top == 0) return;
    PoleSearch search(pencil_, 0, solver_, true);
    const Rectangle above{band_, 0, top};
    search.cover(above);
    const auto count = std::count_if(search.poles().begin(), search.poles().end(),
                                     [&](const Pole& pole) { return above.holds(pole.frequency); });
    if (count == 0) return;
    warnings_.push_back(
        fmt::format("{} of the band's modes are above threshold already at d0 = 0. They are listed only where d0 turns "
                    "them off or on again.",
                    count));
  }
  [[nodiscard]] double frequency_of(Index cell) const {
    return band_.low + (static_cast<double>(cell) + 0.5137) * spacing_;
  }

  [[nodiscard]] double gain_at(double omega) const {
    return std::max(std::abs(pencil_.gain.curve(omega)), std::abs(pencil_.gain.susceptibility(omega)));
  }

  [[nodiscard]] Index count_below(double d0) const {
    return std::count_if(found_.begin(), found_.end(), [&](const Pole& pole) { return pole.d0 <= d0; });
  }

  template <class Poles>
  [[nodiscard]] double nth_lowest(const Poles& poles) const {
    const Indices order = sorted_by(static_cast<Index>(poles.size()), [&](Index j) { return poles[j].d0; });
    return poles[order[std::min<std::size_t>(count_, order.size()) - 1]].d0;
  }

  [[nodiscard]] double middle_of(const Window& window) const {
    return frequency_of(window.first) + (window.count - 1) * spacing_ / 2;
  }

  /// The |g d0| at the window's middle below which lies each mode that has a threshold in it.
  [[nodiscard]] double reach_of(const Window& window) const {
    const double omega = middle_of(window);
    const double width = window.count * spacing_;
    // The gain in the window may exceed that at its middle.
    const double nearest = std::clamp(pencil_.gain.center, omega - width / 2, omega + width / 2);
    return std::max(1.25 * gain_at(omega), 1.1 * gain_at(nearest)) * bound_ + 1.4 * width / (omega * filling_);
  }

  /// As few as there can be, those near the gain centre first.
  [[nodiscard]] std::vector<Window> windows() const {
    const auto is_too_wide = [&](const Window& window) {
      return window.count > 1 && (window.count * spacing_ > widest_ || reach_of(window) > 0.9 * longitudinal_);
    };
    std::vector<Window> all;
    for (int count = static_cast<int>(band_.width() / widest_); all.empty() || std::ranges::any_of(all, is_too_wide);) {
      count = std::clamp(count + 1 + count / 8, 1, cells_);
      all.clear();
      for (Index k = 0; k < count; ++k) {
        const auto first = static_cast<int>(k * cells_ / count);
        all.push_back({first, static_cast<int>((k + 1) * cells_ / count) - first});
      }
    }
    std::ranges::stable_sort(all, {},
                             [&](const Window& window) { return std::abs(middle_of(window) - pencil_.gain.center); });
    return all;
  }

  /// One pass. A group of ranks has a scan of its own, which reports what each window adds and whether it was crowded.
  void visit_by(WindowRunner& runner, double covered) {
    const std::vector<Window> all = windows();
    std::vector<std::vector<double>> names;
    for (const Window& window : all)
      names.push_back({middle_of(window), window.count * spacing_, covered, bound_, 1.0 * count_});
    Basis seeds;
    std::unique_ptr<ThresholdScan> of_group;
    const auto work = [&](const WaveOperator& wave, std::size_t i, const Fields& given) {
      if (&wave != &wave_ && !of_group) {
        seeds = {resonances_.frequencies, given, {}, {}, {}};
        const InversionLine line{wave.gain_points.pump_fixed, wave.gain_points.pump};
        of_group = std::make_unique<ThresholdScan>(wave, pencil_.gain, line, band_, count_, seeds, limit_);
        of_group->bound_ = bound_;
      }
      ThresholdScan& scan = of_group ? *of_group : *this;
      const auto known = std::ssize(scan.found_);
      scan.visit(all[i], covered);
      const std::vector<Pole> added(scan.found_.begin() + known, scan.found_.end());
      SectorFindings findings{Matrix(3, added.size() + 1), fields_of(wave, added), std::exchange(scan.warnings_, {})};
      for (Index j = 0; j < std::ssize(added); ++j)
        findings.values.col(j) << added[j].frequency, added[j].d0, added[j].slope;
      findings.values.col(std::ssize(added)) << (scan.is_crowded_ ? 1.0 : 0.0), scan.limit_, scan.bound_;
      return findings;
    };
    std::vector<std::string> warnings = std::exchange(warnings_, {});
    for (const auto& [values, fields, more] : runner.run(wave_, "thresholds", names, work, resonances_.fields)) {
      const Index last = fields.cols();
      for (Index j = 0; j < last; ++j)
        add_if_new(wave_, found_, {values(0, j), values(1, j).real(), values(2, j), fields.col(j)},
                   1e-7 * values(0, j).real());
      is_crowded_ = is_crowded_ || values(0, last) != 0.0;
      limit_ = std::min(limit_, values(1, last).real());
      bound_ = std::min(bound_, values(2, last).real());
      warnings.insert(warnings.end(), more.begin(), more.end());
    }
    warnings_ = std::move(warnings);
  }

  /// The modes whose d0, an eigenvalue at the window's middle, lies within the radius.
  Fields modes_within(const Window& window, double radius, double covered) {
    const double omega = middle_of(window);
    const Complex coupling = pencil_.coupling(omega);
    // A little above the axis, where no resonance lies.
    pencil_.factor(solver_, {omega, 0.05 * window.count * spacing_}, 0);
    const InvertedOperator inverted{
        wave_.comm(),
        [&](const FieldsView& x) { return Fields(coupling * solver_.solve(wave_.apply(pencil_.pumped, x))); },
        [&](std::uint64_t seed) { return wave_.space.random(seed); }, kGuessTolerance};
    const double detuning = radius * omega * gain_at(omega) * filling_ / 2;
    const auto expected =
        static_cast<Index>(std::min(60.0, 0.7 * wave_.states_between(omega - detuning, omega + detuning)));
    const Index capacity = 300 + 4 * count_;
    Fields subspace(wave_.space.owned(), 0);
    const Vector inverses = eigenpairs_above(inverted, subspace, expected, 1 / radius, capacity).values;
    const RealVector sizes = radius * inverses.cwiseAbs();
    if ((sizes.array() >= 0.999).count() >= capacity) {
      limit_ = bound_ =
          std::max(covered, bound_ / sizes[sorted_by(sizes.size(), [&](Index j) { return -sizes[j]; })[capacity - 1]]);
      is_crowded_ = true;
    }
    return subspace;
  }

  /// Finds the thresholds in a window, from `covered` up to the bound.
  void visit(const Window& window, double covered) {
    const MPI_Comm comm = wave_.comm();
    const double omega = middle_of(window);
    const double width = window.count * spacing_;
    const double reach = std::min(reach_of(window), longitudinal_);
    ReducedPencil reduced(pencil_);
    const Fields subspace = modes_within(window, reach / gain_at(omega), covered);
    reduced.extend(subspace, 0);
    // The crossings near so many evenly spaced stops.
    const auto crossings = [&](int stops, double overlap) {
      const double stride = width / stops;
      std::vector<Pole> guesses;
      for (int k = 0; k < stops; ++k) {
        const double at = omega + (k - 0.5 * (stops - 1)) * stride;
        const auto wanted = [&](const Pole& guess) {
          // Rough factors and the offset from the axis leave an error in the loss of the sharpest modes.
          const double doubt =
              (0.05 * std::abs(guess.frequency - at) + kRoughLoss * width) / std::abs(guess.slope) + 1e-10 * limit_;
          return std::abs(guess.frequency - at) < overlap * stride && guess.d0 > std::max(0.8 * covered, 0.0) - doubt &&
                 guess.d0 < 1.1 * bound_ + doubt;
        };
        std::vector<Pole> fresh = reduced.predicted_thresholds(at, 1.01 * reach / gain_at(at), wanted);
        std::erase_if(fresh, [&](const Pole& guess) {
          return (stops > window.count && share_outside(wave_, found_, guess, 0.5 * stride) < 0.3) ||
                 share_outside(wave_, guesses, guess, 0.2 * stride) < 0.3;
        });
        std::ranges::move(fresh, std::back_inserter(guesses));
      }
      return guesses;
    };
    warn_of_lost(polish(crossings(window.count, 0.75), reduced, window), window);

    // Beside a sharp resonance that the pump hardly reaches, d0 turns faster than the grid. The reduced problem is
    // cheap enough for a finer one.
    Indices nearby;
    for (Index j = 0; j < resonances_.size(); ++j) {
      if (std::abs(resonances_.frequencies[j] - omega) < width / 2 + spacing_) nearby.push_back(j);
    }
    reduced.extend(unit_columns(comm, resonances_.fields(Eigen::all, nearby)), 1e-3);
    const Index size = subspace.cols();
    polish(crossings(window.count * (reduced.span().cols() <= 50 ? 40 : size <= 120 ? 10 : 3), 0.7), reduced, window);

    std::vector<Pole> guesses;
    for (const Estimate& estimate : estimates_) {
      if (std::abs(estimate.frequency - omega) > width / 2 + 0.02 * spacing_ || estimate.d0 > 1.3 * bound_) continue;
      const Vector field = unit_columns(comm, resonances_.fields.col(estimate.resonance));
      Fields rest = field;
      project_out(comm, subspace, rest);
      if (column_norms(comm, rest)[0] > 0.3)
        guesses.push_back({estimate.frequency, estimate.d0, estimate.slope, field});
    }
    reduced.extend(fields_of(wave_, guesses), 1e-6);
    warn_of_lost(polish(guesses, reduced, window), window);
    if (static_cast<int>(found_.size()) >= count_)
      bound_ = std::min(bound_, 1.02 * nth_lowest(found_) + 1e-12 * limit_);
  }

  /// Where rounding shows in a threshold, takes the pump at which the mode gains the power that it loses.
  void balance_power(Pole& pole) const {
    const double omega = pole.frequency.real();
    if (std::abs(pole.slope * pole.d0) > kLossInRounding * omega) return;
    const double gained = pencil_.coupling(omega).imag() *
                          inner(wave_.comm(), pole.field, wave_.apply(pencil_.pumped, pole.field))(0, 0).real();
    pole.d0 = pencil_.at(omega, 0).dissipation(pole.field)[0] / gained;
    if (pole.d0 <= 0 && is_lossless(pole)) pole.d0 = 0;
  }

  /// Returns the guesses that led nowhere.
  std::vector<Pole> polish(const std::vector<Pole>& guesses, ReducedPencil& reduced, const Window& window) {
    const double omega = middle_of(window);
    const auto nearby = [&](const Pole& pole) {
      return std::abs(pole.frequency - omega) < (0.5 * window.count + 1) * spacing_ && pole.d0 < 2 * limit_;
    };
    // A frequency's error is about the square of the field's, times the distance to the modes outside the subspace.
    const auto needless = [&](const Pole& pole, double error) {
      if (error > 0.02) return false;
      const double doubt = 100 * error * error * window.count * spacing_ + 1e-12 * omega;
      return pole.d0 > 1.001 * bound_ + doubt / std::abs(pole.slope.imag()) ||
             (error < 1e-3 && share_outside(wave_, found_, pole, doubt) < 0.05);
    };
    const Refined refined = refine_within(reduced, solver_, guesses, Fields(wave_.space.owned(), 0),
                                          {Unknown::kThreshold, spacing_, false, nearby, needless});
    for (Pole pole : refined.poles) {
      balance_power(pole);
      if (pole.d0 >= 0 && band_.holds(pole.frequency.real())) add_if_new(wave_, found_, pole, 1e-7 * omega);
    }
    return refined.lost;
  }

  void warn_of_lost(const std::vector<Pole>& lost, const Window& window) {
    const double omega = middle_of(window);
    for (const Pole& pole : lost) {
      if (pole.d0 <= 0 || pole.d0 > bound_ || std::abs(pole.frequency - omega) > 0.5 * window.count * spacing_)
        continue;
      if (share_outside(wave_, found_, pole, 1e-7 * omega) < 0.05) continue;
      warnings_.push_back(
          fmt::format("A mode comes close to threshold near {} at {}, but no crossing was "
                      "found. Narrow gain.band around it to look closer.",
                      show_pump(pole.d0, 4), show_line(pole.frequency.real())));
    }
  }

  const WaveOperator& wave_;
  const Basis& resonances_;
  Pencil pencil_;
  LinearSolver solver_;
  Band band_;
  int count_;
  double filling_;
  double fixed_contrast_;
  double limit_ = 0;         ///< the highest pump worth a search
  double longitudinal_ = 0;  ///< |g d0| stays below this
  double bound_ = 0;         ///< the highest pump of this pass
  bool is_crowded_ = false;  ///< whether the size of a subspace has lowered the limit
  int cells_ = 0;
  double spacing_ = 0;
  double widest_ = 0;  ///< window
  std::vector<Estimate> estimates_;
  std::vector<Pole> found_;
  std::vector<std::string> warnings_;
};

/// For a medium whose unsaturated inversion is not simply its drive.
Thresholds thresholds_on_curve(const WaveOperator& wave, const Gain& gain, Band band, int count,
                               const Basis& resonances, double highest_pump) {
  const ActiveMedium medium(wave.comm(), medium_points(wave, wave.gain_points, gain));
  const PumpCurve curve(medium, {wave.gain_points.pump_fixed, wave.gain_points.pump});
  if (medium.is_linear() && !wave.medium.has_excess_alpha())
    return ThresholdScan(wave, gain, curve.tangent(0), band, count, resonances, highest_pump).run();
  Thresholds rough;
  // A chord is no more than a guide to the curve.
  const double top = std::min(curve.ceiling(), 1.3 * highest_pump);
  const auto search = [&](const InversionLine& line, Index most) {
    const double highest =
        medium.is_linear() ? highest_pump
                           : largest_contrast(wave, curve.at(top) - line.fixed) / largest_contrast(wave, line.pumped);
    rough = ThresholdScan(wave, gain, line, band, static_cast<int>(most), resonances, highest).run();
    std::vector<double> pumps;
    for (const Pole& mode : rough.modes) pumps.push_back(mode.d0);
    return pumps;
  };
  LinearSolver solver(wave, LinearSolver::Accuracy::kRough);
  Index factored = -1;
  const double radius = std::min(0.1 * gain.gamma_perp, 0.01 * gain.center);
  const auto polish = [&](Index j, const InversionLine& line, double guess) -> std::optional<double> {
    Pole& mode = rough.modes[j];
    mode.d0 = guess;
    const Pencil pencil = line_pencil(wave, gain, line, guess);
    if (std::exchange(factored, j) != j) pencil.factor(solver, mode.frequency + kI * (0.03 * radius), guess);
    Refined refined =
        refine_poles(pencil, solver, {mode}, Fields(wave.space.owned(), 0), {Unknown::kThreshold, radius});
    if (refined.poles.empty()) return std::nullopt;
    mode = std::move(refined.poles[0]);
    return mode.d0;
  };
  const std::vector<std::optional<double>> pumps = curve.thresholds(count, search, polish);

  Thresholds found{{}, rough.modes.empty() ? std::vector<std::string>() : rough.warnings};
  for (std::size_t j = 0; j < pumps.size(); ++j) {
    const Pole& mode = rough.modes[j];
    if (pumps[j] && !band.holds(mode.frequency.real())) continue;
    if (pumps[j] && add_if_new(wave, found.modes, mode, 1e-7 * gain.center)) continue;
    found.warnings.push_back(
        fmt::format("A threshold near {} at {} did not converge, and is missing. Narrow gain.band around it.",
                    show_pump(mode.d0, 3), show_line(mode.frequency.real())));
  }
  std::ranges::sort(found.modes, {}, &Pole::d0);
  keep_lowest(wave, count, found.modes);
  if (found.modes.empty()) {
    found.why_none = found.warnings.emplace_back(
        fmt::format("No density of carriers up to twenty times transparency gives a mode from {} the gain that it "
                    "needs. Check carriers.gain, carriers.confinement and the losses, or widen gain.band.",
                    show_band(band.low, band.high)));
  }
  return found;
}

}  // namespace

std::vector<double> guessed_thresholds(const WaveOperator& wave, const Gain& gain, Band band, const Basis& resonances) {
  std::vector<double> pumps;
  if (wave.medium.has_kinetics() || resonances.size() == 0) return pumps;
  for (const Pole& guess : first_order_thresholds(unsaturated_pencil(wave, gain), band, resonances))
    pumps.push_back(guess.d0);
  return pumps;
}

void keep_lowest(const WaveOperator& wave, int count, std::vector<Pole>& modes) {
  std::size_t kept = std::min<std::size_t>(count, modes.size());
  const auto twins = [&](const Pole& a, const Pole& b) {
    const double width = wave.splitting() * a.frequency.real();
    return a.sector == b.sector && std::abs(a.frequency - b.frequency) <= width &&
           std::abs(a.slope * (a.d0 - b.d0)) <= width;
  };
  while (kept < modes.size() && twins(modes[kept - 1], modes[kept])) ++kept;
  modes.resize(kept);
}

bool is_lossless(const Pole& threshold) {
  return std::abs(threshold.slope * threshold.d0) < 1e-13 * std::abs(threshold.frequency);
}

double pump_filling(const WaveOperator& wave) { return filling_of(wave, wave.gain_points.pump); }

double largest_contrast(const WaveOperator& wave, const RealVector& inversion) {
  const CellPoints& points = wave.gain_points;
  const RealVector contrast =
      points.per_component(inversion.cwiseAbs()).cwiseQuotient(points.permittivities.cwiseAbs());
  return maximum(wave.comm(), contrast.size() > 0 ? contrast.maxCoeff() : 0.0);
}

Thresholds find_thresholds(const WaveOperator& wave, const Gain& gain, Band band, int count, const Basis& resonances,
                           double highest, WindowRunner* runner) {
  if (pump_filling(wave) == 0) return {{}, {"No region has a pump that d0 scales, so there is no threshold."}};
  if (wave.medium.has_kinetics()) return thresholds_on_curve(wave, gain, band, count, resonances, highest);
  return ThresholdScan(wave, gain, {wave.gain_points.pump_fixed, wave.gain_points.pump}, band, count, resonances,
                       highest)
      .run(runner);
}

}  // namespace cflase
