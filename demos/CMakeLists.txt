foreach(name glacier gridded harbour non_uniform peak)
  add_executable(paper_${name} paper/${name}.cpp)
  thbfit_configure_target(paper_${name})
  target_link_libraries(paper_${name} PRIVATE thbfit::io)
endforeach()

add_subdirectory(operator)
thbfit_configure_target(operator_demo)

add_executable(building_pad building_pad.cpp)
thbfit_configure_target(building_pad)
target_link_libraries(building_pad PRIVATE thbfit::io thbfit::occt TKBO TKPrim)

add_executable(repair_face repair_face.cpp)
thbfit_configure_target(repair_face)
target_link_libraries(repair_face PRIVATE thbfit::io thbfit::occt TKFillet TKOffset TKPrim TKShHealing)
