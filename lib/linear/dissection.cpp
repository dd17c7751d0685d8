#include "linear/dissection.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <map>
#include <numeric>

#include "linear/cell_tree.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// A shared unknown: the number of ranks below the junction that eliminates it, and its global number.
using SharedName = std::array<std::int64_t, 2>;

constexpr int kNamesTag = 7301;

struct RankRange {
  int begin;
  int end;

  [[nodiscard]] int count() const { return end - begin; }
  [[nodiscard]] int holder() const { return (begin + end) / 2; }
  [[nodiscard]] RankRange half_with(int member) const {
    return member < holder() ? RankRange{begin, holder()} : RankRange{holder(), end};
  }
};

/// For each local unknown, the number of ranks in the least range that holds all its cells.
std::vector<int> rank_spans(const Space& space) {
  const MPI_Comm comm = space.comm();
  const Matrix masks =
      space.with_ghosts(space.gather_sums(Matrix::Constant(space.local(), 1, std::ldexp(1.0, rank(comm)))));
  std::vector<int> spans(space.local());
  for (Index i = 0; i < space.local(); ++i) {
    const auto mask = static_cast<std::uint64_t>(masks(i, 0).real());
    const int lowest = std::countr_zero(mask);
    const int highest = 63 - std::countl_zero(mask);
    RankRange range{0, rank_count(comm)};
    while (range.count() > 1 && highest < range.half_with(lowest).end) range = range.half_with(lowest);
    spans[i] = range.count();
  }
  return spans;
}

/// The node at which each unknown is eliminated, or the root for a shared one.
std::vector<int> home_nodes(const WaveOperator& wave, const CellTree& tree, const std::vector<int>& spans) {
  std::vector<int> homes(wave.space.local(), -1);
  for (int cell = 0; cell < wave.mesh().cell_count(); ++cell) {
    for (const int dof : wave.space.dofs(cell)) {
      if (dof >= 0) homes[dof] = homes[dof] < 0 ? tree.leaf(cell) : tree.common(homes[dof], tree.leaf(cell));
    }
  }
  for (std::size_t i = 0; i < homes.size(); ++i) {
    if (spans[i] > 1) homes[i] = tree.root();
  }
  // An unknown on the open boundary brings all channels into its front, so it waits until that pays.
  std::vector<Index> below(tree.size(), 0);
  for (const int row : wave.boundary.rows()) ++below[homes[row]];
  for (int node = 0; node < tree.root(); ++node) below[tree.parent(node)] += below[node];
  for (const int row : wave.boundary.rows()) {
    while (homes[row] != tree.root() && 2 * below[homes[row]] < wave.boundary.channel_count())
      homes[row] = tree.parent(homes[row]);
  }
  return homes;
}

/// Makes a front of each node that has enough to eliminate; the others join their parent. Turns the homes into fronts,
/// and returns the parent of each.
std::vector<int> gather_fronts(const CellTree& tree, int fewest_pivots, std::vector<int>& homes) {
  std::vector<int> counts(tree.size(), 0);
  for (const int home : homes) ++counts[home];
  std::vector<int> fronts(tree.size(), -1);
  std::vector<int> nodes;
  for (int node = 0; node < tree.size(); ++node) {
    if (node != tree.root() && counts[node] < fewest_pivots) {
      counts[tree.parent(node)] += counts[node];
    } else {
      fronts[node] = static_cast<int>(nodes.size());
      nodes.push_back(node);
    }
  }
  for (int node = tree.root(); node >= 0; --node) {
    if (fronts[node] < 0) fronts[node] = fronts[tree.parent(node)];
  }
  for (int& home : homes) home = fronts[home];
  for (int& node : nodes) node = node == tree.root() ? -1 : fronts[tree.parent(node)];
  return nodes;
}

