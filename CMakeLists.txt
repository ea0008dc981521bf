cmake_minimum_required(VERSION 3.22)
project(
  thbfit
  VERSION 0.1.0
  DESCRIPTION "Adaptive THB-spline surfaces from scattered points, for OpenCASCADE"
  LANGUAGES CXX)

option(THBFIT_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(THBFIT_BUILD_DEMOS "Build the demos" ${PROJECT_IS_TOP_LEVEL})
option(THBFIT_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
  if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    unset(CMAKE_CXX_COMPILER_LAUNCHER CACHE)
  endif()
endif()

include(GNUInstallDirs)
include(cmake/targets.cmake)

set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE ON)
set(CGAL_DATA_DIR ".") # CGAL warns without one.
find_package(CGAL 5.5 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
find_package(OpenCASCADE REQUIRED)
find_package(FastFloat REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(fmt REQUIRED)
find_package(CLI11 REQUIRED)

add_subdirectory(kernel)
add_subdirectory(occt_bridge)
add_subdirectory(io)
add_subdirectory(cli)
if(THBFIT_BUILD_DEMOS)
  add_subdirectory(demos)
endif()
if(THBFIT_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

include(cmake/package.cmake)
