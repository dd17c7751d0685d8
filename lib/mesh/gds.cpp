#include "mesh/gds.hpp"

#include <fmt/format.h>

#include <bitset>
#include <cmath>
#include <cstdint>

#include "support/error.hpp"

namespace cflase::meshing {
namespace {

enum class GdsRecord : std::uint8_t {
  kHeader = 0x00,
  kUnits = 0x03,
  kEndLibrary = 0x04,
  kBeginCell = 0x05,
  kCellName = 0x06,
  kEndCell = 0x07,
  kBoundary = 0x08,
  kPath = 0x09,
  kReference = 0x0a,
  kArray = 0x0b,
  kText = 0x0c,
  kLayer = 0x0d,
  kDatatype = 0x0e,
  kWidth = 0x0f,
  kPoints = 0x10,
  kEndElement = 0x11,
  kReferredName = 0x12,
  kColumnsAndRows = 0x13,
  kNode = 0x15,
  kTransform = 0x1a,
  kMagnification = 0x1b,
  kAngle = 0x1c,
  kPathType = 0x21,
  kBox = 0x2d,
  kBoxType = 0x2e,
  kStartExtension = 0x30,
  kEndExtension = 0x31,
};

enum class GdsData : std::uint8_t { kNone, kBits, kShort, kLong, kReal = 5, kText };

/// The records that hold nothing of the geometry: of the library, of a cell, of any element, and of texts and nodes.
constexpr std::string_view kLibraryNotes = "\x01\x02\x1f\x20\x22\x23\x32\x33\x36\x37\x38\x39\x3a\x3b";
constexpr std::string_view kCellNotes = "\x2b\x2c\x34";
constexpr std::string_view kElementNotes = "\x26\x2b\x2c\x2f";
constexpr std::string_view kLabelNotes = "\x16\x17\x19\x2a";

/// Goes from record to record. Each has two bytes of length, one of type, one of the kind of its data, and the data.
class GdsStream {
 public:
  explicit GdsStream(std::string_view bytes) : bytes_(bytes) {}

  GdsRecord next() {
    start_ = end_;
    if (bytes_.size() - start_ < 4) refuse_end();
    const std::size_t length = big_endian(start_, 2);
    if (length < 4 || length % 2 != 0) refuse(fmt::format("a record has the length {}", length));
    if (length > bytes_.size() - start_) refuse_end();
    end_ = start_ + length;
    return static_cast<GdsRecord>(bytes_[start_ + 2]);
  }

  /// Refuses the record unless its type is among these.
  void pass_over(std::string_view notes, std::string_view place) const {
    if (!is_among(notes)) refuse(fmt::format("a record of type {} stands {}", big_endian(start_ + 2, 1), place));
  }
  [[nodiscard]] bool is_among(std::string_view types) const {
    return types.find(bytes_[start_ + 2]) != std::string_view::npos;
  }

  /// Number `place` of the `count` that the record must have.
  [[nodiscard]] int unsigned_short(std::size_t place = 0, std::size_t count = 1, GdsData kind = GdsData::kShort) const {
    expect(kind, size() == 2 * count);
    return static_cast<int>(big_endian(start_ + 4 + 2 * place, 2));
  }
  [[nodiscard]] double length() const {
    expect(GdsData::kLong, size() == 4);
    return signed_long(start_ + 4);
  }
  /// A sign, a power of 16 in excess of 64, and a fraction of 56 bits.
  [[nodiscard]] double real(std::size_t place = 0, std::size_t count = 1) const {
    expect(GdsData::kReal, size() == 8 * count);
    const std::size_t at = start_ + 4 + 8 * place;
    const auto head = static_cast<int>(big_endian(at, 1));
    const double value = std::ldexp(static_cast<double>(big_endian(at + 1, 7)), 4 * (head % 128 - 64) - 56);
    return head >= 128 ? -value : value;
  }
  void append_points(std::vector<Xy>& points) const {
    expect(GdsData::kLong, size() % 8 == 0);
    for (std::size_t at = start_ + 4; at < end_; at += 8) points.emplace_back(signed_long(at), signed_long(at + 4));
  }
  [[nodiscard]] std::string name() const {
    expect(GdsData::kText, size() > 0);
    const std::string_view padded = bytes_.substr(start_ + 4, size());
    return std::string(padded.substr(0, padded.find('\0')));
  }

