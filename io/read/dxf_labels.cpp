#include "read/dxf_labels.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "read/column_names.hpp"
#include "read/fields.hpp"
#include "read/guessed_heights.hpp"
#include "read/layers.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

/// Without the codes of an MTEXT, such as "{\fArial;" and "\L".
std::string plain_text(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    std::size_t skipped = text[0] == '{' || text[0] == '}' ? 1 : 0;
    if (text.size() > 1 && text[0] == '\\') {
      const bool has_argument =
          std::string_view("ACcFfHQTWp").find(text[1]) != std::string_view::npos;
      skipped = has_argument ? std::min(text.find(';'), text.size() - 1) + 1 : 2;
    }
    if (text.starts_with("%%")) skipped = std::min<std::size_t>(3, text.size());
    if (skipped == 0 || text.starts_with("\\P")) plain += skipped == 0 ? text[0] : ' ';
    text.remove_prefix(std::max<std::size_t>(skipped, 1));
  }
  return plain;
}

/// The number in a text such as "32.59", "+32,59", "EL=32.59" or "32.59 m".
std::optional<double> height_in(std::string_view written, bool needs_fraction) {
  const std::string text = plain_text(written);
  const std::size_t first = text.find_first_of("-0123456789");
  if (first == std::string::npos) return std::nullopt;
  const std::size_t end = std::min(text.find_first_not_of("0123456789.,", first + 1), text.size());
  std::string_view before = std::string_view(text).substr(0, first);
  const std::string name(take_word(before, " +=:.("));
  const std::string_view number = std::string_view(text).substr(first, end - first);
  const std::string_view after = trimmed(std::string_view(text).substr(end));
  const std::size_t mark = number.find_last_of(".,");
  if ((!name.empty() && name != "x" && name != "X" && columns_named({name}, 2).empty()) ||
      (!after.empty() && after != "'" && after != ")" && !length_named(after)) ||
      (needs_fraction && mark == std::string_view::npos)) {
    return std::nullopt;
  }
  const auto value = field_value(number, mark == std::string_view::npos ? '.' : number[mark]);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

/// For each of `from`, the nearest of `to`, which is not empty.
std::vector<std::size_t> nearest(const Ring& from, const Ring& to) {
  // A slanting order keeps apart the points of a line along an axis.
  const auto key = [](Point2 p) { return (0.8 * p.x) + (0.6 * p.y); };
  const auto key_of = [&](std::size_t k) { return key(to[k]); };
  std::vector<std::size_t> order(to.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, key_of);
  std::vector<std::size_t> found;
  for (const Point2 p : from) {
    double least = HUGE_VAL;
    std::size_t& best = found.emplace_back();
    const auto is_done = [&](std::size_t k) {
      if (const double gap = std::hypot(to[k].x - p.x, to[k].y - p.y); gap < least) {
        least = gap;
        best = k;
      }
      return std::abs(key_of(k) - key(p)) >= least;
    };
    const auto middle = std::ranges::lower_bound(order, key(p), {}, key_of);
    auto up = middle;
    auto down = std::make_reverse_iterator(middle);
    while (up != order.end() || down != order.rend()) {
      if (up != order.end()) up = is_done(*up) ? order.end() : std::next(up);
      if (down != order.rend()) down = is_done(*down) ? order.rend() : std::next(down);
    }
  }
  return found;
}

struct Numbers {
  Ring places;
  std::vector<double> values;
  double size = 0;
};

/// Whole numbers are taken for the names of points, unless the user named their layer.
Numbers numbers_on(const DxfLayer& layer, bool is_named) {
  Numbers numbers;
  for (const bool needs_fraction : {true, false}) {
    for (const DxfLabel& label : layer.labels) {
      const std::optional<double> value = height_in(label.text, needs_fraction);
      if (!value) continue;
      numbers.places.push_back(label.place);
      numbers.values.push_back(*value);
      numbers.size = std::max(numbers.size, label.size);
    }
    if (!numbers.values.empty() || !is_named) break;
  }
  return numbers;
}

/// The height of each spot, or NaN. A program sets every text off its mark by the same step, which
/// in a dense survey may bring it nearer to another mark. So the usual step is taken off first, and
/// then a mark and a text belong together if each is the other's nearest.
std::vector<double> match(const Ring& spots, const Numbers& numbers) {
  Ring places = numbers.places;
  const auto offsets_for = [&](const std::vector<std::size_t>& own, double Point2::* axis) {
    std::vector<double> offsets;
    for (std::size_t k = 0; k < spots.size(); ++k)
      offsets.push_back(places[own[k]].*axis - spots[k].*axis);
    std::ranges::sort(offsets);
    return offsets[offsets.size() / 2];
  };
  std::vector<Point2> steps{{0, 0}};
  const std::vector<std::size_t> first = nearest(spots, places);
  steps.push_back({offsets_for(first, &Point2::x), offsets_for(first, &Point2::y)});
  // With a text for every mark, the step is that between their centroids, however dense they are.
  if (spots.size() == places.size()) {
    Point2& mean = steps.emplace_back();
    for (std::size_t k = 0; k < spots.size(); ++k) {
      const auto count = static_cast<double>(spots.size());
      mean = {mean.x + ((places[k].x - spots[k].x) / count),
              mean.y + ((places[k].y - spots[k].y) / count)};
    }
  }
  const double reach = numbers.size > 0 ? 8 * numbers.size : HUGE_VAL;
  std::vector<double> heights(spots.size(), NAN);
  double least = HUGE_VAL;
  for (const Point2 step : steps) {
    std::ranges::transform(numbers.places, places.begin(),
                           [&](Point2 p) { return Point2{p.x - step.x, p.y - step.y}; });
    const std::vector<std::size_t> own = nearest(spots, places);
    const std::vector<std::size_t> back = nearest(places, spots);
    std::vector<double> found(spots.size(), NAN);
    std::vector<double> gaps;
    for (std::size_t k = 0; k < spots.size(); ++k) {
      const auto gap_to = [&](Point2 p) { return std::hypot(p.x - spots[k].x, p.y - spots[k].y); };
      if (spots[back[own[k]]] != spots[k] || gap_to(numbers.places[own[k]]) > reach) continue;
      found[k] = numbers.values[own[k]];
      gaps.push_back(gap_to(places[own[k]]));
    }
    if (2 * gaps.size() <= spots.size()) continue;
    std::ranges::sort(gaps);
    // Half of all spots, not of those matched, so that steps compare fairly.
    if (const double usual = gaps[spots.size() / 2]; usual < least) {
      least = usual;
      heights = std::move(found);
    }
  }
  return heights;
}

class HeightFinder {
 public:
  HeightFinder(const Source& source, const ReadOptions& options, DxfDrawing& drawing,
               RawPoints& result)
      : source_(source), options_(options), drawing_(drawing), result_(result) {
    for (const auto& [name, layer] : drawing.layers) {
      for (const Shape& shape : layer.shapes) {
        if (!is_at_zero(shape.vertices)) sure_.extend(shape.vertices);
      }
      for (const DxfSymbol& symbol : layer.symbols) {
        if (symbol.place.z != 0) sure_.extend({&symbol.place, 1});
      }
    }
  }

  void run() {
    for (auto& [name, layer] : drawing_.layers) {
      if (is_read(name) && !take_attributes(name, layer)) take_texts(name, layer);
    }
    if (!has_found_ && sure_.is_empty()) take_lone_texts();
    if (options_.z_field.empty() || has_found_) return;
    result_.z_field_problem = printable(
        choices_.empty()
            ? source_.name() + " has no attribute or text that could hold the heights"
            : fmt::format(
                  "pick the attribute, or the layer of texts, of {} that holds the heights: {}",
                  source_.name(), fmt::join(choices_, ", ")));
  }

 private:
  [[nodiscard]] bool is_read(const std::string& layer) const {
    return options_.layer.empty() || match_names(options_.layer, {layer}).is_named[0];
  }
  [[nodiscard]] bool is_asked(const std::string& name) const {
    return lower_case(name) == lower_case(options_.z_field);
  }

  /// The size of a tree is written beside its mark as a height is.
  [[nodiscard]] bool is_believable(std::span<const double> heights) const {
    HeightRange own;
    for (const double z : heights) own.extend(std::array{Point3{0, 0, z}});
    return !options_.z_field.empty() || !own.is_far_from(sure_);
  }

  /// Replaces a layer's marks by the spots that have a height.
  void set_spots(const std::string& name, DxfLayer& layer, const Ring& sites,
                 std::span<const double> heights, const std::string& origin, bool is_sure) {
    Shape spots;
    for (std::size_t k = 0; k < sites.size(); ++k) {
      if (!std::isnan(heights[k])) spots.vertices.push_back({sites[k].x, sites[k].y, heights[k]});
    }
    const std::size_t lost = sites.size() - spots.vertices.size();
    (is_sure && lost == 0 ? result_.notes : result_.warnings)
        .push_back(source_.about(printable(fmt::format(
            "took {} heights on the layer {} from {}{}; {} changes that", spots.vertices.size(),
            name, origin, lost > 0 ? fmt::format(", and left out {} marks with none", lost) : "",
            options_.spelling("z_field")))));
    std::erase_if(layer.shapes, [](const Shape& shape) {
      return shape.kind == Shape::Kind::spots && is_at_zero(shape.vertices);
    });
    layer.symbols.clear();
    layer.shapes.push_back(std::move(spots));
    has_found_ = true;
  }

  bool take_attributes(const std::string& name, DxfLayer& layer) {
    std::set<std::string> tags;
    for (const DxfSymbol& symbol : layer.symbols) {
      for (const auto& [tag, text] : symbol.attributes) {
        if (height_in(text, false)) tags.insert(tag);
      }
    }
    choices_.insert(tags.begin(), tags.end());
    const Fields names(tags.begin(), tags.end());
    auto chosen = std::ranges::find_if(tags, [&](const std::string& tag) { return is_asked(tag); });
    if (const std::vector<NamedColumn> named = columns_named(names, 2);
        options_.z_field.empty() && !named.empty() &&
        std::ranges::all_of(layer.symbols, [](const DxfSymbol& s) { return s.place.z == 0; })) {
      chosen = tags.find(std::string(names[named[0].column]));
    }
    if (chosen == tags.end()) return false;
    Ring sites;
    std::vector<double> heights;
    for (const DxfSymbol& symbol : layer.symbols) {
      const auto own = std::ranges::find(symbol.attributes, *chosen, &Attribute::first);
      sites.push_back({symbol.place.x, symbol.place.y});
      heights.push_back(
          own == symbol.attributes.end() ? NAN : height_in(own->second, false).value_or(NAN));
    }
    if (!is_believable(heights)) return false;
    set_spots(name, layer, sites, heights, "the attribute " + quoted_piece(*chosen), true);
    return true;
  }

  /// From the layer of texts that suits the most marks; in a tie, their own.
  void take_texts(const std::string& name, DxfLayer& layer) {
    std::vector<Point3> marks;
    for (const Shape& shape : layer.shapes) {
      if (shape.kind == Shape::Kind::spots)
        std::ranges::copy(shape.vertices, std::back_inserter(marks));
    }
    for (const DxfSymbol& symbol : layer.symbols) marks.push_back(symbol.place);
    if (marks.empty() || !is_at_zero(marks)) return;
    Ring sites;
    for (const Point3& p : marks) sites.push_back({p.x, p.y});
    std::vector<double> best;
    std::pair<std::ptrdiff_t, bool> most{0, true};
    std::string origin;
    std::size_t rivals = 0;
    for (const auto& [text_layer, content] : drawing_.layers) {
      const Numbers numbers = numbers_on(content, is_asked(text_layer));
      if (numbers.values.empty()) continue;
      choices_.insert(text_layer);
      if (!options_.z_field.empty() && !is_asked(text_layer)) continue;
      std::vector<double> heights = match(sites, numbers);
      const std::pair merit{std::ranges::count_if(heights, [](double z) { return !std::isnan(z); }),
                            text_layer == name};
      if (merit.first == 0 || !is_believable(heights)) continue;
      ++rivals;
      if (merit <= most) continue;
      most = merit;
      best = std::move(heights);
      origin = "the texts beside them, on " + text_layer;
    }
    if (!best.empty()) set_spots(name, layer, sites, best, origin, rivals == 1);
  }

  /// The last resort for a drawing with no heights and no marks.
  void take_lone_texts() {
    std::vector<std::string> names;
    for (const auto& [name, layer] : drawing_.layers) {
      if (numbers_on(layer, is_asked(name)).values.size() < 3) continue;
      choices_.insert(name);
      if (options_.z_field.empty() ? is_read(name) : is_asked(name)) names.push_back(name);
    }
    if (names.size() != 1) return;
    DxfLayer& layer = drawing_.layers.at(names[0]);
    const Numbers numbers = numbers_on(layer, is_asked(names[0]));
    set_spots(names[0], layer, numbers.places, numbers.values,
              "its texts, each at its own anchor, as no marks go with them", false);
  }

  using Attribute = std::pair<std::string, std::string>;

  const Source& source_;
  const ReadOptions& options_;
  DxfDrawing& drawing_;
  RawPoints& result_;
  /// The heights that are drawn.
  HeightRange sure_;
  std::set<std::string> choices_;
  bool has_found_ = false;
};

}  // namespace

void take_written_heights(const Source& source, const ReadOptions& options, DxfDrawing& drawing,
                          RawPoints& result) {
  HeightFinder(source, options, drawing, result).run();
}

}  // namespace thbfit::detail
