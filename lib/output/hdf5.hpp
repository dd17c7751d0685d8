#pragma once

#include <hdf5.h>

#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "output/array.hpp"

/// Owners, errors and types for HDF5's C interface. Only this folder uses them.
namespace cflase::hdf5 {

class Error : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Makes HDF5 keep its errors for require() and print nothing.
void silence_errors();

/// Passes on what an HDF5 call returned, or throws an Error with HDF5's words if that is negative.
hid_t require(hid_t result);

/// The move-only owner of any HDF5 object.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(require(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

  /// As the destructor, but a failure is thrown.
  void close() { require(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

using Shape = std::vector<hsize_t>;

/// An empty shape is that of a single value.
Handle space_of(const Shape& shape);

Handle type_of(const ArrayData::Entries& entries);

/// UTF-8, padded with zeros. Parallel HDF5 cannot write text of variable length.
Handle text_type(std::size_t bytes);

}  // namespace cflase::hdf5
