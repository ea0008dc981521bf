add_library(thbfit_exporter STATIC exporter.cpp machine.cpp survey_fit.cpp survey_options.cpp)
thbfit_configure_library(thbfit_exporter exporter)
target_link_libraries(
  thbfit_exporter
  PUBLIC thbfit::io thbfit::occt
  PRIVATE fmt::fmt)
