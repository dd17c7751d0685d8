#include "output/hdf5.hpp"

#include <string>

namespace cflase::hdf5 {
namespace {

struct EntryType {
  hid_t operator()(std::span<const float> /*entries*/) const { return H5Tcopy(H5T_NATIVE_FLOAT); }
  hid_t operator()(std::span<const double> /*entries*/) const { return H5Tcopy(H5T_NATIVE_DOUBLE); }
  hid_t operator()(std::span<const int> /*entries*/) const { return H5Tcopy(H5T_NATIVE_INT); }
  hid_t operator()(std::span<const std::int64_t> /*entries*/) const { return H5Tcopy(H5T_NATIVE_INT64); }
  hid_t operator()(std::span<const Complex> /*entries*/) const {
    const hid_t type = require(H5Tcreate(H5T_COMPOUND, sizeof(Complex)));
    require(H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE));
    require(H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE));
    return type;
  }
};

herr_t keep_first_cause(unsigned depth, const H5E_error2_t* error, void* cause) {
  if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(cause) = error->desc;
  return 0;
}

}  // namespace

void silence_errors() { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); }

hid_t require(hid_t result) {
  if (result >= 0) return result;
  std::string cause = "no cause given";
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first_cause, &cause);
  throw Error(cause);
}

Handle space_of(const Shape& shape) {
  if (shape.empty()) return Handle(H5Screate(H5S_SCALAR));
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Handle type_of(const ArrayData::Entries& entries) { return Handle(std::visit(EntryType{}, entries)); }

Handle text_type(std::size_t bytes) {
  Handle type(H5Tcopy(H5T_C_S1));
  require(H5Tset_size(type, bytes));
  require(H5Tset_strpad(type, H5T_STR_NULLPAD));
  require(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

}  // namespace cflase::hdf5
