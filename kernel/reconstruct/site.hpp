#pragma once

#include "chart/outline.hpp"
#include "reconstruct/job.hpp"
#include "reconstruct/routes.hpp"
#include "terrain/input.hpp"

namespace thbfit::detail {

/// Terrain, prepared once for its routes and for the final check.
class Site : public PreparedInput {
 public:
  Site(std::span<const Point3> points, Options options, const Workers& workers,
       const Holding& holding = {});

  [[nodiscard]] std::vector<Route> routes() override;
  /// It also puts the summary into the terms of the points that were given.
  void check(Reconstruction& fit) override;
  /// The measuring alone.
  [[nodiscard]] Findings measure(const Reconstruction& fit) const {
    return verify(fit.surface, evidence_for(fit.summary), workers_);
  }

  [[nodiscard]] Follow follow() const { return follow_; }
  [[nodiscard]] Groundwork groundwork() const {
    return {.mesh = holding_.start, .is_ground = true, .holding = &holding_};
  }

  /// Those given, without strays, and with the vertices of the lines.
  [[nodiscard]] std::span<const Point3> points() const { return points_; }
  [[nodiscard]] const Box& bounds() const { return bounds_; }
  [[nodiscard]] const Options& options() const { return options_; }

  /// The rest is there only if more than the points are followed.
  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// Lines and points that are nearer to each other than this are at one place.
  [[nodiscard]] double reach() const { return reach_; }
  [[nodiscard]] const TerrainInput& input() const { return *input_; }
  [[nodiscard]] const std::vector<Polygon>& domain() const { return domain_; }
  /// Those of the lines that are to be followed, and of a level boundary.
  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  /// Only if faces are followed.
  [[nodiscard]] const Ground& ground() const { return ground_; }

 private:
  void keep_if(const std::function<bool(const Point3&)>& is_kept);
  /// They become strays.
  void leave_out(std::vector<Point3> places);
  void keep_ground();
  void leave_out_strays();
  void add_vertices_of_lines();
  void draw_smooth_outline();
  void prepare_lines_and_faces();
  void drop_lines_of_tin();
  [[nodiscard]] Evidence evidence_for(const Summary& summary) const;
  void add_triangles(Evidence& evidence) const;

  const Workers& workers_;
  Holding holding_;
  std::span<const Point3> given_;
  std::span<const Point3> points_;
  /// Empty while the points are those given.
  std::vector<Point3> own_points_;
  /// Empty, or the position in the input of each point that is kept.
  std::vector<std::size_t> rows_;
  std::vector<Point3> strays_;
  std::size_t off_ground_ = 0;
  /// The automatic one, if it was drawn to find the strays.
  std::vector<Polygon> outline_;
  Box bounds_;
  Options options_;
  bool has_given_domain_;
  std::vector<CurveLoop> edges_;

  Follow follow_ = Follow::points;
  double tolerance_ = 0;
  double reach_ = 0;
  std::vector<Segment> segments_;
  std::unique_ptr<TerrainInput> input_;
  std::vector<Polygon> domain_;
  Ground ground_;
};

/// A height field that follows every triangle of a site, in pieces if that is smaller.
Reconstruction fit_faces(const Site& site, const Workers& workers);

/// One spline that follows a site's lines, and a level boundary.
Reconstruction fit_lines(const Site& site, const Workers& workers);

/// Adds places where the input contradicts itself, as the cause of a miss.
void add_conflicts(std::span<const Conflict> conflicts, Summary& summary);

}  // namespace thbfit::detail
