#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/spelling.hpp"
#include "thbfit/summary.hpp"
#include "thbfit/surface.hpp"
#include "thbfit/units.hpp"

namespace thbfit {

/// A fit with what is known about it: the content of a .thb file.
struct Model {
  Surface surface;
  Summary summary{};
  Unit unit = Unit::metre;
  /// Nothing stated the unit.
  bool unit_assumed = false;
  std::string name{};
  /// WKT; empty if unknown.
  std::string crs{};
};

/// Writes the format of docs/model-format.md. Reading it back gives the same bits.
void write_model(const Model& model, std::ostream& out);

/// Throws InputError for a file that is foreign, cut off, damaged or from a later version.
Model read_model(const std::filesystem::path& path);

/// Whether a file starts as a model does.
bool is_model(const std::filesystem::path& path);

/// The rounds of a fit as a table for people, one line each.
std::string steps_table(const Summary& summary);

/// The share of the points that meet the tolerance, beside that which `Options::within` asked for:
/// "96.2% of the points meet the tolerance, and 95% were asked to".
std::string describe_share(const Summary& summary);

/// Where the input has a point, as in "line 7 of a.csv"; empty if that is unknown.
using PlaceOf = std::function<std::string(const Point3&)>;

/// One line: where the tolerance was missed, why, and what to change.
std::string explain_miss(const Summary& summary);
std::string explain_miss(const Summary& summary, Spelling spell);
std::string explain_miss(const Summary& summary, Spelling spell, const PlaceOf& place_of);

/// Lines on what is doubtful in the points or the surface, whether or not the tolerance is met.
std::vector<std::string> data_warnings(const Summary& summary);
std::vector<std::string> data_warnings(const Summary& summary, Spelling spell);
std::vector<std::string> data_warnings(const Summary& summary, Spelling spell,
                                       const PlaceOf& place_of);

/// The facts about one run that its model does not hold.
struct RunRecord {
  Point3 origin{};
  double scale = 1;
  /// Set where a shape was built.
  std::optional<std::size_t> faces{};
  std::optional<std::size_t> poles{};
  double read_seconds = 0;
  double fit_seconds = 0;
  double build_seconds = 0;
  double write_seconds = 0;
};

/// The JSON summary of docs/output.md.
void write_summary(const Model& model, const RunRecord& run, std::ostream& out);

}  // namespace thbfit
