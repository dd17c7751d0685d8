#pragma once

#include <functional>
#include <string>
#include <vector>

#include "fem/sector_groups.hpp"

namespace cflase {

/// Works through the windows into which a search cuts the spectrum. This one takes them in turn. Another may give them
/// to groups of ranks, or restore those that were finished before. Everything here is collective.
class WindowRunner {
 public:
  /// Gets the cavity's operator, perhaps as a group holds it, and the given fields on that.
  using Work = SectorGroups::Task;

  WindowRunner() = default;
  WindowRunner(const WindowRunner&) = delete;
  WindowRunner& operator=(const WindowRunner&) = delete;
  virtual ~WindowRunner() = default;

  /// Each window is known by the name of its search and a few numbers.
  virtual std::vector<SectorFindings> run(const WaveOperator& wave, const std::string& /*search*/,
                                          const std::vector<std::vector<double>>& windows, const Work& work,
                                          const Fields& given) {
    std::vector<SectorFindings> findings;
    for (std::size_t i = 0; i < windows.size(); ++i) findings.push_back(work(wave, i, given));
    return findings;
  }
};

}  // namespace cflase
