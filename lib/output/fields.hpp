#pragma once

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "output/results.hpp"
#include "output/xdmf.hpp"
#include "support/types.hpp"

namespace cflase {

/// One rank's share of the linear simplices on which fields are drawn. It may be empty.
struct PlotMesh {
  int dimension = 0;  ///< the same on every rank
  std::vector<Point> points;
  std::vector<std::int64_t> cells;  ///< dimension + 1 indices into `points` for each cell
  std::vector<int> regions;         ///< one for each cell
};

enum class FieldPrecision : std::uint8_t { kDouble, kSingle };

/// Puts fields into results.h5, and keeps an XDMF file beside it that shows ParaView all of them. Collective.
class FieldWriter {
 public:
  /// Writes /mesh/points, /mesh/cells and /mesh/regions. `precision` is that of the fields.
  FieldWriter(MPI_Comm comm, ResultsFile& results, std::filesystem::path xdmf, const PlotMesh& mesh,
              FieldPrecision precision = FieldPrecision::kDouble);

  /// Stores a field at `path`, and shows it as `name`. It has a row for each of this rank's points, and 1 or 3
  /// columns. NaN or infinity is a SolverError.
  void add_real(const std::string& path, const std::string& name, const Eigen::Ref<const RealMatrix>& values);

  /// As two real fields, with _re and _im after the path and the name.
  void add_complex(const std::string& path, const std::string& name, const Eigen::Ref<const Matrix>& values);

 private:
  void store(const std::string& path, const std::string& name, const Eigen::Ref<const RealMatrix>& values);
  void publish();

  MPI_Comm comm_;
  ResultsFile* results_;
  std::filesystem::path xdmf_;
  FieldPrecision precision_;
  Index local_points_;
  XdmfGrid grid_;
};

}  // namespace cflase
