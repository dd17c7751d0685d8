#include "modes/sector_search.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "modes/clusters.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"

namespace cflase {
namespace {

/// Thresholds below this are all sought, since only their polish tells them apart.
constexpr double kLeastPumpBound = 1e-9;

bool is_plain(const WaveOperator& wave) { return !wave.has_sectors() && !wave.space.bloch().paired; }

/// The values have rows for the frequency, the residual and the drift, and a last column that the caller may fill.
SectorFindings packed(const WaveOperator& wave, const Basis& all) {
  const Basis basis = select_states(all, forward_waves(wave, all.frequencies, {}, all.fields));
  Matrix values = Matrix::Zero(3, basis.size() + 1);
  values.topLeftCorner(1, basis.size()) = basis.frequencies.transpose();
  values.row(1).head(basis.residuals.size()) = basis.residuals.transpose();
  values.row(2).head(basis.drift.size()) = basis.drift.transpose();
  return {values, basis.fields, basis.warnings};
}

/// Each once, with the sectors that it came from.
std::vector<std::string> merged_warnings(const WaveOperator& wave, const std::vector<int>& sectors,
                                         const std::vector<SectorFindings>& findings) {
  constexpr std::size_t kMostNamed = 8;
  std::map<std::string, std::vector<int>> sources;
  for (std::size_t i = 0; i < findings.size(); ++i) {
    for (const std::string& warning : findings[i].warnings)
      sources[warning].push_back(sectors[i] + (wave.mesh().axial ? 0 : 1));
  }
  std::vector<std::string> warnings;
  for (auto& [warning, places] : sources) {
    std::ranges::sort(places);
    const char* more = places.size() > kMostNamed ? ", ..." : "";
    places.resize(std::min(places.size(), kMostNamed));
    const char* name = wave.mesh().axial ? "m =" : "Bloch vector";
    warnings.push_back(wave.has_sectors() ? fmt::format("{} ({} {}{})", warning, name, fmt::join(places, ", "), more)
                                          : warning);
  }
  return warnings;
}

/// By rising frequency, or Bloch vector after Bloch vector.
Basis joined(const WaveOperator& wave, const std::vector<int>& sectors, const std::vector<SectorFindings>& findings) {
  Matrix values(3, 0);
  Basis basis{{}, Fields(wave.space.owned(), 0), {}, {}, merged_warnings(wave, sectors, findings)};
  for (std::size_t i = 0; i < findings.size(); ++i) {
    const Index count = findings[i].fields.cols();
    append_columns(values, findings[i].values.leftCols(count));
    append_columns(basis.fields, findings[i].fields);
    basis.sectors.insert(basis.sectors.end(), count, sectors[i]);
  }
  basis.frequencies = values.row(0).transpose();
  basis.residuals = values.row(1).real().transpose();
  basis.drift = values.row(2).real().transpose();
  if (!wave.mesh().axial) return basis;
  return select_states(basis, sorted_by(basis.size(), [&](Index j) { return basis.frequencies[j].real(); }));
}

SectorFindings packed(const WaveOperator& wave, const Thresholds& found) {
  const Fields fields = fields_of(wave, found.modes);
  const Indices kept = forward_waves(wave, frequencies_of(found.modes), {}, fields);
  SectorFindings findings{Matrix(3, kept.size()),
                          unit_columns(wave.comm(), wave.space.forward(Fields(fields(Eigen::all, kept)))),
                          found.warnings};
  for (Index j = 0; j < std::ssize(kept); ++j) {
    const Pole& mode = found.modes[kept[j]];
    findings.values.col(j) << mode.frequency, mode.d0, mode.slope;
  }
  // That there is none is no news while other sectors may have one.
  std::erase(findings.warnings, found.why_none);
  return findings;
}

/// The distance from the centre within which the nearest `count` states lie, if there are so many.
std::optional<double> distance_holding(const Basis& basis, double center, int count) {
  const RealVector distances = (basis.frequencies.array() - center).abs();
  for (const Index j : sorted_by(basis.size(), [&](Index k) { return distances[k]; })) {
    count -= basis.sectors[j] == 0 ? 1 : 2;
    if (count <= 0) return distances[j];
  }
  return std::nullopt;
}

}  // namespace

Resonances SectorSearch::resonances(Band band, double lowest_q, bool until_empty, WindowRunner* runner) const {
  if (is_plain(*wave_)) return find_resonances(*wave_, band, lowest_q, runner);
  const auto work = [&](const WaveOperator& sector, const Fields& /*given*/) {
    const Resonances found = find_resonances(sector, band, lowest_q);
    SectorFindings findings = packed(sector, found.basis);
    findings.values(0, findings.fields.cols()) = found.depth;
    return findings;
  };
  const std::vector<int>& sectors = wave_->discretization.sectors;
  std::vector<SectorFindings> findings;
  for (int empty = 0; findings.size() < sectors.size() && empty < kEmptyOrders;) {
    const auto next = sectors.begin() + std::ssize(findings);
    const Index batch =
        std::min(sectors.end() - next, until_empty ? std::max(groups(), kEmptyOrders - empty) : std::ssize(sectors));
    for (SectorFindings& more : groups_.run("resonances", {next, next + batch}, work)) {
      if (until_empty) empty = more.fields.cols() == 0 ? empty + 1 : 0;
      findings.push_back(std::move(more));
      if (empty == kEmptyOrders) break;
    }
  }
  double depth = HUGE_VAL;
  for (const SectorFindings& found : findings) depth = std::min(depth, found.values(0, found.fields.cols()).real());
  return {joined(*wave_, sectors, findings), depth};
}

Thresholds SectorSearch::thresholds(const std::vector<int>& sectors, const Gain& gain, Band band, int count,
                                    const Basis& resonances, double highest, WindowRunner* runner) const {
  if (is_plain(*wave_)) return find_thresholds(*wave_, gain, band, count, resonances, highest, runner);
  if (!wave_->mesh().axial || sectors.size() == 1)
    return thresholds_below(sectors, gain, band, count, resonances, highest);
  // An order that holds fewer than `count` would be searched up to absurd pumps, so the resonances give a first bound.
  std::vector<double> guesses;
  for (const auto& [sector, own] : columns_by_sector(*wave_, resonances.sectors, resonances.size())) {
    if (sector < 0) continue;
    std::ranges::copy(guessed_thresholds(*wave_->visit_sector(sector), gain, band, select_states(resonances, own)),
                      std::back_inserter(guesses));
  }
  std::ranges::sort(guesses);
  const double bound = std::ssize(guesses) < count ? highest : std::max(1.2 * guesses[count - 1], kLeastPumpBound);
  if (bound < highest) {
    Thresholds found = thresholds_below(sectors, gain, band, count, resonances, bound);
    if (std::ssize(found.modes) >= count) return found;
  }
  return thresholds_below(sectors, gain, band, count, resonances, highest);
}

Thresholds SectorSearch::thresholds_below(const std::vector<int>& sectors, const Gain& gain, Band band, int count,
                                          const Basis& resonances, double highest) const {
  const bool compete = wave_->mesh().axial;
  auto seeds = columns_by_sector(*wave_, resonances.sectors, resonances.size());
  // The sharpest resonances come first, as their thresholds bound the search in the other orders.
  const auto least_loss = [&](int sector) {
    return seeds[sector].empty() ? HUGE_VAL : -resonances.frequencies(seeds[sector]).imag().maxCoeff();
  };
  std::vector<int> order = sectors;
  if (compete) std::ranges::stable_sort(order, {}, least_loss);

  std::vector<double> lowest;
  std::string why_none;
  const auto work = [&](const WaveOperator& sector, const Fields& fields) {
    Basis own{resonances.frequencies(seeds[sector.discretization.sector]), fields, {}, {}, {}};
    const auto wanted = static_cast<int>(compete || sectors.size() == 1 ? count : std::max<Index>(count, own.size()));
    if (sector.space.bloch().paired) {
      own.frequencies = Vector(own.frequencies.replicate(2, 1));
      append_columns(own.fields, kI * (2 * sector.space.forward(fields) - fields));
    }
    const double bound =
        std::ssize(lowest) < count ? highest : std::min(highest, std::max(1.01 * lowest[count - 1], kLeastPumpBound));
    const Thresholds found = find_thresholds(sector, gain, band, sector.space.parts() * wanted, own, bound);
    for (std::size_t j = 0; compete && j < found.modes.size(); ++j) lowest.push_back(found.modes[j].d0);
    std::ranges::sort(lowest);
    if (why_none.empty()) why_none = found.why_none;
    return packed(sector, found);
  };
  const std::vector<SectorFindings> findings =
      groups_.run("thresholds", order, work, resonances.fields, resonances.sectors);
  Thresholds all{{}, merged_warnings(*wave_, order, findings)};
  for (std::size_t i = 0; i < findings.size(); ++i) {
    const Matrix& values = findings[i].values;
    for (Index j = 0; j < values.cols(); ++j)
      all.modes.push_back({values(0, j), values(1, j).real(), values(2, j), findings[i].fields.col(j), order[i]});
  }
  std::ranges::stable_sort(all.modes, {}, &Pole::d0);
  if (compete) keep_lowest(*wave_, count, all.modes);
  broadcast(wave_->comm(), why_none);
  if (all.modes.empty() && !why_none.empty()) all.why_none = all.warnings.emplace_back(why_none);
  return all;
}

Basis SectorSearch::in_each(const std::vector<int>& sectors, const BasisChoice& choice, const StateFinder& find) const {
  const auto work = [&](const WaveOperator& sector, const Fields& /*given*/) {
    return packed(sector, find(sector, choice));
  };
  return joined(*wave_, sectors, groups_.run("states", sectors, work));
}

Basis SectorSearch::states(const std::vector<int>& sectors, BasisChoice choice, double reach,
                           const StateFinder& find) const {
  if (is_plain(*wave_)) return find(*wave_, choice);
  choice.may_be_empty = true;
  if (!choice.count || !wave_->mesh().axial) {
    if (choice.count) *choice.count *= wave_->space.parts();
    Basis basis = in_each(sectors, choice, find);
    if (basis.size() > 0) return basis;
    throw InputError(fmt::format("No state lies in the band from {}. Widen basis.band, or give basis.count.",
                                 show_band(choice.band.low, choice.band.high)));
  }
  const double center = wave_->discretization.center;
  Index found = 0;
  for (double radius = 1.1 * reach; found == 0 || wave_->error_at(center + radius) < 0.02;) {
    const Basis basis =
        in_each(sectors, {std::nullopt, {std::max(center - radius, 0.02 * center), center + radius}, true}, find);
    const std::optional<double> needed = distance_holding(basis, center, *choice.count);
    if (needed && *needed <= radius) {
      Indices kept = sorted_by(basis.size(), [&](Index j) { return basis.frequencies[j].real(); });
      std::erase_if(kept, [&](Index j) {
        return std::abs(basis.frequencies[j] - center) > *needed + wave_->splitting() * center;
      });
      return select_states(basis, kept);
    }
    found = with_both_senses(basis).size();
    if (radius > 3 * center) break;
    radius = needed ? 1.001 * *needed
                    : radius * std::clamp(1.2 * *choice.count / (1.0 + static_cast<double>(found)), 1.4, 2.2);
  }
  throw InputError(
      fmt::format("basis.count = {}, but this mesh resolves only {} states of these orders near gain.center. "
                  "Lower it, or raise mesh.frequency.",
                  *choice.count, found));
}

Basis with_both_senses(const Basis& basis) {
  Indices states;
  for (Index j = 0; j < basis.size(); ++j) states.insert(states.end(), basis.sector_of(j) == 0 ? 1 : 2, j);
  Basis both = select_states(basis, states);
  for (std::size_t j = 1; j < states.size(); ++j) {
    if (states[j] == states[j - 1]) both.sectors[j] *= -1;
  }
  return both;
}

}  // namespace cflase
