// The points of LAS and LAZ files, chosen by their classes.

#include "read/las.hpp"

#include <fmt/core.h>

#include <bitset>
#include <cmath>
#include <utility>

#include "laz/copc.hpp"
#include "laz/laz.hpp"
#include "read/chunks.hpp"
#include "read/formats.hpp"
#include "read/las_crs.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/memory.hpp"

namespace thbfit::detail {
namespace {

using Classes = std::bitset<256>;
/// Model key points are ground that thinning would keep.
constexpr Classes ground((1U << 2U) | (1U << 8U));
constexpr Classes noise((1U << 7U) | (1U << 18U));

/// The records of a file in chunks, each of which is visited twice: to count, and then to take.
class Records {
 public:
  Records(const Source& source, const LasHeader& header) : source_(source), header_(header) {
    if (header.is_compressed) decoded_.resize(laz_.emplace(source, header).chunk_count());
  }

  /// Leaves out the nodes of a COPC file that miss the window. Returns the number of their points.
  std::size_t skip_outside(const Window& window, RawPoints facts) {
    if (!laz_ || !window) return 0;
    const std::map<std::size_t, Box> nodes = copc_nodes(source_, header_);
    if (nodes.empty()) return 0;
    const Box& any = nodes.begin()->second;
    facts.points = {{any.min.x, any.min.y, 0}, {any.max.x, any.max.y, 0}};
    const std::vector<Box> boxes = window(facts);
    const std::size_t skipped = laz_->skip([&](std::size_t start) {
      const auto node = nodes.find(start);
      return !boxes.empty() && node != nodes.end() &&
             std::ranges::none_of(boxes, [&own = node->second](const Box& box) {
               return box.min.x <= own.max.x && own.min.x <= box.max.x && box.min.y <= own.max.y &&
                      own.min.y <= box.max.y;
             });
    });
    decoded_.resize(laz_->chunk_count());
    return skipped;
  }

  [[nodiscard]] std::size_t chunks() const {
    return laz_ ? decoded_.size() : (header_.count + chunk_points - 1) / chunk_points;
  }

  template <class Visit>
  void first_pass(std::size_t chunk, const Visit& visit) {
    if (!laz_) return scan(chunk, visit);
    decoded_[chunk] = laz_->decode(chunk);
    std::ranges::for_each(decoded_[chunk], visit);
  }

  /// For records that are not kept in memory.
  template <class Visit>
  void any_pass(std::size_t chunk, const Visit& visit) const {
    if (!laz_) return scan(chunk, visit);
    std::ranges::for_each(laz_->decode(chunk), visit);
  }

  /// The second pass can do without the other classes.
  void keep_only(std::size_t chunk, const Classes& classes) {
    if (!laz_) return;
    std::erase_if(decoded_[chunk], [&](const LasRecord& r) { return !classes[r.classification]; });
    decoded_[chunk].shrink_to_fit();
  }

  template <class Visit>
  void second_pass(std::size_t chunk, const Visit& visit) {
    if (!laz_) return scan(chunk, visit);
    std::ranges::for_each(std::exchange(decoded_[chunk], {}), visit);
  }

 private:
  static constexpr std::size_t chunk_points = 1U << 16U;

  template <class Visit>
  void scan(std::size_t chunk, const Visit& visit) const {
    const std::size_t size = header_.record_size;
    const std::size_t first = chunk * chunk_points;
    const std::string_view bytes = source_.bytes().substr(
        header_.start + (first * size), std::min(chunk_points, header_.count - first) * size);
    for (std::size_t at = 0; at < bytes.size(); at += size) {
      visit(LasRecord::at(&bytes[at], header_.format >= 6));
    }
    source_.release(bytes);
  }

  const Source& source_;
  const LasHeader& header_;
  std::optional<LazFile> laz_;
  std::vector<std::vector<LasRecord>> decoded_;
};

/// The points of each class that are not withheld.
struct Counts {
  std::array<std::uint32_t, 256> by_class{};

