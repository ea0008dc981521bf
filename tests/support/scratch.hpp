#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::test {

/// A temporary folder that goes with this object.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch(Scratch&&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  Scratch& operator=(Scratch&&) = delete;
  ~Scratch();

  [[nodiscard]] std::filesystem::path operator/(const std::string& name) const {
    return folder_ / name;
  }
  /// Each returns the path of the new file.
  std::filesystem::path write(const std::string& name, const std::string& content);
  std::filesystem::path write_points(const std::string& name, const std::vector<Point3>& points);
  [[nodiscard]] std::string read(const std::string& name) const;
  /// Sorted, hidden files included.
  [[nodiscard]] std::vector<std::string> names() const;

 private:
  std::filesystem::path folder_;
};

}  // namespace thbfit::test
