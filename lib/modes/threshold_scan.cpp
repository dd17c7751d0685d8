#include "modes/threshold_scan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "modes/krylov.hpp"
#include "modes/pole_search.hpp"
#include "modes/threshold_grid.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// A part of the window's width.
constexpr double kRoughLoss = 1e-4;

std::string no_threshold(Band band, double highest) {
  return fmt::format("The band from {} holds no threshold up to {}. Widen gain.band.", show_band(band.low, band.high),
                     show_pump(highest, 3));
}

class ThresholdScan {
 public:
  ThresholdScan(const WaveOperator& wave, const Gain& gain, const InversionLine& line, Band band, int count,
                const Basis& resonances, double highest)
      : wave_(wave),
        resonances_(resonances),
        pencil_(line_pencil(wave, gain, line)),
        solver_(wave, LinearSolver::Accuracy::kRough),
        band_(band),
        count_(count),
        estimates_(first_order_thresholds(pencil_, band, resonances)),
        grid_(wave, pencil_, line.pumped, band, estimates_, count),
        fixed_contrast_(largest_contrast(wave, line.fixed.cwiseMax(0))) {
    const double contrast = largest_contrast(wave, line.pumped);
    // Where the gain cancels the permittivity, every gradient field of a vector problem is an eigenvector.
    limit_ = (wave.is_vector() ? 0.55 : 0.5 * contrast / filling_of(wave, line.pumped) + 3) / contrast;
    if (gain.alpha != 0) limit_ = std::min(limit_, kHighestIndexContrast / (std::abs(gain.alpha) * contrast));
    bound_ = 0.05 * limit_;
    limit_ = std::min(limit_, highest);
  }

