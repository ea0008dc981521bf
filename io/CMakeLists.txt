add_library(
  thbfit_io STATIC
  gdal/detect.cpp
  laz/copc.cpp
  laz/layered.cpp
  laz/laz.cpp
  laz/pointwise.cpp
  laz/stream.cpp
  model.cpp
  read/angles.cpp
  read/boundary.cpp
  read/codes.cpp
  read/column_names.cpp
  read/curves.cpp
  read/domain.cpp
  read/dxf.cpp
  read/dxf_boundary.cpp
  read/dxf_drawing.cpp
  read/dxf_entities.cpp
  read/dxf_groups.cpp
  read/dxf_hatch.cpp
  read/dxf_labels.cpp
  read/faces.cpp
  read/fields.cpp
  read/guessed_heights.cpp
  read/input_file.cpp
  read/hemispheres.cpp
  read/inputs.cpp
  read/knots.cpp
  read/landxml.cpp
  read/landxml_boundary.cpp
  read/landxml_file.cpp
  read/las.cpp
  read/las_crs.cpp
  read/las_header.cpp
  read/layers.cpp
  read/listing.cpp
  read/meshes.cpp
  read/no_data.cpp
  read/off.cpp
  read/pcd.cpp
  read/plan.cpp
  read/ply.cpp
  read/points.cpp
  read/preview.cpp
  read/prose_units.cpp
  read/row_lines.cpp
  read/settle.cpp
  read/settle_units.cpp
  read/shapes.cpp
  read/source.cpp
  read/survey.cpp
  read/survey_source.cpp
  read/table.cpp
  read/table_head.cpp
  read/table_layout.cpp
  read/table_rows.cpp
  read/table_units.cpp
  read/text_file.cpp
  read/unit_names.cpp
  read/wkt.cpp
  read/zero_level.cpp
  summary_json.cpp
  write/comparison.cpp
  write/contours.cpp
  write/cut_and_fill.cpp
  write/geotiff.cpp
  write/image.cpp
  write/landxml.cpp
  write/maps.cpp
  write/output_file.cpp
  write/pen.cpp
  write/report.cpp
  write/shading.cpp
  write/steps_table.cpp
  write/stl.cpp
  write/text.cpp
  write/verdict.cpp
  write/view.cpp)
thbfit_configure_library(thbfit_io io)
target_include_directories(thbfit_io PRIVATE .)
target_link_libraries(
  thbfit_io
  PUBLIC thbfit::kernel
  PRIVATE TBB::tbb fmt::fmt pugixml::pugixml PNG::PNG ${LZF_LIBRARY} ${MINIZIP_LIBRARY}
          $<BUILD_INTERFACE:FastFloat::fast_float> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

if(THBFIT_WITH_GDAL)
  # GDAL is loaded by its versioned name when first needed: see gdal/library.hpp.
  get_filename_component(gdal_file ${GDAL_LIBRARY} REALPATH)
  get_filename_component(gdal_file ${gdal_file} NAME)
  string(REGEX REPLACE "(\\.so\\.[0-9]+).*" "\\1" gdal_file ${gdal_file})
  set(THBFIT_GDAL_LIBRARY ${gdal_file} PARENT_SCOPE)
  target_sources(thbfit_io PRIVATE gdal/crs.cpp gdal/geopackage.cpp gdal/library.cpp gdal/raster.cpp
                                   gdal/raster_units.cpp gdal/raster_writer.cpp gdal/vectors.cpp)
  set_source_files_properties(gdal/library.cpp PROPERTIES COMPILE_DEFINITIONS
                                                          THBFIT_GDAL_LIBRARY="${gdal_file}")
  target_include_directories(thbfit_io SYSTEM PRIVATE ${GDAL_INCLUDE_DIRS})
  target_link_libraries(thbfit_io PRIVATE ${CMAKE_DL_LIBS})
else()
  target_sources(thbfit_io PRIVATE gdal/absent.cpp)
endif()
