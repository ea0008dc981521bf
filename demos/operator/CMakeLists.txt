# Copy this folder to start a program of your own.
cmake_minimum_required(VERSION 3.22)
project(operator_demo LANGUAGES CXX)

if(NOT TARGET thbfit::occt)
  find_package(thbfit REQUIRED)
endif()

add_executable(operator_demo main.cpp)
target_link_libraries(operator_demo PRIVATE thbfit::occt thbfit::io)
