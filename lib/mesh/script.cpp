#include "mesh/script.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "mesh/files.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

/// Turns each carriage return that ends a line alone into a newline. Returns whether there was one.
bool mend_line_ends(std::string& text) {
  bool mended = false;
  for (auto at = text.find('\r'); at != std::string::npos; at = text.find('\r', at + 1)) {
    if (text[at + 1] == '\n') continue;
    text[at] = '\n';
    mended = true;
  }
  return mended;
}

}  // namespace

Script::Script(const MeshRequest& request) : file_(request.file.string()), path_(file_) {
  std::string text = read_geometry_file(request);
  const bool had_returns = mend_line_ends(text);
  if (script_exits(text)) throw InputError(path_ + ": the command Exit would end this program. Remove it.");
  const bool marked = text.starts_with("\xEF\xBB\xBF");
  if (!marked && !had_returns && text.ends_with('\n')) return;

  const std::string advice = path_ +
                             ": Gmsh would misread this script. End each line, and the last too, with LF or CRLF, and "
                             "save it without a byte-order mark.";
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

std::string Script::with_own_name(std::string message) const {
  if (const auto at = message.find(path_); at != std::string::npos) message.replace(at, path_.size(), file_);
  return message;
}

Script::~Script() {
  if (descriptor_ >= 0) close(descriptor_);
}

}  // namespace cflase::meshing
