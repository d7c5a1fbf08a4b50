# shellcheck shell=bash
# Sourced after setup.sh: puts Debian's libraries for AArch64, and a Kokkos, into the per-user cache.

arm_root=${cache:?}/aarch64

# apt gets its own state here, so the system needs no second architecture.
install_arm_libraries() {
  [[ -e $arm_root/complete && -e $arm_root/usr/include/pugixml.hpp ]] && return
  say "Downloading Debian's libraries for AArch64 (once)"
  local work=$cache/apt-arm64 package link
  rm -rf "$work" "$arm_root"
  mkdir -p "$work"/{lists/partial,cache/archives/partial} "$arm_root"
  touch "$work/status"
  local apt=(apt-get -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o "Dir::Cache=$work/cache" -o "Dir::State::Lists=$work/lists" -o "Dir::State::status=$work/status")
  logged "$cache/logs/apt-arm64-update.log" "${apt[@]}" update
  logged "$cache/logs/apt-arm64.log" "${apt[@]}" install -y --download-only --no-install-recommends \
    libopenmpi-dev libhdf5-openmpi-dev libfmt-dev libpng-dev libpugixml-dev zlib1g-dev \
    libeigen3-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev libbenchmark-dev libgtest-dev libgmock-dev
  for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$arm_root"; done
  find "$arm_root" -type l -lname '/*' | while read -r link; do
    ln -sfn "$arm_root$(readlink "$link")" "$link"
  done
  rm -rf "$work"
  touch "$arm_root/complete"
}

install_arm_kokkos() {
  [[ -e $arm_root/kokkos/complete ]] && return
  find_trilinos
  build_package "${trilinos:?}/packages/kokkos" "$arm_root/kokkos" -DCMAKE_SYSTEM_NAME=Linux \
    -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DKokkos_ENABLE_OPENMP=ON -DKokkos_ENABLE_SERIAL=ON -DKokkos_ENABLE_LIBDL=OFF
  touch "$arm_root/kokkos/complete"
}

# The wrappers of MPI and HDF5 cannot run here, so CMake is told where both are.
configure_for_arm() {
  local lib=$arm_root/usr/lib/aarch64-linux-gnu
  configure_preset release -B build/arm -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_SYSROOT="$arm_root" -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY \
    -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON \
    -DCMAKE_EXE_LINKER_FLAGS="-Wl,-rpath-link,$lib:$arm_root/lib/aarch64-linux-gnu" \
    -DKokkos_DIR="$arm_root/kokkos/lib/cmake/Kokkos" \
    -DMPI_CXX_HEADER_DIR="$lib/openmpi/include" -DMPI_CXX_LIB_NAMES=mpi \
    -DMPI_mpi_LIBRARY="$lib/openmpi/lib/libmpi.so" -DMPI_SKIP_COMPILER_WRAPPER=ON \
    -DHDF5_NO_FIND_PACKAGE_CONFIG_FILE=ON -DHDF5_C_COMPILER_EXECUTABLE=OFF \
    -DHDF5_C_INCLUDE_DIR="$arm_root/usr/include/hdf5/openmpi" \
    -DHDF5_hdf5_LIBRARY_RELEASE="$lib/hdf5/openmpi/libhdf5.so" \
    -DCOPPICE_WITH_{KOKKOS_KERNELS,HYPRE,METIS,MUMPS,NETCDF}=OFF \
    -DCOPPICE_BUILD_{TESTS,BENCHMARKS,TUTORIALS}=OFF -DCOPPICE_WARNINGS_AS_ERRORS=ON
}
