#include "domain/box_index.hpp"

// Boost 1.74 includes headers of its own that it has deprecated.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>

namespace thbfit::detail {
namespace {

namespace geometry = boost::geometry;
using Site = geometry::model::point<double, 2, geometry::cs::cartesian>;
using Rectangle = geometry::model::box<Site>;
using Entry = std::pair<Rectangle, int>;

Rectangle rectangle_of(const Box& box) { return {{box.min.x, box.min.y}, {box.max.x, box.max.y}}; }

}  // namespace

struct BoxIndex::Tree {
  geometry::index::rtree<Entry, geometry::index::linear<16>> entries;
};

BoxIndex::BoxIndex(std::span<const Box> boxes) {
  std::vector<Entry> entries;
  entries.reserve(boxes.size());
  for (const Box& box : boxes) entries.emplace_back(rectangle_of(box), entries.size());
  tree_ = std::make_shared<const Tree>(Tree{{entries.begin(), entries.end()}});
}

std::vector<int> BoxIndex::meeting(const Box& box) const {
  std::vector<int> found;
  tree_->entries.query(geometry::index::intersects(rectangle_of(box)),
                       boost::make_function_output_iterator(
                           [&](const Entry& entry) { found.push_back(entry.second); }));
  std::ranges::sort(found);
  return found;
}

int BoxIndex::nearest_box(Point2 site) const {
  Entry nearest{};
  tree_->entries.query(geometry::index::nearest(Site(site.x, site.y), 1), &nearest);
  return nearest.second;
}

}  // namespace thbfit::detail
