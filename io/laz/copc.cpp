#include "laz/copc.hpp"

#include <cmath>
#include <utility>
#include <vector>

#include "read/binary.hpp"

namespace thbfit::detail {

std::map<std::size_t, Box> copc_nodes(const Source& source, const LasHeader& header) {
  constexpr std::size_t entry_size = 32;
  const std::string_view info = header.record("copc", 1);
  if (info.size() < 56) return {};
  const auto half = load<double>(&info[24]);
  const Point2 corner{load<double>(std::to_address(info.begin())) - half,
                      load<double>(&info[8]) - half};
  if (!(half > 0) || !std::isfinite(corner.x + corner.y)) return {};
  // A point may be rounded to just outside its node.
  const double margin = std::max(std::abs(header.scale[0]), std::abs(header.scale[1]));

  std::map<std::size_t, Box> nodes;
  const std::string_view bytes = source.bytes();
  std::vector<std::pair<std::size_t, std::size_t>> pages{
      {load<std::uint64_t>(&info[40]), load<std::uint64_t>(&info[48])}};
  // Pages that refer to each other would go on for ever.
  for (std::size_t allowance = bytes.size(); !pages.empty();) {
    const auto [start, size] = pages.back();
    pages.pop_back();
    if (start > bytes.size() || size > bytes.size() - start || size > allowance) continue;
    allowance -= size;
    for (std::size_t at = start; at + entry_size <= start + size; at += entry_size) {
      const auto field = [&](std::size_t offset) {
        return load<std::int32_t>(&bytes[at + offset]);
      };
      const auto position = load<std::uint64_t>(&bytes[at + 16]);
      if (field(28) < 0) pages.emplace_back(position, field(24));
      if (field(28) <= 0 || field(0) < 0) continue;
      const double side = std::ldexp(2 * half, -field(0));
      const Point2 low{corner.x + (field(4) * side), corner.y + (field(8) * side)};
      nodes[position] = {{low.x - margin, low.y - margin},
                         {low.x + side + margin, low.y + side + margin}};
    }
  }
  return nodes;
}

}  // namespace thbfit::detail
