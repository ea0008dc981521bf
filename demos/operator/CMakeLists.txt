# Copy this folder to start a program of your own.
cmake_minimum_required(VERSION 3.22)
project(operator_demo LANGUAGES CXX)

set(THBFIT_GIT "" CACHE STRING "A git URL to build thbfit from, in place of an installed one")
set(THBFIT_TAG main CACHE STRING "The commit to take from there")

if(THBFIT_GIT)
  include(FetchContent)
  FetchContent_Declare(thbfit GIT_REPOSITORY ${THBFIT_GIT} GIT_TAG ${THBFIT_TAG})
  FetchContent_MakeAvailable(thbfit)
elseif(NOT TARGET thbfit::occt)
  find_package(thbfit REQUIRED)
endif()

add_executable(operator_demo main.cpp)
target_link_libraries(operator_demo PRIVATE thbfit::occt thbfit::io)
