#include <IGESControl_Controller.hxx>
#include <IGESControl_Writer.hxx>
#include <IGESData_IGESModel.hxx>
#include <IGESData_IGESWriter.hxx>
#include <IGESData_Protocol.hxx>
#include <IGESSelect_WorkLibrary.hxx>
#include <IGESSolid_Face.hxx>
#include <IGESSolid_Loop.hxx>
#include <IGESSolid_Shell.hxx>
#include <TCollection_HAsciiString.hxx>
#include <set>
#include <utility>

#include "exchange_lock.hpp"
#include "failure.hpp"
#include "file_shape.hpp"
#include "file_text.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/exchange.hpp"

namespace thbfit {
namespace {

using namespace detail;
using opencascade::handle;

constexpr int brep_mode = 1;

/// OpenCASCADE prints each text of the Global section into 200 bytes on the stack, unchecked,
/// between a count such as "195H" and a null.
constexpr std::size_t longest_global_text = 195;

handle<TCollection_HAsciiString> global_text(std::string_view text) {
  return new TCollection_HAsciiString(to_ascii(text, longest_global_text).c_str());
}

void describe(IGESData_IGESModel& model, const FileShape& source, const ExchangeInfo& info) {
  IGESData_GlobalSection global = model.GlobalSection();
  global.SetUnitFlag(source.iges_flag);
  global.SetUnitName(global_text(source.unit_name));
  global.SetResolution(source.accuracy);
  global.SetSendName(global_text(info.name));
  global.SetReceiveName(global.SendName());
  global.SetFileName(global_text(info.file_name.empty() ? info.name : info.file_name));
  global.SetSystemId(global_text(program_name()));
  // OpenCASCADE would name the user who is logged in.
  global.SetAuthorName(global_text(""));
  model.SetGlobalSection(global);
  model.ClearStartSection();
  for (const std::string& note : placement_notes(info)) model.AddStartLine(note.c_str());
}

/// Whether no edge is free: the loops use each an even number of times. An edge that has shrunk to
/// a point, as at the pole of a sphere, bounds nothing.
bool is_closed(const IGESSolid_Shell& shell) {
  constexpr int edge_type = 0;
  std::set<std::pair<const IGESData_IGESEntity*, int>> unpaired;
  for (int f = 1; f <= shell.NbFaces(); ++f) {
    const handle<IGESSolid_Face> face = shell.Face(f);
    for (int l = 1; l <= face->NbLoops(); ++l) {
      const handle<IGESSolid_Loop> loop = face->Loop(l);
      for (int e = 1; e <= loop->NbEdges(); ++e) {
        if (loop->EdgeType(e) != edge_type) continue;
        const auto [at, is_new] = unpaired.emplace(loop->Edge(e).get(), loop->ListIndex(e));
        if (!is_new) unpaired.erase(at);
      }
    }
  }
  return unpaired.empty();
}

/// OpenCASCADE gives every shell (entity 514) form 1, which says that it is closed. An open one
/// has form 2.
void mark_open_shells(const IGESData_IGESModel& model) {
  for (int k = 1; k <= model.NbEntities(); ++k) {
    if (const auto shell = handle<IGESSolid_Shell>::DownCast(model.Entity(k))) {
      shell->SetClosed(is_closed(*shell));
    }
  }
}

void translate(const FileShape& source, const ExchangeInfo& info, std::ostream& out) {
  ExchangeLock lock;
  IGESControl_Controller::Init();
  // The writer scales wrongly for some pairs of units. So it sees millimetres on both sides, and
  // the true unit is named afterwards.
  lock.set("xstep.cascade.unit", "MM");
  lock.set("write.surfacecurve.mode", "On");
  IGESControl_Writer writer("MM", brep_mode);
  writer.Model()->ChangeGlobalSection().SetCascadeUnit(1);
  if (!writer.AddShape(source.shape)) {
    throw OutputError("OpenCASCADE could not translate the shape to IGES");
  }
  writer.ComputeModel();
  mark_open_shells(*writer.Model());
  describe(*writer.Model(), source, info);
  IGESData_IGESWriter printer(writer.Model());
  keep_digits(printer.FloatWriter());
  printer.SendModel(IGESSelect_WorkLibrary::DefineProtocol());
  printer.Print(out);
}

}  // namespace

void write_iges(const TopoDS_Shape& shape, const ExchangeInfo& info, std::ostream& out) {
  translate_failure<OutputError>("write IGES",
                                 [&] { translate(to_file_shape(shape, info.unit), info, out); });
  detail::check_written(out);
}

}  // namespace thbfit
