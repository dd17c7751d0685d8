#include "fem/sector_groups.hpp"

#include <algorithm>
#include <cmath>

#include "fem/layouts.hpp"
#include "support/error.hpp"
#include "support/progress.hpp"
#include "support/stop.hpp"

namespace cflase {
namespace {

constexpr std::int64_t kMostUnknownsOfGroupRank = 100'000;

Fields routed(const Routing& routing, const Fields& fields, Index columns, Index rows) {
  Fields result(rows, columns);
  for (Index j = 0; j < columns; ++j) {
    routing.send(reinterpret_cast<const double*>(fields.data() + j * fields.rows()),
                 reinterpret_cast<double*>(result.data() + j * rows), 2);
  }
  return result;
}

int groups_for_sectors(const WaveOperator& wave) {
  const std::int64_t ranks_of_each = 1 + wave.space.total() / kMostUnknownsOfGroupRank;
  return static_cast<int>(
      std::min<std::int64_t>(std::ssize(wave.discretization.sectors), rank_count(wave.comm()) / ranks_of_each));
}

}  // namespace

SectorGroups::SectorGroups(const WaveOperator& wave, const Remesh& remesh)
    : SectorGroups(wave, remesh, groups_for_sectors(wave)) {}

SectorGroups::SectorGroups(const WaveOperator& wave, const Remesh& remesh, int groups) : wave_(&wave) {
  const MPI_Comm comm = wave.comm();
  if (groups < 2 || !remesh) return;
  group_ = std::make_unique<RankGroup>(comm, groups);
  const double fingerprint = mesh_fingerprint(wave.mesh());
  try {
    mesh_ = std::make_unique<Mesh>(remesh(group_->comm));
  } catch (const InputError&) {
    mesh_.reset();  // Perhaps only rank 0 sees the drawing.
  }
  if (on_any_rank(comm, !mesh_ || std::abs(mesh_fingerprint(*mesh_) - fingerprint) > 1e-8)) {
    mesh_.reset();
    group_.reset();
    return;
  }
  own_wave_ = std::make_unique<WaveOperator>(*mesh_, wave.medium, wave.discretization);
  const Labels own = own_wave_->space.labels();
  to_groups_ = std::make_unique<Routing>(comm, wave.space.labels(), own);
  for (int group = 0; group < groups; ++group)
    from_groups_.emplace_back(comm, group == group_->number ? own : Labels(), wave.space.labels());
}

std::vector<SectorFindings> SectorGroups::run(const std::string& label, const std::vector<int>& sectors,
                                              const Work& work, const Fields& given, const Sectors& owners) const {
  auto columns = columns_by_sector(*wave_, owners, given.cols());
  const auto task = [&](const WaveOperator& own, std::size_t i, const Fields& all) {
    const std::vector<Index>& chosen = columns[sectors[i]];
    return work(*own.visit_sector(sectors[i]),
                chosen.empty() ? Fields(own.space.owned(), 0) : Fields(all(Eigen::all, chosen)));
  };
  return run_tasks(label, sectors.size(), task, given);
}

std::vector<SectorFindings> SectorGroups::run_tasks(const std::string& label, std::size_t tasks, const Task& task,
                                                    const Fields& given) const {
  const MPI_Comm comm = wave_->comm();
  const WaveOperator& own = group_ ? *own_wave_ : *wave_;
  const Fields moved = group_ ? routed(*to_groups_, given, given.cols(), own.space.owned()) : Fields();
  std::vector<SectorFindings> findings(tasks);
  const auto take_turns = [&] {
    Progress progress(comm, label);
    for (std::size_t i = group_ ? group_->number : 0; i < tasks; i += count()) {
      findings[i] = task(own, i, group_ ? moved : given);
      if (i + count() < tasks) progress.update(static_cast<double>(i + count()) / static_cast<double>(tasks));
    }
  };
  if (!group_) {
    take_turns();
    return findings;
  }
  std::exception_ptr error;
  try {
    take_turns();
  } catch (const std::runtime_error&) {
    if (!all_ranks_arrive(group_->meeting)) throw;
    error = std::current_exception();
  }
  agree(comm, [&] {
    if (error) std::rethrow_exception(error);
  });
  for (std::size_t i = 0; i < tasks; ++i) share(static_cast<int>(i % count()), findings[i]);
  return findings;
}

void SectorGroups::share(int group, SectorFindings& findings) const {
  const MPI_Comm comm = wave_->comm();
  const int leader = minimum(comm, group == group_->number ? rank(comm) : rank_count(comm));
  broadcast(comm, findings.values, leader);
  std::array sizes{findings.fields.cols(), static_cast<Index>(findings.warnings.size())};
  broadcast(comm, sizes, leader);
  findings.fields = routed(from_groups_[group], findings.fields, sizes[0], wave_->space.owned());
  findings.warnings.resize(sizes[1]);
  for (std::string& warning : findings.warnings) broadcast(comm, warning, leader);
}

}  // namespace cflase
