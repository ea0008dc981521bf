// Measures a part against its original, and makes random parts. It uses none of thbfit.

#include <BRepCheck.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRep_Tool.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <STEPControl_Writer.hxx>
#include <Standard_Failure.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "support/cad_shapes.hpp"
#include "support/likeness.hpp"
#include "support/scanner.hpp"

namespace thbfit::test {
namespace {

using Json = nlohmann::ordered_json;

constexpr const char* usage = R"(Usage:
  parts_tool compare RESULT ORIGINAL  One line of JSON; each file is STEP, IGES or BREP
  parts_tool compare-scan RESULT ORIGINAL  The same, by the limits for a scan
  parts_tool scan cloud|mesh ORIGINAL OBJ  Writes a noisy scan, and prints its tolerance
  parts_tool random SEED FOLDER       Writes SEED.stl and SEED.step; odd seeds are meshed coarsely
  parts_tool faces FILE               The number, kind, parameters, area and centre of each face
)";

TopoDS_Shape shape_in(const std::string& path) {
  const TopoDS_Shape shape = read_shape(path);
  if (shape.IsNull()) throw std::runtime_error("no shape in " + path);
  return shape;
}

std::map<std::string, int> kinds_in(const TopoDS_Shape& shape) {
  std::map<std::string, int> counts;
  for (const TopoDS_Shape& face : parts_of(shape, TopAbs_FACE)) {
    ++counts[facts_of(TopoDS::Face(face)).kind];
  }
  return counts;
}

double largest_edge_tolerance(const TopoDS_Shape& shape) {
  double largest = 0;
  for (const TopoDS_Shape& edge : parts_of(shape, TopAbs_EDGE)) {
    largest = std::max(largest, BRep_Tool::Tolerance(TopoDS::Edge(edge)));
  }
  return largest;
}

/// The largest first.
Json missed_classes(std::vector<FaceClass> classes) {
  std::erase_if(classes, [](const FaceClass& c) { return c.found >= 0.99 * c.area; });
  std::ranges::sort(classes, {}, [](const FaceClass& c) { return c.found - c.area; });
  Json list = Json::array();
  for (const FaceClass& c : classes) {
    list.push_back(
        {{"kind", c.kind}, {"parameters", c.parameters}, {"area", c.area}, {"found", c.found}});
  }
  return list;
}

/// What BRepCheck holds against the pieces of one kind in a shape, alone or as parts of that shape.
void add_statuses(const BRepCheck_Analyzer& check, const TopoDS_Shape& shape, TopAbs_ShapeEnum kind,
                  std::set<std::string>& names) {
  const auto add = [&](const BRepCheck_ListOfStatus& statuses) {
    for (const BRepCheck_Status status : statuses) {
      std::stringstream text;
      BRepCheck::Print(status, text);
      std::string name;
      if (status != BRepCheck_NoError && text >> name) names.insert(name);
    }
  };
  for (const TopoDS_Shape& piece : parts_of(shape, kind)) {
    const Handle(BRepCheck_Result)& result = check.Result(piece);
    if (result.IsNull()) continue;
    add(result->Status());
    for (result->InitContextIterator(); result->MoreShapeInContext();
         result->NextShapeInContext()) {
      if (result->ContextualShape().IsSame(shape)) add(result->StatusOnShape());
    }
  }
}

/// A point of the face's border, since the centre of a broken face may be anywhere.
Json point_on(const TopoDS_Shape& face) {
  const std::vector<TopoDS_Shape> vertices = parts_of(face, TopAbs_VERTEX);
  const gp_Pnt p = vertices.empty() ? facts_of(TopoDS::Face(face)).centre
                                    : BRep_Tool::Pnt(TopoDS::Vertex(vertices.front()));
  return {p.X(), p.Y(), p.Z()};
}

void add_faults(const TopoDS_Shape& shape, Json& line) {
  const BRepCheck_Analyzer check(shape);
  std::set<std::string> all;
  if (parts_of(shape, TopAbs_SOLID).empty()) all.insert("no solid");
  for (const TopoDS_Shape& solid : parts_of(shape, TopAbs_SOLID)) {
    add_statuses(check, solid, TopAbs_SOLID, all);
    add_statuses(check, solid, TopAbs_SHELL, all);
  }
  add_statuses(check, shape, TopAbs_SHELL, all);
  Json faces = Json::array();
  int number = 0;
  for (const TopoDS_Shape& face : parts_of(shape, TopAbs_FACE)) {
    ++number;
    std::set<std::string> own;
    for (const TopAbs_ShapeEnum kind : {TopAbs_FACE, TopAbs_WIRE, TopAbs_EDGE, TopAbs_VERTEX}) {
      add_statuses(check, face, kind, own);
    }
    if (own.empty()) continue;
    all.insert(own.begin(), own.end());
    faces.push_back({{"face", number},
                     {"kind", facts_of(TopoDS::Face(face)).kind},
                     {"point", point_on(face)},
                     {"statuses", own}});
  }
  if (all.empty()) all.insert("inside out, or with loose faces");
  line["statuses"] = all;
  line["bad_faces"] = faces;
}

void print_comparison(const TopoDS_Shape& result, const TopoDS_Shape& original, bool is_scan) {
  const Likeness likeness = is_scan ? compare_with_original(result, original, scan_slack)
                                    : compare_with_original(result, original);
  Json line{{"right", is_scan ? likeness.is_right_for_scan() : likeness.is_right()},
            {"valid", likeness.is_valid},
            {"solids", likeness.solids},
            {"original_solids", likeness.original_solids},
            {"faces", likeness.faces},
            {"original_faces", likeness.original_faces},
            {"kinds", kinds_in(result)},
            {"original_kinds", kinds_in(original)},
            {"plane_share", likeness.plane_share},
            {"curved_share", likeness.curved_share},
            {"edge_tolerance", largest_edge_tolerance(result)},
            {"volume_ratio", likeness.volume_ratio},
            {"missed", missed_classes(likeness.classes)}};
  if (!likeness.is_valid) add_faults(result, line);
  std::cout << line << '\n';
}

void write_random_part(const std::string& seed, const std::filesystem::path& folder) {
  if (seed.empty() || seed.size() > 9 ||
      seed.find_first_not_of("0123456789") != std::string::npos) {
    throw std::runtime_error("the seed is not a whole number of up to nine digits: " + seed);
  }
  const RandomPart part = random_part(static_cast<unsigned>(std::stoul(seed)));
  std::filesystem::create_directories(folder);
  write_binary_stl(part.facets, folder / (seed + ".stl"));
  Message::DefaultMessenger()->ChangePrinters().Clear();
  const std::filesystem::path path = folder / (seed + ".step");
  STEPControl_Writer writer;
  if (writer.Transfer(part.shape, STEPControl_AsIs) != IFSelect_RetDone ||
      writer.Write(path.c_str()) != IFSelect_RetDone) {
    throw std::runtime_error("cannot write " + path.string());
  }
  std::cout << Json{{"seed", seed},
                    {"triangles", part.facets.size()},
                    {"kinds", kinds_in(part.shape)},
                    {"features", part.features}}
            << '\n';
}

void write_scan(const TopoDS_Shape& shape, bool is_mesh, const std::filesystem::path& path) {
  const std::vector<StlFacet> facets = facets_of(shape, 2e-5, 0.1);
  if (facets.empty()) throw std::runtime_error("the shape cannot be meshed");
  const double tolerance = diagonal_of(facets) / 1000;
  write_obj((is_mesh ? scan_mesh : scan_points)(facets, 300'000, tolerance / 6), path);
  std::cout << tolerance << '\n';
}

void print_faces(const TopoDS_Shape& shape) {
  int number = 0;
  std::cout.precision(8);
  for (const TopoDS_Shape& face : parts_of(shape, TopAbs_FACE)) {
    const FaceFacts facts = facts_of(TopoDS::Face(face));
    std::cout << ++number << ' ' << facts.kind;
    for (const double parameter : facts.parameters) std::cout << ' ' << parameter;
    std::cout << "  area " << facts.area << "  centre " << facts.centre.X() << ' '
              << facts.centre.Y() << ' ' << facts.centre.Z() << '\n';
  }
}

int run_command(const std::vector<std::string>& words) {
  if (words.size() == 3 && (words[0] == "compare" || words[0] == "compare-scan")) {
    print_comparison(shape_in(words[1]), shape_in(words[2]), words[0] != "compare");
  } else if (words.size() == 4 && words[0] == "scan" &&
             (words[1] == "cloud" || words[1] == "mesh")) {
    write_scan(shape_in(words[2]), words[1] == "mesh", words[3]);
  } else if (words.size() == 3 && words[0] == "random") {
    write_random_part(words[1], words[2]);
  } else if (words.size() == 2 && words[0] == "faces") {
    print_faces(shape_in(words[1]));
  } else {
    std::cerr << usage;
    return 2;
  }
  return 0;
}

}  // namespace
}  // namespace thbfit::test

int main(int argc, char** argv) {
  try {
    return thbfit::test::run_command({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "parts_tool: " << error.what() << '\n';
  } catch (const Standard_Failure& failure) {
    std::cerr << "parts_tool: " << failure.GetMessageString() << '\n';
  }
  return 1;
}
