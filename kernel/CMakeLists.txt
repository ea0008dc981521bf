# CGAL needs its own floating-point flags, so the files that use it are compiled apart.
add_library(
  thbfit_cgal OBJECT
  chart/cgal_flatten.cpp
  chart/cgal_neighbours.cpp
  chart/cgal_reconstruct.cpp
  domain/cgal_overlay.cpp
  domain/cgal_points.cpp
  domain/cgal_tin.cpp)
thbfit_configure_target(thbfit_cgal)
target_include_directories(thbfit_cgal PRIVATE . include)
target_link_libraries(thbfit_cgal PRIVATE CGAL::CGAL Eigen3::Eigen TBB::tbb)
set_source_files_properties(chart/cgal_flatten.cpp PROPERTIES COMPILE_DEFINITIONS CGAL_EIGEN3_ENABLED)
# CGAL 5's halfedge iterators have an unused member that Clang 19 and later reject on sight.
if(CMAKE_CXX_COMPILER_ID MATCHES Clang AND CGAL_VERSION VERSION_LESS 6)
  target_compile_options(thbfit_cgal PRIVATE -fdelayed-template-parsing
                                             -Wno-delayed-template-parsing-in-cxx20)
endif()

add_library(
  thbfit_kernel STATIC
  $<TARGET_OBJECTS:thbfit_cgal>
  chart/base_surface.cpp
  chart/best_plane.cpp
  chart/chart.cpp
  chart/coarse_sheet.cpp
  chart/facets.cpp
  chart/feet.cpp
  chart/flatten.cpp
  chart/outline.cpp
  chart/parameters.cpp
  chart/piece_feet.cpp
  chart/principal_axes.cpp
  chart/sample.cpp
  chart/scan.cpp
  chart/sections.cpp
  chart/sheet.cpp
  domain/alpha_shape.cpp
  domain/areas.cpp
  domain/box_index.cpp
  domain/curves.cpp
  domain/domain.cpp
  domain/outline.cpp
  domain/polygons.cpp
  domain/region.cpp
  domain/side_fit.cpp
  domain/simplify.cpp
  domain/smooth_ring.cpp
  domain/snapping.cpp
  domain/thinning.cpp
  domain/triangulation.cpp
  earthworks/bivariate.cpp
  earthworks/contours.cpp
  earthworks/deviation.cpp
  earthworks/difference.cpp
  earthworks/height_field.cpp
  earthworks/integration.cpp
  earthworks/signed_parts.cpp
  earthworks/tiles.cpp
  earthworks/tin.cpp
  fit/adaptive_loop.cpp
  fit/allowance.cpp
  fit/compact/bounds.cpp
  fit/compact/compact_fitter.cpp
  fit/compact/feature_constraints.cpp
  fit/compact/feature_terms.cpp
  fit/compact/knot_lines.cpp
  fit/compact/marking.cpp
  fit/compact/objective.cpp
  fit/compact/point_constraints.cpp
  fit/compact/point_terms.cpp
  fit/compact/pruning.cpp
  fit/compact/reference.cpp
  fit/compact/restriction.cpp
  fit/compact/rows.cpp
  fit/compact/solver.cpp
  fit/compact/subproblem.cpp
  fit/diagnosis.cpp
  fit/feature_errors.cpp
  fit/features.cpp
  fit/first_grid.cpp
  fit/grid_forecast.cpp
  fit/leaf_errors.cpp
  fit/least_squares.cpp
  fit/local_fitter.cpp
  fit/local_polynomial.cpp
  fit/miss_structure.cpp
  fit/space.cpp
  patches/arcs.cpp
  patches/base.cpp
  patches/lifter.cpp
  patches/partition.cpp
  patches/patches.cpp
  patches/piece_faces.cpp
  patches/piece_triangles.cpp
  patches/seams.cpp
  patches/thicken.cpp
  patches/tiling.cpp
  patches/triangles.cpp
  patches/walk.cpp
  patchwork.cpp
  points/ball_tree.cpp
  points/buckets.cpp
  points/character.cpp
  points/cloud.cpp
  points/layers.cpp
  points/noise.cpp
  points/remote.cpp
  points/residuals.cpp
  points/spikes.cpp
  points/stray.cpp
  points/tolerances.cpp
  points/trend.cpp
  points/walls.cpp
  reconstruct/compact_search.cpp
  reconstruct/faces.cpp
  reconstruct/fairing.cpp
  reconstruct/filling.cpp
  reconstruct/freeform.cpp
  reconstruct/grid_choice.cpp
  reconstruct/guidance.cpp
  reconstruct/heights.cpp
  reconstruct/job.cpp
  reconstruct/lines.cpp
  reconstruct/mending.cpp
  reconstruct/noise_verdict.cpp
  reconstruct/options.cpp
  reconstruct/reconstruct.cpp
  reconstruct/selection.cpp
  simd/kernels.cpp
  spline/axis.cpp
  spline/basis.cpp
  spline/encoding.cpp
  spline/mesh.cpp
  spline/piecewise.cpp
  spline/polynomial.cpp
  spline/products.cpp
  support/buffer.cpp
  support/units.cpp
  support/version.cpp
  surface.cpp
  terrain/assembly.cpp
  terrain/audit.cpp
  terrain/division.cpp
  terrain/envelope.cpp
  terrain/features.cpp
  terrain/ground_overlay.cpp
  terrain/input.cpp
  terrain/lines.cpp
  terrain/nodes.cpp
  terrain/planes.cpp)
thbfit_configure_library(thbfit_kernel kernel)
target_include_directories(thbfit_kernel PRIVATE .)
target_include_directories(thbfit_kernel SYSTEM PRIVATE ${HWY_INCLUDE_DIR})
target_link_libraries(thbfit_kernel PRIVATE TBB::tbb $<BUILD_INTERFACE:Eigen3::Eigen>
                                            ${MPFR_LIBRARIES} ${GMP_LIBRARIES})
set_source_files_properties(support/version.cpp PROPERTIES COMPILE_DEFINITIONS
                                                           THBFIT_VERSION="${PROJECT_VERSION}")
# The loops are written for vectors of up to 256 bits, whose size the compiler knows.
set_source_files_properties(
  simd/kernels.cpp
  PROPERTIES COMPILE_DEFINITIONS
             "HWY_DISABLED_TARGETS=(~(HWY_SCALAR|HWY_EMU128|HWY_SSE4|HWY_AVX2|HWY_NEON))")