  /// A runner needs the line of the operator's own pumps.
  Thresholds run(WindowRunner* runner) {
    bound_ =
        std::min(limit_, estimates_.empty() ? bound_ : 1.15 * nth_lowest_pump(estimates_, count_) + 1e-10 * limit_);
    if (std::ssize(estimates_) < count_ && wave_.has_sectors()) bound_ = std::max(bound_, cheap_bound());
    for (double covered = -1;; bound_ = std::min(limit_, std::max(2.5 * bound_, 1e-4 * limit_))) {
      if (runner == nullptr) {
        for (const Window& window : grid_.windows(bound_)) visit(window, covered);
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
  using Window = ThresholdGrid::Window;

  /// A pump below which so few modes lie that a pass costs about as much as one that finds none.
  [[nodiscard]] double cheap_bound() const {
    constexpr double kFewStates = 8;
    const double omega = band_.middle();
    double bound = std::min(limit_, 0.3 * grid_.longitudinal());
    const auto states = [&] {
      const double detuning = std::min(bound * grid_.filling() / 2, 1.0) * omega;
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

  [[nodiscard]] Index count_below(double d0) const {
    return std::count_if(found_.begin(), found_.end(), [&](const Pole& pole) { return pole.d0 <= d0; });
  }

  /// One pass. A group of ranks has a scan of its own, which reports what each window adds and whether it was crowded.
  void visit_by(WindowRunner& runner, double covered) {
    const std::vector<Window> all = grid_.windows(bound_);
    std::vector<std::vector<double>> names;
    for (const Window& window : all)
      names.push_back({grid_.middle_of(window), grid_.width_of(window), covered, bound_, 1.0 * count_});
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
    const double omega = grid_.middle_of(window);
    const Complex coupling = pencil_.coupling(omega);
    // A little above the axis, where no resonance lies.
    pencil_.factor(solver_, {omega, 0.05 * grid_.width_of(window)}, 0);
    const InvertedOperator inverted{
        wave_.comm(),
        [&](const FieldsView& x) { return Fields(coupling * solver_.solve(wave_.apply(pencil_.pumped, x))); },
        [&](std::uint64_t seed) { return wave_.space.random(seed); }, kGuessTolerance};
    const double detuning = radius * omega * grid_.gain_at(omega) * grid_.filling() / 2;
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
    const double omega = grid_.middle_of(window);
    const double width = grid_.width_of(window);
    const double reach = std::min(grid_.reach_of(window, bound_), grid_.longitudinal());
    ReducedPencil reduced(pencil_);
    const Fields subspace = modes_within(window, reach / grid_.gain_at(omega), covered);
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
        std::vector<Pole> fresh = reduced.predicted_thresholds(at, 1.01 * reach / grid_.gain_at(at), wanted);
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
      if (std::abs(resonances_.frequencies[j] - omega) < width / 2 + grid_.spacing()) nearby.push_back(j);
    }
    reduced.extend(unit_columns(comm, resonances_.fields(Eigen::all, nearby)), 1e-3);
    const Index size = subspace.cols();
    polish(crossings(window.count * (reduced.span().cols() <= 50 ? 40 : size <= 120 ? 10 : 3), 0.7), reduced, window);

    std::vector<Pole> guesses;
    for (const ThresholdEstimate& estimate : estimates_) {
      if (std::abs(estimate.frequency - omega) > width / 2 + 0.02 * grid_.spacing() || estimate.d0 > 1.3 * bound_)
        continue;
      const Vector field = unit_columns(comm, resonances_.fields.col(estimate.resonance));
      Fields rest = field;
      project_out(comm, subspace, rest);
      if (column_norms(comm, rest)[0] > 0.3)
        guesses.push_back({estimate.frequency, estimate.d0, estimate.slope, field});
    }
    reduced.extend(fields_of(wave_, guesses), 1e-6);
    warn_of_lost(polish(guesses, reduced, window), window);
    if (static_cast<int>(found_.size()) >= count_)
      bound_ = std::min(bound_, 1.02 * nth_lowest_pump(found_, count_) + 1e-12 * limit_);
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
    const double omega = grid_.middle_of(window);
    const auto nearby = [&](const Pole& pole) {
      return std::abs(pole.frequency - omega) < (0.5 * window.count + 1) * grid_.spacing() && pole.d0 < 2 * limit_;
    };
    // A frequency's error is about the square of the field's, times the distance to the modes outside the subspace.
    const auto needless = [&](const Pole& pole, double error) {
      if (error > 0.02) return false;
      const double doubt = 100 * error * error * grid_.width_of(window) + 1e-12 * omega;
      return pole.d0 > 1.001 * bound_ + doubt / std::abs(pole.slope.imag()) ||
             (error < 1e-3 && share_outside(wave_, found_, pole, doubt) < 0.05);
    };
    const Refined refined = refine_within(reduced, solver_, guesses, Fields(wave_.space.owned(), 0),
                                          {Unknown::kThreshold, grid_.spacing(), false, nearby, needless});
    for (Pole pole : refined.poles) {
      balance_power(pole);
      if (pole.d0 >= 0 && band_.holds(pole.frequency.real())) add_if_new(wave_, found_, pole, 1e-7 * omega);
    }
    return refined.lost;
  }

  void warn_of_lost(const std::vector<Pole>& lost, const Window& window) {
    const double omega = grid_.middle_of(window);
    for (const Pole& pole : lost) {
      if (pole.d0 <= 0 || pole.d0 > bound_ || std::abs(pole.frequency - omega) > 0.5 * grid_.width_of(window)) continue;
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
  std::vector<ThresholdEstimate> estimates_;
  ThresholdGrid grid_;
  double fixed_contrast_;
  double limit_ = 0;         ///< the highest pump worth a search
  double bound_ = 0;         ///< the highest pump of this pass
  bool is_crowded_ = false;  ///< whether the size of a subspace has lowered the limit
  std::vector<Pole> found_;
  std::vector<std::string> warnings_;
};

}  // namespace

Thresholds scan_thresholds(const WaveOperator& wave, const Gain& gain, const InversionLine& line, Band band, int count,
                           const Basis& resonances, double highest, WindowRunner* runner) {
  return ThresholdScan(wave, gain, line, band, count, resonances, highest).run(runner);
}

}  // namespace cflase