/// Lists each front's unknowns, and where the entries of the matrix and of its children go.
void fill_fronts(const WaveOperator& wave, const std::vector<int>& homes, const std::vector<int>& parents,
                 Dissection& dissection) {
  const Sparsity& sparsity = wave.sparsity;
  const std::vector<int>& places = dissection.places;
  std::vector<Front>& fronts = dissection.fronts;
  const auto local = static_cast<int>(places.size());
  const auto channels = static_cast<int>(wave.boundary.channel_count());
  const auto each_entry = [&](const auto& visit) {
    for (int row = 0; row < local; ++row) {
      for (auto k = sparsity.row_starts()[row]; k < sparsity.row_starts()[row + 1]; ++k) {
        const int column = sparsity.columns()[k];
        visit(std::min(homes[row], homes[column]), k, std::minmax(places[row], places[column]));
      }
    }
  };
  // The places of each entry wait here until its front knows its unknowns.
  std::vector<std::size_t> starts(fronts.size() + 1, 0);
  each_entry([&](int front, std::int64_t /*number*/, const auto& /*pair*/) { ++starts[front + 1]; });
  for (std::size_t f = 0; f < fronts.size(); ++f) fronts[f].entries.reserve(starts[f + 1]);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::array<int, 2>> pairs(sparsity.size());
  each_entry([&](int front, std::int64_t number, const auto& pair) {
    pairs[starts[front] + fronts[front].entries.size()] = {pair.second, pair.first};
    fronts[front].entries.push_back({static_cast<std::uint32_t>(number), 0, 0});
  });
  const std::vector<int>& rows = wave.boundary.rows();
  for (int i = 0; i < std::ssize(rows); ++i) fronts[homes[rows[i]]].sources.push_back({i, places[rows[i]]});

  std::vector<std::vector<int>> children(fronts.size());
  std::vector<int> seen(local + channels, -1);
  std::vector<int> positions(local + channels);
  for (int f = 0; f < std::ssize(fronts); ++f) {
    Front& front = fronts[f];
    const auto add = [&](int place) {
      if (std::exchange(seen[place], f) != f) front.places.push_back(place);
    };
    for (std::size_t k = starts[f]; k < starts[f + 1]; ++k) std::ranges::for_each(pairs[k], add);
    for (const int child : children[f])
      std::for_each(fronts[child].places.begin() + fronts[child].pivots, fronts[child].places.end(), add);
    const bool ends_with_channels = parents[f] < 0 && rank_count(wave.comm()) == 1;
    for (int l = 0; l < channels && (ends_with_channels || !front.sources.empty()); ++l) add(local + l);
    if (ends_with_channels) front.pivots += channels;
    std::ranges::sort(front.places);
    dissection.fits = dissection.fits && front.size() <= std::numeric_limits<std::uint16_t>::max();

    for (int i = 0; i < front.size(); ++i) positions[front.places[i]] = i;
    for (std::size_t k = 0; k < front.entries.size(); ++k) {
      front.entries[k].row = static_cast<std::uint16_t>(positions[pairs[starts[f] + k][0]]);
      front.entries[k].column = static_cast<std::uint16_t>(positions[pairs[starts[f] + k][1]]);
    }
    for (auto& source : front.sources) source[1] = positions[source[1]];
    for (const int child : children[f]) {
      for (int i = fronts[child].pivots; i < fronts[child].size(); ++i)
        fronts[child].in_parent.push_back(positions[fronts[child].places[i]]);
    }
    front.children = static_cast<int>(children[f].size());
    if (parents[f] >= 0) children[parents[f]].push_back(f);
  }
}

