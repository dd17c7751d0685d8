#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "fem/sectors.hpp"
#include "support/rank_group.hpp"
#include "support/routing.hpp"

namespace cflase {

/// What a search finds in one sector.
struct SectorFindings {
  Matrix values;  ///< the same on all ranks
  Fields fields;
  std::vector<std::string> warnings;
};

/// Lets groups of ranks work on different sectors. Each has a mesh of its own, so there are only as many groups as
/// leave a rank with a small share of it. Everything here is collective.
class SectorGroups {
 public:
  /// Makes the operator's mesh again, on other ranks.
  using Remesh = std::function<Mesh(MPI_Comm)>;
  /// Gets a sector's operator and the fields that were given for it.
  using Work = std::function<SectorFindings(const WaveOperator& sector, const Fields& given)>;

  /// Gets the operator as its group holds it, a number, and all the given fields.
  using Task = std::function<SectorFindings(const WaveOperator& own, std::size_t number, const Fields& given)>;

  /// The operator must outlive this.
  SectorGroups(const WaveOperator& wave, const Remesh& remesh);
  /// So many groups, or one if the mesh cannot be made again.
  SectorGroups(const WaveOperator& wave, const Remesh& remesh, int groups);

  [[nodiscard]] int count() const { return group_ ? static_cast<int>(from_groups_.size()) : 1; }
  /// The findings in each of the sectors, which every group takes in their order. `owners` has the sector of each given
  /// field.
  [[nodiscard]] std::vector<SectorFindings> run(const std::string& label, const std::vector<int>& sectors,
                                                const Work& work, const Fields& given = {},
                                                const Sectors& owners = {}) const;
  /// The same for any tasks that do not depend on each other.
  [[nodiscard]] std::vector<SectorFindings> run_tasks(const std::string& label, std::size_t tasks, const Task& task,
                                                      const Fields& given) const;

 private:
  void share(int group, SectorFindings& findings) const;

  const WaveOperator* wave_;
  std::unique_ptr<RankGroup> group_;
  std::unique_ptr<Mesh> mesh_;
  std::unique_ptr<WaveOperator> own_wave_;
  std::unique_ptr<Routing> to_groups_;
  std::vector<Routing> from_groups_;
};

}  // namespace cflase
