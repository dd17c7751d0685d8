#include "dynamics/regroup.hpp"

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
  routing.send(reinterpret_cast<const double*>(cells.labels.data()),
               reinterpret_cast<double*>(result.cells.labels.data()), 1);
  return result;
}

}  // namespace cflase