  [[noreturn]] void refuse(std::string_view fault) const {
    throw InputError(fmt::format("the file is damaged at byte {}: {}. Export the layout again.", start_, fault));
  }

 private:
  [[nodiscard]] std::size_t size() const { return end_ - start_ - 4; }
  [[nodiscard]] std::uint64_t big_endian(std::size_t at, std::size_t count) const {
    std::uint64_t value = 0;
    for (const char byte : bytes_.substr(at, count)) value = 256 * value + static_cast<unsigned char>(byte);
    return value;
  }
  [[nodiscard]] double signed_long(std::size_t at) const { return static_cast<std::int32_t>(big_endian(at, 4)); }
  void expect(GdsData kind, bool has_right_size) const {
    if (static_cast<GdsData>(bytes_[start_ + 3]) != kind || !has_right_size)
      refuse(fmt::format("a record of type {} has the wrong kind or amount of data", big_endian(start_ + 2, 1)));
  }
  [[noreturn]] void refuse_end() const {
    throw InputError(
        fmt::format("the file ends at byte {}, in the middle of the layout. Copy or export it again.", bytes_.size()));
  }

  std::string_view bytes_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
};

/// The records of an element of any kind.
struct GdsElement {
  GdsShape shape;
  GdsReference reference;
  std::bitset<256> records;

