#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "fem/sector_groups.hpp"
#include "modes/resonances.hpp"
#include "modes/thresholds.hpp"

namespace cflase {

/// The searches of this folder, over all the sectors of an operator. An order m stands for -m too, and of a Bloch pair
/// only one is listed. A cavity without symmetry has one sector, and gets the plain searches. Everything is collective.
class SectorSearch {
 public:
  /// As resonant_states() or constant_flux_states(), in one sector.
  using StateFinder = std::function<Basis(const WaveOperator& sector, const BasisChoice& choice)>;

  /// So many empty orders in a row end a search that goes on `until_empty`.
  static constexpr int kEmptyOrders = 3;

  /// The operator must outlive this.
  SectorSearch(const WaveOperator& wave, const SectorGroups::Remesh& remesh) : wave_(&wave), groups_(wave, remesh) {}

  [[nodiscard]] int groups() const { return groups_.count(); }
  /// A cavity without symmetry gives its windows to the runner, here and below.
  [[nodiscard]] Resonances resonances(Band band, double lowest_q, bool until_empty,
                                      WindowRunner* runner = nullptr) const;
  /// The lowest of all the azimuthal orders together. Each of several Bloch vectors has its own `count`, or one for
  /// each of its resonances if that is more.
  [[nodiscard]] Thresholds thresholds(const std::vector<int>& sectors, const Gain& gain, Band band, int count,
                                      const Basis& resonances, double highest = std::numeric_limits<double>::infinity(),
                                      WindowRunner* runner = nullptr) const;
  /// A count is that of the full mesh, where m and -m are two states, or else that of each Bloch vector. `reach` is a
  /// guess at how far from the gain centre it takes the search.
  [[nodiscard]] Basis states(const std::vector<int>& sectors, BasisChoice choice, double reach,
                             const StateFinder& find) const;

 private:
  [[nodiscard]] Thresholds thresholds_below(const std::vector<int>& sectors, const Gain& gain, Band band, int count,
                                            const Basis& resonances, double highest) const;
  [[nodiscard]] Basis in_each(const std::vector<int>& sectors, const BasisChoice& choice,
                              const StateFinder& find) const;

  const WaveOperator* wave_;
  SectorGroups groups_;
};

/// The states of a body of revolution, with -m after each m > 0.
Basis with_both_senses(const Basis& basis);

}  // namespace cflase
