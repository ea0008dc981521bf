#include <BRepTools.hxx>
#include <locale>
#include <ostream>
#include <sstream>

#include "failure.hpp"
#include "file_shape.hpp"
#include "file_text.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/exchange.hpp"

namespace thbfit {

void write_brep(const TopoDS_Shape& shape, const ExchangeInfo& info, std::ostream& out) {
  if (shape.IsNull()) throw OutputError("there is no shape to write");
  // OpenCASCADE changes the locale of its stream. If a file stream cannot flush at that moment, it
  // loses its facets and throws std::bad_cast from then on. So the text is made in memory.
  std::ostringstream text;
  text.imbue(std::locale::classic());
  // Draw needs this first line. Version 1 is the one that every release of OpenCASCADE reads.
  text << "DBRep_DrawableShape\n";
  detail::translate_failure<OutputError>("write BREP", [&] {
    BRepTools::Write(detail::scaled(shape, 1000 * in_metres(info.unit)), text, false, false,
                     TopTools_FormatVersion_VERSION_1);
  });
  detail::check_written(text);
  out << text.view();
  // Readers stop after the shape, and Draw after the 0 that closes its display settings.
  out << "\n0\n\n# " << detail::program_name() << "\n# shape unit mm\n";
  for (const std::string& note : detail::placement_notes(info)) out << "# " << note << '\n';
  detail::check_written(out);
}

}  // namespace thbfit
