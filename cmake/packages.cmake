set(CPACK_GENERATOR TGZ DEB)
set(CPACK_PACKAGE_NAME coppice)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Parallel adaptive finite elements on triangles and tetrahedra")
set(CPACK_PACKAGE_DESCRIPTION "The coppice command, the C++ library, examples and the manual.")
set(CPACK_PACKAGE_VENDOR "The Coppice authors")
set(CPACK_PACKAGE_CONTACT ${CPACK_PACKAGE_VENDOR})
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The library is static, so programs link what it does.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libopenmpi-dev, libfmt-dev, libhdf5-openmpi-dev, \
libhypre-dev, libmetis-dev, libmumps-dev, libnetcdf-mpi-dev, libpng-dev, libpugixml-dev")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake, g++, libopenblas0-serial")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-meshio)

include(CPack)
