# shellcheck shell=bash
# Sourced by the scripts: installs missing Debian packages and, where the machine has no Kokkos of
# its own, builds Kokkos and Kokkos Kernels into a per-user cache.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${COPPICE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/coppice}
script_arguments=("$@")
jobs=${COPPICE_JOBS:-$(nproc)}

trilinos_sha256=0ddb47784ba7b8a6b9a07a4822b33be508feb4ccd54301b2a5d10c9e54524b90
# cmake/cached_kokkos.cmake looks in the same folder. Rename both when the options below change.
kokkos_prefix=$cache/kokkos-3.4.1-openmp

# shellcheck disable=SC2034
peer_packages=(libtrilinos-zoltan-dev libalberta-dev python3-scipy)
# shellcheck disable=SC2034
test_packages=(git dpkg-dev file gmsh hdf5-tools tetgen python3-meshio python3-pil python3-pytest
  python3-h5py python3-netcdf4 python3-scipy python3-vtk9)
# shellcheck disable=SC2034
sanitizer_packages=(clang libclang-rt-dev libomp-dev)

say() { printf '%s\n' "$*" >&2; }
die() {
  say "error: $*"
  exit 1
}

# Runs a command with its output in the log $1, and shows the end of the log if it fails.
logged() {
  local log=$1
  shift
  mkdir -p "$(dirname "$log")"
  "$@" >"$log" 2>&1 || {
    tail -n 40 "$log" >&2
    die "'$1' failed; the whole log is $log"
  }
}

install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    say "This is not a Debian system; assuming that the equivalents of these are installed: $*"
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "run this as root first: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  say "Installing ${missing[*]}"
  local log
  log=$(mktemp)
  logged "$log" "${as_root[@]}" apt-get update
  logged "$log" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
  rm "$log"
}

# Makes the environment $1 from the conda-forge packages that follow, unless it has those already.
install_conda_packages() {
  local prefix=$1 tool
  shift
  [[ $(cat "$prefix/complete" 2>/dev/null) == "$*" ]] && return
  tool=$(command -v micromamba || command -v mamba || command -v conda) ||
    die "this needs packages from conda-forge: install micromamba, mamba or conda"
  say "Installing $* from conda-forge"
  rm -rf "$prefix"
  logged "$cache/logs/conda.log" "$tool" create -y -p "$prefix" --override-channels -c conda-forge "$@"
  echo "$*" >"$prefix/complete"
}

# The same for a virtual environment of Debian's Python, and packages from PyPI.
install_python_packages() {
  local prefix=$1
  shift
  [[ $(cat "$prefix/complete" 2>/dev/null) == "$*" ]] && return
  say "Installing $*"
  logged "$cache/logs/venv.log" /usr/bin/python3 -m venv --clear "$prefix"
  logged "$cache/logs/pip.log" "$prefix/bin/pip" install "$@"
  echo "$*" >"$prefix/complete"
}

# Debian's binary Kokkos has no threads, but its Trilinos source package holds both libraries.
# apt gets its own source list and state here, so the system's set-up stays as it is.
find_trilinos() {
  local work=$cache/apt address release tarball
  trilinos=${COPPICE_TRILINOS_SOURCE:-$cache/trilinos-13.2.0}
  [[ -d $trilinos/packages ]] && return
  [[ -z ${COPPICE_TRILINOS_SOURCE:-} ]] || die "$trilinos has no packages/: name the top of the source"
  command -v apt-get >/dev/null ||
    die "no Kokkos found: add yours to CMAKE_PREFIX_PATH, or set COPPICE_TRILINOS_SOURCE"
  say "Downloading the Kokkos sources (166 MB, once)"
  mkdir -p "$work"/{lists/partial,cache/archives/partial,parts}
  release=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
  # shellcheck disable=SC2016
  address=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
    "Release: $release" "Component: main" | sed -n 1p)
  [[ -n $address ]] || die "apt has no source for '$release main': set COPPICE_TRILINOS_SOURCE"
  echo "deb-src $address $release main" >"$work/sources.list"
  local apt=(apt-get -o "Dir::Etc::SourceList=$work/sources.list" -o "Dir::Cache=$work/cache"
    -o "Dir::Etc::SourceParts=$work/parts" -o "Dir::State::Lists=$work/lists")
  logged "$cache/logs/apt-source-update.log" "${apt[@]}" update
  (cd "$work" && logged "$cache/logs/apt-source.log" "${apt[@]}" source --download-only trilinos)
  tarball=$(echo "$work"/trilinos_*.orig.tar.*)
  sha256sum --check --quiet <<<"$trilinos_sha256  $tarball" ||
    die "$tarball is not Trilinos 13.2.0: add your own Kokkos to CMAKE_PREFIX_PATH"
  mkdir -p "$work/unpacked"
  tar -xf "$tarball" -C "$work/unpacked" --strip-components=1 --wildcards --no-wildcards-match-slash \
    '*/packages/kokkos' '*/packages/kokkos-kernels'
  mv "$work/unpacked" "$trilinos"
  rm -rf "$work"
}

