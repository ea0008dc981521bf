add_library(
  thbfit_occt STATIC
  THBFit_MakeSurface.cpp
  boundary.cpp
  boundary_curves.cpp
  breaklines.cpp
  brep.cpp
  curves.cpp
  exchange_lock.cpp
  file_shape.cpp
  file_text.cpp
  given_edges.cpp
  iges.cpp
  shape.cpp
  step.cpp
  step_surfaces.cpp
  topology.cpp
  walls.cpp)
thbfit_configure_library(thbfit_occt occt)

if(TARGET TKDESTEP)
  set(exchange_toolkits TKDESTEP TKDEIGES)
else()
  set(exchange_toolkits TKSTEP TKSTEPBase TKIGES)
endif()
target_include_directories(thbfit_occt SYSTEM PUBLIC ${OpenCASCADE_INCLUDE_DIR})
target_link_libraries(
  thbfit_occt
  PUBLIC thbfit::kernel TKernel TKMath TKG2d TKG3d TKBRep TKTopAlgo
  PRIVATE TKGeomBase TKXSBase ${exchange_toolkits} fmt::fmt)
