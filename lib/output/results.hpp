#pragma once

#include <mpi.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "output/array.hpp"
#include "output/value.hpp"

namespace cflase {

inline constexpr int kFormatVersion = 1;

/// Bytes kept free for HDF5's own records. It cannot recover, nor even close the file, once those fail to fit.
inline constexpr std::int64_t kSpareRoom = 1 << 20;

/// results.h5, written by all ranks. Its root has the attributes format_version, and complete (0 until finish).
/// Paths read "/evolve/3/time", and their groups come into being as needed. A complex number is h5py's compound {r, i}.
/// Everything but path() is collective, the destructor included.
class ResultsFile {
 public:
  /// Starts the file anew.
  ResultsFile(MPI_Comm comm, std::filesystem::path path);
  ResultsFile(const ResultsFile&) = delete;
  ResultsFile& operator=(const ResultsFile&) = delete;
  ~ResultsFile();

  const std::filesystem::path& path() const { return path_; }

  void create_group(const std::string& path);

  /// Sets rank 0's value on a dataset or group, which is created if new. An empty value leaves no attribute.
  void set_attribute(const std::string& path, const std::string& name, const Value& value);

  /// A dataset of rank 0's values. The other ranks pass the same type, of any size.
  void write(const std::string& path, const ArrayData& values);
  void write_texts(const std::string& path, const std::vector<std::string>& texts);

  /// A dataset of every rank's rows, in order of rank. A rank may have none.
  void write_rows(const std::string& path, const ArrayData& rows);

  /// Makes everything so far readable even if the run is then killed. HDF5 has no journal, so a kill during the
  /// few milliseconds of a flush can damage the file; tables have no such moment.
  void flush();

  /// Marks the file complete and closes it.
  void finish();

 private:
  class Writer;

  MPI_Comm comm_;
  std::filesystem::path path_;
  std::unique_ptr<Writer> writer_;
};

/// Whether a file is complete, has data outside /mesh, or is unreadable, and so may be of value. Not collective.
bool holds_results(const std::filesystem::path& results_file);

}  // namespace cflase
