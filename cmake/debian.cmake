# `cpack` makes a Debian package of each component that is built.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The thbfit developers" CACHE STRING "The packages' maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

# GDAL is loaded at run time, so dpkg-shlibdeps cannot see it. libgdal.so.32 is in libgdal32.
string(REPLACE ".so." "" gdal "${THBFIT_GDAL_LIBRARY}")

function(thbfit_describe_package component name description)
  list(JOIN ARGN ", " depends)
  set(CPACK_DEBIAN_${component}_PACKAGE_NAME ${name} PARENT_SCOPE)
  set(CPACK_DEBIAN_${component}_PACKAGE_DEPENDS "${depends}" PARENT_SCOPE)
  set(CPACK_DEBIAN_${component}_DESCRIPTION ${description} PARENT_SCOPE)
endfunction()

thbfit_describe_package(PROGRAM thbfit "The command-line program and the manual." ${gdal})
thbfit_describe_package(
  DEVELOPMENT libthbfit-dev "The static libraries, headers and CMake package." ${gdal}
  libfmt-dev libgmp-dev liblzf-dev libminizip-dev libmpfr-dev libocct-data-exchange-dev libpng-dev
  libpugixml-dev libtbb-dev)
thbfit_describe_package(DRAW thbfit-draw "The plugin for the Draw Harness." ${gdal} occt-draw)
thbfit_describe_package(MPI thbfit-mpi "The program for several machines." ${gdal} openmpi-bin)
if(THBFIT_BUILD_PYTHON)
  math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
  thbfit_describe_package(
    PYTHON python3-thbfit "The Python package." ${gdal} python3-numpy
    "python3 (>= 3.${Python_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})")
endif()

include(CPack)