/// Hands the names of what each rank leaves up the tree of junctions. `channels` has theirs.
void join_ranks(MPI_Comm comm, const std::vector<SharedName>& left, const std::vector<SharedName>& channels,
                Dissection& dissection) {
  const int me = rank(comm);
  Junction& junction = dissection.junction;
  RankRange own{0, 0};
  for (RankRange range{0, rank_count(comm)}; range.count() > 1; range = range.half_with(me)) {
    if (range.holder() == me) {
      own = range;
      junction.parent = dissection.parent;
    }
    dissection.parent = range.holder();
  }
  const auto count = [](const std::vector<SharedName>& names) { return static_cast<int>(2 * names.size()); };
  MPI_Request sending = MPI_REQUEST_NULL;
  MPI_Isend(left.data(), count(left), MPI_INT64_T, dissection.parent, kNamesTag, comm, &sending);
  dissection.has_junction = own.count() > 1;
  if (dissection.has_junction) {
    junction.children = {own.half_with(own.begin).holder(), own.half_with(me).holder()};
    junction.is_leaf = {own.half_with(own.begin).count() == 1, own.half_with(me).count() == 1};
    std::array<std::vector<SharedName>, 2> lists;
    std::vector<SharedName> names = junction.parent < 0 ? channels : std::vector<SharedName>();
    for (const int side : {0, 1}) {
      MPI_Status status;
      int length = 0;
      MPI_Probe(junction.children.at(side), kNamesTag, comm, &status);
      MPI_Get_count(&status, MPI_INT64_T, &length);
      lists.at(side).resize(length / 2);
      MPI_Recv(lists.at(side).data(), length, MPI_INT64_T, status.MPI_SOURCE, kNamesTag, comm, MPI_STATUS_IGNORE);
      names.insert(names.end(), lists.at(side).begin(), lists.at(side).end());
    }
    std::sort(names.begin(), names.end());
    names.erase(std::unique(names.begin(), names.end()), names.end());
    const auto position = [&](const SharedName& name) {
      return static_cast<int>(std::lower_bound(names.begin(), names.end(), name) - names.begin());
    };
    for (const int side : {0, 1})
      std::ranges::transform(lists.at(side), std::back_inserter(junction.from_children.at(side)), position);
    junction.size = static_cast<int>(names.size());
    junction.pivots = position({own.count() + 1, 0});
    names.erase(names.begin(), names.begin() + junction.pivots);
    if (junction.parent >= 0) MPI_Send(names.data(), count(names), MPI_INT64_T, junction.parent, kNamesTag, comm);
  }
  MPI_Wait(&sending, MPI_STATUS_IGNORE);
}

Dissection dissect(const WaveOperator& wave) {
  const MPI_Comm comm = wave.comm();
  const auto global = wave.space.global_numbers();
  const std::vector<int> spans = rank_spans(wave.space);
  const CellTree tree(wave.mesh());
  std::vector<int> homes = home_nodes(wave, tree, spans);
  // Fewer pivots would not be worth a call of BLAS.
  const std::vector<int> parents = gather_fronts(tree, wave.mesh().dimension == 3 ? 24 : 10, homes);

  std::vector<int> order(homes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int i) { return std::tuple(homes[i], spans[i], global[i]); });
  Dissection dissection;
  dissection.places.resize(order.size());
  dissection.fronts.resize(parents.size());
  for (int place = 0; place < std::ssize(order); ++place) {
    dissection.places[order[place]] = place;
    if (spans[order[place]] == 1) ++dissection.fronts[homes[order[place]]].pivots;
  }
  dissection.fits = wave.sparsity.size() <= std::numeric_limits<std::uint32_t>::max();
  fill_fronts(wave, homes, parents, dissection);

  if (rank_count(comm) > 1) {
    std::vector<SharedName> channels;
    for (Index l = 0; l < wave.boundary.channel_count(); ++l)
      channels.push_back({rank_count(comm), wave.space.total() + l});
    const Front& root = dissection.fronts.back();
    std::vector<SharedName> left;
    for (int i = root.pivots; i < root.size(); ++i) {
      const std::size_t place = root.places[i];
      left.push_back(place < order.size() ? SharedName{spans[order[place]], global[order[place]]}
                                          : channels[place - order.size()]);
    }
    join_ranks(comm, left, channels, dissection);
  }
  dissection.fits = !on_any_rank(comm, !dissection.fits || dissection.junction.size > 65'000);
  return dissection;
}

}  // namespace

std::shared_ptr<const Dissection> dissection_of(const WaveOperator& wave) {
  // Whoever holds one also needs its operator, so no address is used again while its entry lives.
  static std::map<const WaveOperator*, std::weak_ptr<const Dissection>> known;
  std::erase_if(known, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<const Dissection> dissection = known[&wave].lock();
  if (!dissection) known[&wave] = dissection = std::make_shared<const Dissection>(dissect(wave));
  return dissection;
}

}  // namespace cflase
