#pragma once

#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "support/parallel.hpp"
#include "support/routing.hpp"
#include "support/types.hpp"

namespace cflase {

/// Rises with any change of what is saved. Older versions must stay readable, which tests/formats checks.
inline constexpr int kCheckpointVersion = 3;

/// The items that this rank holds of something spread over the ranks, such as unknowns or cells.
struct Layout {
  std::string name;  ///< within one archive, a name always has the same labels
  Labels labels;
};

/// Saves values or restores them, so that one function describes both ways. What one number of ranks has saved, any
/// other can restore. A change of what is passed, or of its order, needs a new kCheckpointVersion. All is collective.
class Archive {
 public:
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] bool is_reading() const { return reading_; }
  /// The kCheckpointVersion of the release that wrote what is being read, so that a member which came later is passed
  /// as in `if (archive.version() >= 2) archive(member);`.
  [[nodiscard]] int version() const { return version_; }

  /// Values that all ranks share, of which rank 0's are saved: numbers, enumerators, Eigen matrices, and strings,
  /// arrays, vectors or optionals of those.
  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }

  /// A list of structs, each of which `members` passes.
  template <class List, class Members>
  void each(List& list, const Members& members) {
    auto size = list.size();
    pass(size);
    list.resize(size);
    for (auto& entry : list) members(entry);
  }

  template <class Value, class Members>
  void maybe(std::optional<Value>& value, const Members& members) {
    bool present = value.has_value();
    pass(present);
    if (!present) return value.reset();
    members(value ? *value : value.emplace());
  }

  /// An Eigen vector or matrix that has the same number of rows, perhaps none, for each of the layout's items.
  template <class Dense>
  void spread(const Layout& layout, Dense& values) {
    const auto count = std::ssize(layout.labels);
    Index rows = maximum(comm_, count > 0 ? values.rows() / count : 0);
    Index columns = maximum(comm_, values.cols());
    (*this)(rows, columns);
    if (reading_) values.resize(count * rows, columns);
    const Index width = rows * doubles_in<Dense>();
    for (Index j = 0; j < columns && width > 0; ++j)
      items(layout, reinterpret_cast<double*>(values.data() + j * values.rows()), width);
  }

 protected:
  Archive(MPI_Comm comm, bool reading) : comm_(comm), reading_(reading) {}

  void set_version(int version) { version_ = version; }

  virtual void shared(void* bytes, std::size_t size) = 0;
  /// `width` consecutive numbers for each item.
  virtual void items(const Layout& layout, double* numbers, Index width) = 0;

 private:
  template <class T>
  static constexpr bool kIsNumber = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::is_same_v<T, Complex>;

  template <class T>
  void pass(std::optional<T>& value) {
    maybe(value, [this](T& present) { pass(present); });
  }

  template <class T>
  void pass(T& value) {
    if constexpr (kIsNumber<T>) {
      shared(&value, sizeof(T));
    } else if constexpr (!kIsNumber<typename T::value_type>) {
      each(value, [this](auto& entry) { pass(entry); });
    } else {
      if constexpr (requires { value.rows(); }) {
        Index rows = value.rows();
        Index columns = value.cols();
        (*this)(rows, columns);
        value.resize(rows, columns);
      } else if constexpr (requires { value.resize(0); }) {
        auto size = value.size();
        pass(size);
        value.resize(size);
      }
      shared(value.data(), value.size() * sizeof(*value.data()));
    }
  }

  MPI_Comm comm_;
  bool reading_;
  int version_ = kCheckpointVersion;
};

/// Passes all of something through an archive.
using Contents = std::function<void(Archive&)>;

}  // namespace cflase
