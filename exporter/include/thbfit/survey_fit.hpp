#pragma once

// From files to a fit, in memory or streamed, as the front ends do it.

#include "thbfit/read.hpp"
#include "thbfit/stream.hpp"

namespace thbfit {

/// That of the machine, or the limit of this process's control group if that is lower.
std::size_t machine_memory();
/// What this process holds now.
std::size_t resident_memory();

/// The points of some files, ready to be fitted within a limit on the memory.
class SurveyFit {
 public:
  /// Reads the points if they fit in `asked.memory`, which here bounds the whole process and is
  /// half the machine's by default. Else they will be streamed, as they always are by a team. A
  /// `reading.domain` replaces `asked.domain`. Throws as `read_survey` and `read_domain` do.
  SurveyFit(const std::vector<std::filesystem::path>& paths, const ReadOptions& reading,
            Options asked, Team* team = nullptr);

  /// If the points are streamed, it has none until `run` gives it a `StreamedFit::sample`.
  [[nodiscard]] Survey& survey() { return survey_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] bool is_streamed() const { return is_streamed_; }

  /// It turns to streaming if the points left too little memory for the surface, and may add
  /// notes and warnings to the survey.
  Reconstruction run(const Monitor& monitor = {});

 private:
  void complete(const ReadOptions& reading, Options asked);
  void drop_points();
  Domain domain_for(std::span<const Point3> points);

  Survey survey_;
  Options options_;
  /// Set if the features of a boundary file are yet to be held against the points.
  std::filesystem::path boundary_;
  std::string boundary_layer_;
  /// The notes of its first reading.
  std::size_t boundary_notes_ = 0;
  /// Null if the points cannot be streamed.
  std::shared_ptr<const PointSource> source_;
  bool is_streamed_ = false;
  Team* team_;
};

}  // namespace thbfit