# Builds the source folder $1 into the prefix $2, with the remaining arguments as CMake options.
build_package() {
  local source=$1 prefix=$2 name=${1##*/} build=$cache/build/${1##*/}.build
  shift 2
  rm -rf "$build"
  logged "$cache/logs/$name-configure.log" cmake -S "$source" -B "$build" -G Ninja \
    -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_STANDARD=17 -DCMAKE_CXX_EXTENSIONS=OFF \
    -DCMAKE_POSITION_INDEPENDENT_CODE=ON -DCMAKE_INSTALL_PREFIX="$prefix" "$@"
  logged "$cache/logs/$name-build.log" cmake --build "$build" --target install -j "$jobs"
  rm -rf "$build"
}

user_has_kokkos() {
  local prefix prefixes
  IFS=: read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}:${KokkosKernels_ROOT:-}"
  for prefix in "${prefixes[@]}"; do
    [[ -n $prefix ]] && compgen -G "$prefix/lib*/cmake/KokkosKernels" >/dev/null && return 0
  done
  return 1
}

install_kokkos() {
  if user_has_kokkos || [[ -e $kokkos_prefix/complete ]]; then return; fi
  find_trilinos
  say "Building Kokkos and Kokkos Kernels with OpenMP (about a minute, once)"
  # With GCC 13 and later, its sources lack this header.
  local -x CXXFLAGS="${CXXFLAGS:-} -include cstdint"
  build_package "$trilinos/packages/kokkos" "$kokkos_prefix" \
    -DKokkos_ENABLE_OPENMP=ON -DKokkos_ENABLE_SERIAL=ON
  build_package "$trilinos/packages/kokkos-kernels" "$kokkos_prefix" \
    -DKokkos_ROOT="$kokkos_prefix" -DKokkosKernels_ADD_DEFAULT_ETI=OFF
  touch "$kokkos_prefix/complete"
}

# Under sudo only the packages need root. The script then starts again as the owner of the checkout,
# so that it leaves no file there that the owner cannot replace.
leave_sudo() {
  ((EUID == 0)) && [[ ${SUDO_USER:-root} != root && $(stat -c %U "$root") == "$SUDO_USER" ]] ||
    return 0
  exec runuser -u "$SUDO_USER" -- "$0" "${script_arguments[@]}"
}

# Installs all that a build needs, and the packages named.
set_up() {
  install_packages g++ cmake ninja-build ccache xz-utils libopenmpi-dev openmpi-bin libgtest-dev \
    libgmock-dev libbenchmark-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev libfmt-dev \
    libeigen3-dev libhdf5-openmpi-dev libhypre-dev libmetis-dev libmumps-dev libopenblas0-serial \
    libnetcdf-mpi-dev libpng-dev libpugixml-dev zlib1g-dev "$@"
  leave_sudo
  install_kokkos
}

# Configures the preset $1, with the remaining arguments as CMake options, which then stay set.
configure_preset() {
  logged "$cache/logs/configure-$1.log" cmake -S "$root" --preset "$@"
}

# Configures the preset $1 if that is still to do, and builds the targets that follow (all, if
# none). Progress goes to standard error, so that standard output is the program's alone.
build_preset() {
  local preset=$1
  shift
  [[ -e $root/build/$preset/build.ninja ]] || configure_preset "$preset"
  cmake --build "$root/build/$preset" -j "$jobs" ${1:+--target "$@"} >&2
}
