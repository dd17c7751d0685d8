#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "mesh/request.hpp"

/// The geometry's file, as bytes.
namespace cflase::meshing {

enum class FileFormat { kScript, kStep, kMesh, kLayout };

/// The format of the request's file, from the ending of its name.
FileFormat file_format(const MeshRequest& request);
/// The contents of the request's file, if it can be read, is not UTF-16 and is within the limit of size.
std::string read_geometry_file(const MeshRequest& request);
/// The same with a limit of its own, whatever the file's name.
std::string read_text_file(const MeshRequest& request, std::uintmax_t gibibytes);

/// The start of a message about the geometry: its file or its key.
std::string geometry_subject(const MeshRequest& request);
[[noreturn]] void refuse_geometry(const MeshRequest& request, const std::string& reason);

/// The power of ten by which to enlarge a drawing in whose unit the wavelength is as given, so that OpenCASCADE's
/// tolerance of 1e-7 is negligible but still above rounding. It is 1 for any ordinary unit.
double magnification_for(double wavelength);

/// The unit of length that a STEP file declares.
double step_unit_in_millimetres(std::string_view text);
/// Whether a .geo script has the command Exit, outside comments and strings.
bool script_exits(std::string_view text);

}  // namespace cflase::meshing
