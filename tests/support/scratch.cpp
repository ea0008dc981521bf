#include "support/scratch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <random>
#include <sstream>

namespace thbfit::test {

namespace fs = std::filesystem;

Scratch::Scratch() {
  std::random_device random;
  folder_ = fs::temp_directory_path() / fmt::format("thbfit-test-{:x}{:x}", random(), random());
  fs::create_directory(folder_);
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Scratch::write(const std::string& name, const std::string& content) {
  std::ofstream(folder_ / name, std::ios::binary) << content;
  return folder_ / name;
}

fs::path Scratch::write_points(const std::string& name, const std::vector<Point3>& points) {
  std::string text;
  for (const Point3& p : points) {
    fmt::format_to(std::back_inserter(text), "{} {} {}\n", p.x, p.y, p.z);
  }
  return write(name, text);
}

std::string Scratch::read(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(folder_ / name, std::ios::binary).rdbuf();
  return text.str();
}

std::vector<std::string> Scratch::names() const {
  std::vector<std::string> result;
  for (const auto& entry : fs::directory_iterator(folder_)) {
    result.push_back(entry.path().filename());
  }
  std::ranges::sort(result);
  return result;
}

}  // namespace thbfit::test
