#include "mesh/files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <fstream>

#include "mesh/script_edits.hpp"
#include "mesh/step_units.hpp"
#include "support/error.hpp"

namespace cflase::meshing {

FileFormat file_format(const MeshRequest& request) {
  std::string ending = request.file.extension().string();
  std::transform(ending.begin(), ending.end(), ending.begin(), [](unsigned char c) { return std::tolower(c); });
  if (ending == ".geo") return FileFormat::kScript;
  if (ending == ".step" || ending == ".stp") return FileFormat::kStep;
  if (ending == ".msh") return FileFormat::kMesh;
  if (ending == ".gds" || ending == ".gds2" || ending == ".gdsii") return FileFormat::kLayout;
  throw InputError(request.cite("geometry.file") + ": the name must end in .geo, .msh, .step, .stp or .gds.");
}

std::string read_geometry_file(const MeshRequest& request) {
  return read_text_file(request, file_format(request) == FileFormat::kMesh ? 16 : 1);
}

std::string read_text_file(const MeshRequest& request, std::uintmax_t gibibytes) {
  std::error_code error;
  const auto size = std::filesystem::file_size(request.file, error);
  std::ifstream stream;
  if (!error) stream.open(request.file, std::ios::binary);
  if (error || !stream) {
    throw InputError(fmt::format("{}: cannot read {} ({}). Paths are relative to the case.",
                                 request.cite("geometry.file"), request.file.string(),
                                 error ? error.message() : "not permitted"));
  }
  if (size > gibibytes << 30U) {
    refuse_geometry(request, fmt::format("the file is above the limit of {} GiB. Use a simpler geometry.", gibibytes));
  }
  std::string text(size, '\0');
  if (!stream.read(text.data(), static_cast<std::streamsize>(size))) refuse_geometry(request, "reading failed.");
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff"))
    refuse_geometry(request, "the file is in UTF-16. Save it as UTF-8.");
  return text;
}

std::string geometry_subject(const MeshRequest& request) {
  return request.shape == Shape::kFile ? request.file.string() : request.cite("geometry.shells");
}

void refuse_geometry(const MeshRequest& request, const std::string& reason) {
  throw InputError(geometry_subject(request) + ": " + reason);
}

double magnification_for(double wavelength) {
  return wavelength >= 2e-4 && wavelength <= 1e5 ? 1 : std::pow(10.0, -std::round(std::log10(wavelength)));
}

double step_unit_in_millimetres(std::string_view text) { return step_units(text).front(); }

bool script_exits(std::string_view text) { return script_uses(text, {"Exit"}); }

}  // namespace cflase::meshing