  [[nodiscard]] std::size_t of(const Classes& classes) const {
    std::size_t sum = 0;
    for (std::size_t k = 0; k < classes.size(); ++k) sum += classes[k] ? by_class.at(k) : 0;
    return sum;
  }
  /// What is taken unasked.
  [[nodiscard]] Classes usual() const { return of(ground) > 0 ? ground : ~noise; }
};

Classes given_classes(std::string_view text) {
  if (lower_case(text) == "all") return Classes().set();
  Classes classes;
  for (auto word = take_word(text, ", "); !word.empty(); word = take_word(text, ", ")) {
    const double number = parse_number(word).value_or(-1);
    if (!(number >= 0 && number <= 255) || number != std::floor(number)) {
      throw OptionError("classes", "takes all, or numbers from 0 to 255 such as 2,9, but got " +
                                       quoted_piece(word));
    }
    classes.set(static_cast<std::size_t>(number));
  }
  return classes;
}

class Scaling {
 public:
  explicit Scaling(const LasHeader& header) : scale_(header.scale), offset_(header.offset) {
    std::ranges::transform(scale_, divisors_.begin(), [](double s) {
      return 1 / std::round(1 / s) == s ? std::round(1 / s) : 0;
    });
  }

  [[nodiscard]] Point3 point_of(const LasRecord& record) const {
    // Dividing by 100 gives the double nearest to a number of hundredths; multiplying by 0.01 may
    // not.
    const auto value = [&](std::size_t d) {
      const std::int32_t whole = record.position[d];
      return offset_[d] + (divisors_[d] > 0 ? whole / divisors_[d] : whole * scale_[d]);
    };
    return {value(0), value(1), value(2)};
  }

 private:
  std::array<double, 3> scale_;
  std::array<double, 3> offset_;
  std::array<double, 3> divisors_{};
};

/// Returns whether that leaves no point.
bool note_skipped(const Source& source, std::size_t skipped, std::size_t taken, RawPoints& result) {
  if (skipped == 0) return false;
  result.notes.push_back(
      source.about(fmt::format("points in nodes outside the boundary, not read: {}", skipped)));
  result.is_outside = taken == 0;
  if (result.is_outside) result.chosen = Chosen::none;
  return result.is_outside;
}

[[noreturn]] void refuse_classes(const Source& source, bool is_asked) {
  throw NoSuchClass(source.name() + (is_asked ? " has no point of those classes"
                                              : " has only points classed as noise"));
}

class LasBlocks : public BlockReader {
 public:
  LasBlocks(Source source, const ReadOptions& options, const Window& window, RawPoints& result)
      : source_(std::move(source)),
        header_(source_),
        records_(source_, header_),
        classes_(given_classes(options.classes)),
        skipped_(records_.skip_outside(window, result)) {
    Counts counts;
    const std::vector<std::size_t> order = preview_order(records_.chunks());
    for (const std::size_t c : std::span(order).first(std::min(order.size(), preview_blocks))) {
      records_.any_pass(c, [&](const LasRecord& record) {
        if (!record.is_withheld) ++counts.by_class[record.classification];
      });
    }
    if (options.classes.empty()) {
      classes_ = counts.usual();
      unforeseen_ = classes_ == ground ? Classes() : ground;
      result.chosen = classes_ == ground ? Chosen::ground : Chosen::all_but_noise;
    }
    const auto present = static_cast<double>(std::max<std::size_t>(counts.of(Classes().set()), 1));
    // Some room for a class that the preview has passed over.
    share_ = std::max(static_cast<double>(counts.of(classes_)) / present, 0.01);
    if (options.classes.empty() && counts.of(~classes_) > 0) {
      result.notes.push_back(source_.about(
          fmt::format("took the {}; {} changes that",
                      classes_ == ground ? "ground points" : "points not classed as noise",
                      options.spelling("classes"))));
    }
  }

