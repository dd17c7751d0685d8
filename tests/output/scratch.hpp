#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {

/// Gives each test an empty folder that all ranks share.
class Scratch : public testing::Test {
 protected:
  Scratch() {
    std::string name = (std::filesystem::temp_directory_path() / "cflase: test XXXXXX").string();
    on_root(comm, [&] {
      if (mkdtemp(name.data()) == nullptr) throw SolverError("Cannot create " + name);
    });
    broadcast(comm, name);
    folder = name;
  }

  ~Scratch() override {
    MPI_Barrier(comm);
    if (is_root(comm)) std::filesystem::remove_all(folder);
  }

  /// Collective, as are put and has.
  std::string text_of(const std::string& name) const {
    std::ostringstream stream;
    if (is_root(comm)) stream << std::ifstream(folder / name).rdbuf();
    auto text = stream.str();
    broadcast(comm, text);
    return text;
  }

  void put(const std::string& name, const std::string& text) const {
    on_root(comm, [&] { std::ofstream(folder / name) << text; });
  }

  bool has(const std::string& name) const {
    return on_any_rank(comm, is_root(comm) && std::filesystem::exists(folder / name));
  }

  MPI_Comm comm = MPI_COMM_WORLD;
  std::filesystem::path folder;
};

/// The message of the error that `work` throws.
template <class Error>
std::string message_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was thrown";
}

/// As message_of, while no file may grow beyond `bytes`: a stand-in for a full disk.
inline std::string message_with_files_up_to(rlim_t bytes, const std::function<void()>& work) {
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit lowered{bytes, before.rlim_max};
  setrlimit(RLIMIT_FSIZE, &lowered);
  auto message = message_of<SolverError>(work);
  setrlimit(RLIMIT_FSIZE, &before);
  return message;
}

}  // namespace cflase
