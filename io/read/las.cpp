// The points of LAS and LAZ files, chosen by their classes.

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

/// Dividing by 100 gives the double nearest to a number of hundredths; multiplying by 0.01 may not.
double scaled(std::int32_t value, double scale, double divisor, double offset) {
  return offset + (divisor > 0 ? value / divisor : value * scale);
}

}  // namespace

RawPoints parse_las(const Source& source, const ReadOptions& options, const Window& window) {
  const LasHeader header(source);
  RawPoints result;
  read_las_crs(source, header, options.spelling, result);
  const bool is_asked = !options.classes.empty();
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
  if (!is_asked) classes = has_ground ? ground : ~noise;
  std::vector<std::size_t> starts(chunks + 1);
  std::size_t present = 0;
  for (std::size_t c = 0; c < chunks; ++c) {
    starts[c + 1] = starts[c] + counts[c].of(classes);
    present += counts[c].of(Classes().set());
  }
  if (skipped > 0) {
    result.notes.push_back(
        source.about(fmt::format("points in nodes outside the boundary, not read: {}", skipped)));
    result.is_outside = starts.back() == 0;
    if (result.is_outside) return result;
  }
  if (present > 0 && starts.back() == 0) {
    throw OptionError("classes", source.name() + (is_asked ? " has no point of those classes"
                                                           : " has only points classed as noise"));
  }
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

  std::array<double, 3> divisors{};
  std::ranges::transform(header.scale, divisors.begin(), [](double s) {
    return 1 / std::round(1 / s) == s ? std::round(1 / s) : 0;
  });
  reserve_large(result.points, starts.back());
  result.points.resize(starts.back());
  for_each_chunk(options.threads, chunks, [&](std::size_t c) {
    std::size_t next = starts[c];
    records.second_pass(c, [&](const LasRecord& record) {
      if (record.is_withheld || !classes[record.classification]) return;
      const auto value = [&](std::size_t d) {
        return scaled(record.position[d], header.scale[d], divisors[d], header.offset[d]);
      };
      result.points[next++] = {value(0), value(1), value(2)};
    });
  });
  return result;
}

}  // namespace thbfit::detail
