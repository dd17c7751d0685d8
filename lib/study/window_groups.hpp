#pragma once

#include <map>

#include "fem/window_runner.hpp"
#include "study/checkpoints.hpp"

namespace cflase {

/// How many groups of ranks share the windows of a search. Each holds the whole mesh, so it has enough ranks for that.
int window_group_count(int ranks, int dimension, double unknowns, Index windows);

/// Gives windows to groups of ranks, and saves each as it is finished. Everything here is collective.
class WindowGroups : public WindowRunner {
 public:
  /// The checkpoints must outlive this.
  WindowGroups(SectorGroups::Remesh remesh, Checkpoints& checkpoints)
      : remesh_(std::move(remesh)), checkpoints_(&checkpoints) {}

  std::vector<SectorFindings> run(const WaveOperator& wave, const std::string& search,
                                  const std::vector<std::vector<double>>& windows, const Work& work,
                                  const Fields& given) override;

  /// The most groups that have worked at once, and the windows that came from checkpoints.
  [[nodiscard]] int most_groups() const { return most_groups_; }
  [[nodiscard]] int restored() const { return restored_; }
  /// Removes a search's checkpoints and groups, once its result has a checkpoint.
  void finish(const std::string& search);

 private:
  SectorGroups::Remesh remesh_;
  Checkpoints* checkpoints_;
  std::map<int, SectorGroups> groups_;  ///< by their number
  int most_groups_ = 1;
  int restored_ = 0;
};

}  // namespace cflase
