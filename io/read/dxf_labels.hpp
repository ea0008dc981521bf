#pragma once

// A plan that was drawn flat keeps its spot heights as lettering: in an attribute of each symbol,
// or in a text beside each mark.

#include "read/dxf_drawing.hpp"
#include "read/formats.hpp"

namespace thbfit::detail {

/// Gives such spots their heights. `z_field` may name the attribute, or the layer of the texts.
void take_written_heights(const Source& source, const ReadOptions& options, DxfDrawing& drawing,
                          RawPoints& result);

}  // namespace thbfit::detail
