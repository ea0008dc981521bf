file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
set(cgal_sources ${sources})
list(FILTER cgal_sources INCLUDE REGEX "(^|/)cgal_")
list(REMOVE_ITEM sources ${cgal_sources} simd/kernels.cpp)
# The folders in which a fit spends its time keep the full optimisation of the build type.
set(hot_sources ${sources})
list(FILTER hot_sources INCLUDE REGEX "^(brep|fit|points|simd|spline|stream|support)/|^[^/]*$")
list(REMOVE_ITEM sources ${hot_sources})

# CGAL needs its own floating-point flags, so the files that use it are compiled apart.
# Corefinement is slow to optimise, and runs only on request. GCC sees its empty functors as unset.
add_library(thbfit_cgal OBJECT mesh/cgal_unite.cpp)
list(REMOVE_ITEM cgal_sources mesh/cgal_unite.cpp)
set_source_files_properties(
  mesh/cgal_unite.cpp
  PROPERTIES COMPILE_OPTIONS
             "$<$<CONFIG:Release>:-O1>;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")
thbfit_add_batches(thbfit_cgal 3 ${cgal_sources})
thbfit_configure_target(thbfit_cgal)
thbfit_optimise(thbfit_cgal 2)
target_include_directories(thbfit_cgal PRIVATE . include)
target_link_libraries(thbfit_cgal PRIVATE CGAL::CGAL Eigen3::Eigen TBB::tbb)
target_compile_definitions(thbfit_cgal PRIVATE CGAL_EIGEN3_ENABLED)
# CGAL 5's halfedge iterators have an unused member that Clang 19 and later reject on sight.
if(CMAKE_CXX_COMPILER_ID MATCHES Clang AND CGAL_VERSION VERSION_LESS 6)
  target_compile_options(thbfit_cgal PRIVATE -fdelayed-template-parsing
                                             -Wno-delayed-template-parsing-in-cxx20)
endif()

# Highway includes simd/kernels.cpp again for each instruction set, so it is in no batch.
add_library(thbfit_hot OBJECT simd/kernels.cpp)
thbfit_add_batches(thbfit_hot 20 ${hot_sources})
thbfit_configure_target(thbfit_hot)
target_include_directories(thbfit_hot PRIVATE . include)
target_include_directories(thbfit_hot SYSTEM PRIVATE ${HWY_INCLUDE_DIR})
target_link_libraries(thbfit_hot PRIVATE Eigen3::Eigen TBB::tbb)

add_library(thbfit_kernel STATIC $<TARGET_OBJECTS:thbfit_cgal> $<TARGET_OBJECTS:thbfit_hot>)
thbfit_add_batches(thbfit_kernel 20 ${sources})
thbfit_configure_library(thbfit_kernel kernel)
thbfit_optimise(thbfit_kernel 2)
target_include_directories(thbfit_kernel PRIVATE .)
target_link_libraries(thbfit_kernel PRIVATE TBB::tbb $<BUILD_INTERFACE:Eigen3::Eigen>
                                            ${MPFR_LIBRARIES} ${GMP_LIBRARIES})
target_compile_definitions(thbfit_hot PRIVATE THBFIT_VERSION="${PROJECT_VERSION}")
# The loops are written for vectors whose size the compiler knows.
set_source_files_properties(
  simd/kernels.cpp
  PROPERTIES COMPILE_DEFINITIONS
             "HWY_DISABLED_TARGETS=(~(HWY_SCALAR|HWY_EMU128|HWY_SSE4|HWY_AVX2|HWY_AVX3|HWY_NEON))")
