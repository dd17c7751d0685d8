#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "fem/wave_operator.hpp"

/// The order in which a multifrontal method eliminates the unknowns of the bordered matrix: nested dissection (George,
/// SIAM J. Numer. Anal. 10, 345) of each rank's cells, and then of the ranks.
namespace cflase {

/// A dense matrix whose first unknowns are eliminated. What is left of it is added to its parent.
struct Front {
  struct Entry {
    std::uint32_t number;  ///< in a FemMatrix
    std::uint16_t row;
    std::uint16_t column;
  };

  std::vector<int> places;  ///< of its unknowns in the order of elimination, rising
  int pivots = 0;
  int children = 0;
  std::vector<Entry> entries;
  std::vector<std::array<int, 2>> sources;  ///< a row of the boundary's moments, and its column here
  std::vector<int> in_parent;               ///< where each unknown that is left stands there

  [[nodiscard]] int size() const { return static_cast<int>(places.size()); }
};

/// The front in which the two halves of a range of ranks meet. The first rank of the upper half holds it.
struct Junction {
  int size = 0;
  int pivots = 0;
  std::array<int, 2> children{};  ///< ranks
  std::array<bool, 2> is_leaf{};  ///< whether a child is that rank's last front, rather than its junction
  std::array<std::vector<int>, 2> from_children;
  int parent = -1;  ///< a rank. The last junction has none, and ends with the channels
};

struct Dissection {
  std::vector<int> places;    ///< of the local unknowns. The channels follow them
  std::vector<Front> fronts;  ///< children before their parent. The last one leaves what the ranks share
  int parent = -1;            ///< the rank whose junction takes that
  bool has_junction = false;
  Junction junction;
  bool fits = true;  ///< whether the fronts of all ranks can number their entries
};

/// The most ranks that can be dissected.
inline constexpr int kMostDissectedRanks = 32;

/// It is made once for all who hold it at the same time. Collective.
std::shared_ptr<const Dissection> dissection_of(const WaveOperator& wave);

}  // namespace cflase
