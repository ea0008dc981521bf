find_package(GTest REQUIRED)
include(GoogleTest)

set(cad_sources support/cad_checks.cpp support/face_probe.cpp)
set(part_sources support/cad_shapes.cpp support/likeness.cpp support/random_part.cpp
                 support/scanner.cpp)
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} support/*.cpp)
list(REMOVE_ITEM sources ${cad_sources} ${part_sources})
add_library(thbfit_test_support STATIC)
thbfit_add_batches(thbfit_test_support 14 ${sources})
thbfit_configure_target(thbfit_test_support)
thbfit_optimise(thbfit_test_support 1)
target_include_directories(thbfit_test_support PUBLIC . ../kernel)
target_link_libraries(thbfit_test_support PUBLIC thbfit::io fmt::fmt)

# These use OpenCASCADE alone, and none of thbfit.
add_library(thbfit_part_checks STATIC)
thbfit_add_batches(thbfit_part_checks 14 ${part_sources})
thbfit_configure_target(thbfit_part_checks)
thbfit_optimise(thbfit_part_checks 1)
target_include_directories(thbfit_part_checks PUBLIC .)
target_include_directories(thbfit_part_checks SYSTEM PUBLIC ${OpenCASCADE_INCLUDE_DIR})
target_link_libraries(
  thbfit_part_checks
  PUBLIC TKernel TKMath TKG2d TKG3d TKBRep TKGeomBase TKTopAlgo TKShHealing TKBO TKFillet TKPrim
         TKMesh TKXSBase "$<IF:$<TARGET_EXISTS:TKDESTEP>,TKDESTEP;TKDEIGES,TKSTEP;TKIGES>")

add_library(thbfit_cad_checks STATIC)
thbfit_add_batches(thbfit_cad_checks 14 ${cad_sources})
thbfit_configure_target(thbfit_cad_checks)
thbfit_optimise(thbfit_cad_checks 1)
target_link_libraries(thbfit_cad_checks PUBLIC thbfit_test_support thbfit_part_checks thbfit::occt)

# A test program from all the *_test.cpp files of a folder, with the libraries that follow.
function(thbfit_add_test_program folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  add_executable(${folder}_tests)
  thbfit_add_batches(${folder}_tests 14 ${sources})
  thbfit_configure_target(${folder}_tests)
  # Only the kernel's tests do much arithmetic of their own.
  thbfit_optimise(${folder}_tests $<STREQUAL:${folder},kernel>)
  target_compile_definitions(${folder}_tests PRIVATE THBFIT_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${folder}_tests PRIVATE thbfit_test_support GTest::gmock_main ${ARGN})
endfunction()

# The same, run by CTest.
function(thbfit_add_tests folder)
  thbfit_add_test_program(${folder} ${ARGN})
  gtest_discover_tests(${folder}_tests TEST_PREFIX ${folder}. DISCOVERY_MODE PRE_TEST
                       NO_PRETTY_VALUES PROPERTIES TIMEOUT 600 LABELS ${folder})
endfunction()

thbfit_add_tests(kernel Eigen3::Eigen TBB::tbb)
thbfit_add_tests(io PNG::PNG)
target_include_directories(io_tests PRIVATE ../io)
thbfit_add_tests(occt_bridge thbfit_cad_checks thbfit::exporter TBB::tbb TKBO TKFillet TKPrim)
thbfit_add_tests(exporter thbfit::exporter)
thbfit_add_tests(cli thbfit_cad_checks nlohmann_json::nlohmann_json)
add_dependencies(cli_tests thbfit)
target_compile_definitions(cli_tests PRIVATE THBFIT_BIN_DIR="$<TARGET_FILE_DIR:thbfit>")

if(THBFIT_BUILD_MPI)
  add_dependencies(cli_tests thbfit-mpi)
  target_compile_definitions(cli_tests PRIVATE THBFIT_HAS_MPI)
endif()

set(ways install fetch_content)
if(THBFIT_BUILD_DRAW)
  add_test(NAME draw COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/draw/run.sh $<TARGET_FILE_DIR:thbfit_draw>)
endif()
if(THBFIT_BUILD_PYTHON)
  foreach(topic fit files earthworks other_programs)
    add_test(NAME python.${topic} COMMAND ${Python_EXECUTABLE} -B -m pytest -rs
                                          ${CMAKE_CURRENT_SOURCE_DIR}/python/test_${topic}.py)
    set_tests_properties(
      python.${topic}
      PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python
                 ENVIRONMENT_MODIFICATION PATH=path_list_prepend:$<TARGET_FILE_DIR:thbfit>)
  endforeach()
  add_test(NAME structure COMMAND ${Python_EXECUTABLE} -B -m pytest
                                  ${CMAKE_CURRENT_SOURCE_DIR}/structure)
  list(APPEND ways wheel pip_git)
endif()
if(THBFIT_BUILD_PYTHON AND THBFIT_BUILD_DRAW AND THBFIT_WITH_GDAL)
  list(APPEND ways deb)
endif()
foreach(way ${ways})
  add_test(NAME package.${way} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/packages/run.sh ${way}
                                       ${PROJECT_BINARY_DIR})
  set_tests_properties(package.${way} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()
if(THBFIT_BUILD_DEMOS)
  add_test(NAME demos COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/demos_test.sh $<TARGET_FILE_DIR:thbfit>)
endif()

thbfit_add_test_program(bench thbfit_cad_checks)

add_executable(bench_probe bench/probe.cpp)
thbfit_configure_target(bench_probe)
target_link_libraries(bench_probe PRIVATE thbfit_test_support thbfit::occt TKGeomAlgo TKGeomBase TBB::tbb
                                          nlohmann_json::nlohmann_json)
add_dependencies(bench_probe thbfit)
if(THBFIT_BUILD_MPI)
  add_dependencies(bench_probe thbfit-mpi)
endif()

add_executable(parts_tool bench/parts_tool.cpp)
thbfit_configure_target(parts_tool)
thbfit_optimise(parts_tool 0)
target_link_libraries(parts_tool PRIVATE thbfit_part_checks nlohmann_json::nlohmann_json)

# The fuzzers need Clang. This keeps their source compiling, and known to the linter.
add_library(thbfit_fuzzer_check OBJECT fuzz/parser_fuzzer.cpp)
thbfit_configure_target(thbfit_fuzzer_check)
thbfit_optimise(thbfit_fuzzer_check 0)
target_include_directories(thbfit_fuzzer_check PRIVATE ${PROJECT_SOURCE_DIR}/io)
target_link_libraries(thbfit_fuzzer_check PRIVATE thbfit::io)
