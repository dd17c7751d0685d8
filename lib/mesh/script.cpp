#include "mesh/script.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "mesh/files.hpp"
#include "support/error.hpp"

namespace cflase::meshing {

Script::Script(const MeshRequest& request) : path_(request.file.string()) {
  std::string text = read_geometry_file(request);
  if (script_exits(text)) throw InputError(path_ + ": the command Exit would end this program. Remove it.");
  const bool marked = text.starts_with("\xEF\xBB\xBF");
  if (!marked && text.ends_with('\n')) return;

  const std::string advice =
      path_ + ": Gmsh would misread this script. End it with a newline, and save it without a byte-order mark.";
  // A copy would look for other files beside itself.
  for (const char* command : {"Include", "Merge", "ShapeFromFile"}) {
    if (text.find(command) != std::string::npos) throw InputError(advice);
  }
  text = text.substr(marked ? 3 : 0) + '\n';
  descriptor_ = memfd_create("script", MFD_CLOEXEC);
  if (descriptor_ < 0) throw InputError(advice);
  if (write(descriptor_, text.data(), text.size()) != std::ssize(text)) {
    close(descriptor_);
    throw InputError(advice);
  }
  path_ = "/proc/self/fd/" + std::to_string(descriptor_);
}

Script::~Script() {
  if (descriptor_ >= 0) close(descriptor_);
}

}  // namespace cflase::meshing
