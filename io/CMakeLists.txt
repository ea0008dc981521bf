add_library(
  thbfit_io STATIC
  boundary.cpp
  knots.cpp
  model.cpp
  output_file.cpp
  steps_table.cpp
  summary_json.cpp
  table.cpp
  table_layout.cpp
  text_file.cpp
  wkt.cpp)
thbfit_configure_library(thbfit_io io)
target_link_libraries(
  thbfit_io
  PUBLIC thbfit::kernel
  PRIVATE TBB::tbb fmt::fmt $<BUILD_INTERFACE:FastFloat::fast_float>
          $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