  [[nodiscard]] std::size_t skipped() const { return skipped_; }
  [[nodiscard]] std::size_t block_count() const override { return records_.chunks(); }
  [[nodiscard]] std::size_t estimated_size() const override {
    return static_cast<std::size_t>(share_ * static_cast<double>(header_.count - skipped_));
  }

  void read(std::size_t number, PointBlock& block) const override {
    const Scaling scaling(header_);
    records_.any_pass(number, [&](const LasRecord& record) {
      if (record.is_withheld) return;
      if (unforeseen_[record.classification]) {
        throw OptionError("classes", source_.name() +
                                         " has ground points only in places; name the classes to "
                                         "take, such as 2,8 or all");
      }
      if (classes_[record.classification]) block.points.push_back(scaling.point_of(record));
    });
  }

 private:
  Source source_;
  LasHeader header_;
  Records records_;
  Classes classes_;
  /// Those that would have changed the choice, had the preview met them.
  Classes unforeseen_;
  std::size_t skipped_;
  double share_ = 1;
};

}  // namespace

RawPoints parse_las(const Source& source, const ReadOptions& options, const Window& window,
                    Portion portion) {
  const LasHeader header(source);
  RawPoints result;
  read_las_crs(source, header, options.spelling, result);
  const bool is_asked = !options.classes.empty();
  if (portion == Portion::preview) {
    const auto blocks = std::make_shared<LasBlocks>(source, options, window, result);
    add_preview(blocks, result);
    source.release(source.bytes());
    if (!note_skipped(source, blocks->skipped(), result.points.size(), result) &&
        result.points.empty() && header.count > 0) {
      refuse_classes(source, is_asked);
    }
    return result;
  }
  Classes classes = given_classes(options.classes);
  Records records(source, header);
  const std::size_t skipped = records.skip_outside(window, result);
  const std::size_t chunks = records.chunks();
  std::vector<Counts> counts(chunks);
  for_each_chunk(options.threads, chunks, [&](std::size_t c) {
    records.first_pass(c, [&](const LasRecord& record) {
      if (!record.is_withheld) ++counts[c].by_class[record.classification];
    });
    records.keep_only(c, is_asked ? classes : counts[c].usual());
  });

  const bool has_ground =
      std::ranges::any_of(counts, [](const Counts& own) { return own.of(ground) > 0; });
  if (!is_asked) {
    classes = has_ground ? ground : ~noise;
    result.chosen = has_ground ? Chosen::ground : Chosen::all_but_noise;
  }
  std::vector<std::size_t> starts(chunks + 1);
  std::size_t present = 0;
  for (std::size_t c = 0; c < chunks; ++c) {
    starts[c + 1] = starts[c] + counts[c].of(classes);
    present += counts[c].of(Classes().set());
  }
  if (note_skipped(source, skipped, starts.back(), result)) return result;
  if (present > 0 && starts.back() == 0) refuse_classes(source, is_asked);
  if (!is_asked && present > starts.back()) {
    result.notes.push_back(
        source.about(fmt::format("took the {} {} of {}; {} changes that", starts.back(),
                                 has_ground ? "ground points" : "points not classed as noise",
                                 present, options.spelling("classes"))));
  }
  if (present + skipped < header.count) {
    result.notes.push_back(source.about(
        fmt::format("withheld points left out: {}", header.count - skipped - present)));
  }

  const Scaling scaling(header);
  reserve_large(result.points, starts.back());
  result.points.resize(starts.back());
  for_each_chunk(options.threads, chunks, [&](std::size_t c) {
    std::size_t next = starts[c];
    records.second_pass(c, [&](const LasRecord& record) {
      if (record.is_withheld || !classes[record.classification]) return;
      result.points[next++] = scaling.point_of(record);
    });
  });
  return result;
}

}  // namespace thbfit::detail
