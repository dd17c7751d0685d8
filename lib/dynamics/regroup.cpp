#include "dynamics/regroup.hpp"
#include "carriers/active_medium.hpp"

namespace cflase {

GroupModel regroup(const Model& model, const Layout& cells, MPI_Comm group) {
  const auto held = std::ssize(cells.labels);
  const Index total = sum(model.comm, held);
  const Index first = share_start(total, rank(group), rank_count(group));
  const Index count = share_start(total, rank(group) + 1, rank_count(group)) - first;
  const Routing routing(model.comm, counting_labels(offset_of(model.comm, held), held), counting_labels(first, count));
  const Index points = maximum(model.comm, held > 0 ? model.grid.weight.size() / held : 0);

  const auto deal = [&]<class Dense>(Dense& values, Index rows) {
    Dense dealt(count * rows, values.cols());
    for (Index j = 0; j < values.cols(); ++j) {
      routing.send(reinterpret_cast<const double*>(values.data() + j * values.rows()),
                   reinterpret_cast<double*>(dealt.data() + j * dealt.rows()), rows * doubles_in<Dense>());
    }
    values = std::move(dealt);
  };
  GroupModel result{model, {cells.name, Labels(count)}};
  result.model.comm = group;
  Grid& grid = result.model.grid;
  deal(grid.table, points * grid.components);
  deal(grid.weight, points);
  deal(grid.pump, points);
  deal(grid.pump_fixed, points);
  const auto send = [&]<class Entry>(const Entry* from, Entry* to, Index each) {
    constexpr Index kBytes = sizeof(Entry);
    routing.send(reinterpret_cast<const double*>(from), reinterpret_cast<double*>(to),
                 each * kBytes / Index{sizeof(double)});
  };
  send(cells.labels.data(), result.cells.labels.data(), 1);
  if (on_any_rank(model.comm, !grid.labels.empty())) {
    grid.labels.resize(count * points);
    send(model.grid.labels.data(), grid.labels.data(), points);
  }
  if (!model.medium) return result;

  const ActiveMedium& medium = *model.medium;
  const DiffusionCells& elements = medium.diffusion.cells();
  MediumPoints dealt{medium.weight,
                     std::vector<Kinetics>(count * points),
                     medium.excess_alpha,
                     Labels(count * points),
                     {elements.total, elements.shapes, RealMatrix(elements.unknowns.rows(), count),
                      RealMatrix(elements.conductance.rows(), count)},
                     medium.alpha};
  deal(dealt.weight, points);
  deal(dealt.excess_alpha, points);
  send(medium.kinetics.data(), dealt.kinetics.data(), points);
  send(medium.labels.data(), dealt.labels.data(), points);
  if (medium.diffusion.is_present()) {
    send(elements.unknowns.data(), dealt.diffusion.unknowns.data(), elements.unknowns.rows());
    send(elements.conductance.data(), dealt.diffusion.conductance.data(), elements.conductance.rows());
  }
  result.model.medium = std::make_shared<ActiveMedium>(group, std::move(dealt));
  return result;
}

}  // namespace cflase
