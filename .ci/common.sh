# shellcheck shell=bash
# What the project's scripts share. Sourcing it moves to the root of the checkout.

set -euo pipefail
cd -P "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.."

# Debian's packages serve Debian's Python, and another python3 may come first on PATH.
export PYTHON="${PYTHON:-/usr/bin/python3}"

# Let mpirun work as root, and with fewer cores than ranks.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none

# Ends with the status for bad input.
refuse() {
  echo "$*" >&2
  exit 2
}

# How many compilers to run at once: one for each core, as far as there are 2 GB for each.
parallel_jobs() {
  if [[ -n ${CMAKE_BUILD_PARALLEL_LEVEL:-} ]]; then
    echo "$CMAKE_BUILD_PARALLEL_LEVEL"
    return
  fi
  local cores fit
  cores=$(env -u OMP_NUM_THREADS nproc)
  fit=$(awk '/^MemAvailable:/ { print int($2 / 2e6) }' /proc/meminfo)
  echo $((fit < 1 ? 1 : fit < cores ? fit : cores))
}

is_debian() {
  grep -qsx 'ID=debian' /etc/os-release
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

is_root() {
  ((EUID == 0))
}

# install_packages LIST...: installs what is missing of the lists in .ci/packages/.
install_packages() {
  local list package missing=()
  for list in "$@"; do
    while read -r package _; do
      [[ -z $package || $package == \#* ]] || is_installed "$package" || missing+=("$package")
    done <".ci/packages/$list.txt"
  done
  ((${#missing[@]} > 0)) || return 0

  if [[ -n ${PETSC_DIR:-} ]] || ! is_debian; then
    echo "Installing nothing, as PETSC_DIR is set or this is not Debian."
    echo "The system must provide what these Debian packages do: ${missing[*]}"
    return
  fi
  echo "Installing Debian packages: ${missing[*]}"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  is_root || apt=(sudo "${apt[@]}")
  # One unreachable source fails the update, though the others may have all that is needed.
  "${apt[@]}" update || true
  if ! "${apt[@]}" install -y --no-install-recommends "${missing[@]}"; then
    echo "The installation failed. As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
}

# configure program|tests: a new build/ compiles each folder as one unit. An existing one keeps its settings.
configure() {
  local options=()
  if [[ ! -f build/CMakeCache.txt ]]; then
    options=(-DCMAKE_UNITY_BUILD=ON -DCFLASE_TESTS=OFF)
    if command -v ninja >/dev/null; then options+=(-G Ninja); fi
  fi
  if [[ $1 == tests ]]; then options+=(-DCFLASE_TESTS=ON); fi
  cmake -S . -B build --log-level=WARNING "${options[@]}" -DCFLASE_WERROR="${CFLASE_WERROR:-OFF}"
}

# configure_clang FOLDER OPTION...: a build of its own, for the sanitizers or the fuzzers.
configure_clang() {
  CC=clang CXX=clang++ cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_UNITY_BUILD=ON "${@:2}"
}

# build_in FOLDER TARGET...
build_in() {
  cmake --build "$1" --parallel "$(parallel_jobs)" --target "${@:2}"
}

# build TARGET...
build() {
  build_in build "$@"
}
