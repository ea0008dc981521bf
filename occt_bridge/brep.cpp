#include <BRepTools.hxx>
#include <ostream>

#include "failure.hpp"
#include "file_shape.hpp"
#include "file_text.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/exchange.hpp"

namespace thbfit {

void write_brep(const TopoDS_Shape& shape, const ExchangeInfo& info, std::ostream& out) {
  if (shape.IsNull()) throw OutputError("there is no shape to write");
  // Draw needs this first line. Version 1 is the one that every release of OpenCASCADE reads.
  out << "DBRep_DrawableShape\n";
  detail::translate_failure<OutputError>("write BREP", [&] {
    BRepTools::Write(detail::scaled(shape, 1000 * in_metres(info.unit)), out, false, false,
                     TopTools_FormatVersion_VERSION_1);
  });
  // Readers stop after the shape, and Draw after the 0 that closes its display settings.
  out << "\n0\n\n# " << detail::program_name() << "\n# shape unit mm\n";
  for (const std::string& note : detail::placement_notes(info)) out << "# " << note << '\n';
  detail::check_written(out);
}

}  // namespace thbfit