  [[nodiscard]] bool has(GdsRecord record) const { return records[static_cast<std::size_t>(record)]; }
};

GdsElement read_gds_element(GdsStream& stream, bool is_label) {
  constexpr int kMirrored = 0x8000;
  constexpr int kAbsolute = 0x0006;
  GdsElement element;
  GdsShape& shape = element.shape;
  GdsReference& reference = element.reference;
  for (GdsRecord record = stream.next(); record != GdsRecord::kEndElement; record = stream.next()) {
    if (stream.is_among(kElementNotes) || (is_label && stream.is_among(kLabelNotes))) continue;
    // A long outline may go on in further records.
    if (element.has(record) && record != GdsRecord::kPoints) stream.refuse("an element has a record twice");
    element.records.set(static_cast<std::size_t>(record));
    switch (record) {
      case GdsRecord::kLayer:
        shape.layer = stream.unsigned_short();
        break;
      case GdsRecord::kDatatype:
      case GdsRecord::kBoxType:
        shape.datatype = stream.unsigned_short();
        break;
      case GdsRecord::kPoints:
        stream.append_points(shape.points);
        break;
      case GdsRecord::kWidth:
        shape.width = stream.length();
        break;
      case GdsRecord::kPathType:
        shape.ends = static_cast<PathEnds>(stream.unsigned_short());
        break;
      case GdsRecord::kStartExtension:
        shape.start_extension = stream.length();
        break;
      case GdsRecord::kEndExtension:
        shape.end_extension = stream.length();
        break;
      case GdsRecord::kReferredName:
        reference.cell = stream.name();
        break;
      case GdsRecord::kMagnification:
        reference.magnification = stream.real();
        break;
      case GdsRecord::kAngle:
        reference.degrees = stream.real();
        break;
      case GdsRecord::kColumnsAndRows:
        reference.columns = stream.unsigned_short(0, 2);
        reference.rows = stream.unsigned_short(1, 2);
        break;
      case GdsRecord::kTransform:
        reference.is_mirrored = (stream.unsigned_short(0, 1, GdsData::kBits) & kMirrored) != 0;
        reference.is_absolute = (stream.unsigned_short(0, 1, GdsData::kBits) & kAbsolute) != 0;
        break;
      default:
        stream.pass_over({}, "within an element");
    }
  }
  return element;
}

GdsReference checked_reference(const GdsStream& stream, GdsElement element, bool is_array) {
  GdsReference& reference = element.reference;
  const std::vector<Xy>& points = element.shape.points;
  if (!element.has(GdsRecord::kReferredName)) stream.refuse("a reference names no cell");
  if (points.size() != (is_array ? 3 : 1)) stream.refuse(fmt::format("a reference has {} points", points.size()));
  if (is_array != element.has(GdsRecord::kColumnsAndRows) || reference.columns == 0 || reference.rows == 0)
    stream.refuse("an array lacks its columns or rows");
  if (!(reference.magnification > 0)) stream.refuse("a magnification is not positive");
  reference.origin = points[0];
  if (is_array) {
    reference.column_step = (points[1] - points[0]) / static_cast<double>(reference.columns);
    reference.row_step = (points[2] - points[0]) / static_cast<double>(reference.rows);
  }
  return std::move(reference);
}

GdsShape checked_shape(const GdsStream& stream, GdsElement element, bool is_path) {
  GdsShape& shape = element.shape;
  shape.is_path = is_path;
  if (!element.has(GdsRecord::kLayer) || !(element.has(GdsRecord::kDatatype) || element.has(GdsRecord::kBoxType)))
    stream.refuse("a shape lacks its layer or datatype");
  if (shape.points.empty()) stream.refuse("a shape has no points");
  if (!is_path && shape.points.front() != shape.points.back()) stream.refuse("a polygon does not end where it starts");
  if (shape.ends > PathEnds::kHalfWidth && shape.ends != PathEnds::kCustom)
    stream.refuse(fmt::format("a path has the unknown type {}", static_cast<int>(shape.ends)));
  return std::move(shape);
}

void read_gds_cell(GdsStream& stream, GdsLibrary& library) {
  if (stream.next() != GdsRecord::kCellName) stream.refuse("a cell has no name");
  const auto [place, is_new] = library.cells.try_emplace(stream.name());
  if (!is_new) stream.refuse("a second cell has the name of an earlier one");
  GdsCell& cell = place->second;
  for (GdsRecord record = stream.next(); record != GdsRecord::kEndCell; record = stream.next()) {
    if (record == GdsRecord::kBoundary || record == GdsRecord::kBox || record == GdsRecord::kPath) {
      cell.shapes.push_back(checked_shape(stream, read_gds_element(stream, false), record == GdsRecord::kPath));
    } else if (record == GdsRecord::kReference || record == GdsRecord::kArray) {
      cell.references.push_back(
          checked_reference(stream, read_gds_element(stream, false), record == GdsRecord::kArray));
    } else if (record == GdsRecord::kText || record == GdsRecord::kNode) {
      read_gds_element(stream, true);
    } else {
      stream.pass_over(kCellNotes, "among the elements of a cell");
    }
  }
}

}  // namespace

GdsLibrary parse_gds(std::string_view bytes) {
  if (bytes.starts_with("\x1f\x8b") || bytes.starts_with("PK")) throw InputError("the file is compressed. Unpack it.");
  if (bytes.starts_with("%SEMI-OASIS")) throw InputError("the file is in the OASIS format. Export it as GDSII.");
  if (!bytes.starts_with(std::string_view("\0\6\0\2", 4)))
    throw InputError("the file does not start as a GDSII stream does. Export the layout as binary GDSII.");
  GdsStream stream(bytes);
  stream.next();
  GdsLibrary library;
  for (GdsRecord record = stream.next(); record != GdsRecord::kEndLibrary; record = stream.next()) {
    if (record == GdsRecord::kUnits) {
      library.unit = 1e6 * stream.real(1, 2);
      if (!(library.unit > 1e-10 && library.unit < 1e7))
        stream.refuse(fmt::format("its database unit is {:.3g} m", 1e-6 * library.unit));
    } else if (record == GdsRecord::kBeginCell) {
      if (library.unit == 0) stream.refuse("a cell comes before the units");
      read_gds_cell(stream, library);
    } else {
      stream.pass_over(kLibraryNotes, "between the cells");
    }
  }
  return library;
}

}  // namespace cflase::meshing
