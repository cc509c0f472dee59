// The edges of the fence and the keep-out areas.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "grid.hpp"

namespace cladpp {

using Polygon = std::vector<Vec>;

struct Segment {
  Vec from, to;

  double squared_distance(Vec point) const {
    Vec along = to - from, offset = point - from;
    Vec gap = offset - along * std::clamp(offset.dot(along) / std::max(along.dot(along), 1e-18), 0.0, 1.0);
    return gap.dot(gap);
  }
  bool straddles(const Segment& other) const {
    Vec normal = (other.to - other.from).right();
    return normal.dot(from - other.from) * normal.dot(to - other.from) < 0;
  }
  double squared_distance(const Segment& other) const {
    if (straddles(other) && other.straddles(*this)) return 0;
    return std::min({squared_distance(other.from), squared_distance(other.to), other.squared_distance(from),
                     other.squared_distance(to)});
  }
};

// Where the lines through two segments cross.
inline std::optional<Vec> meeting_point(const Segment& one, const Segment& other) {
  Vec along = one.to - one.from, normal = (other.to - other.from).right();
  if (std::abs(along.dot(normal)) <= 0.01 * along.norm() * normal.norm()) return std::nullopt;
  return one.from + along * ((other.from - one.from).dot(normal) / along.dot(normal));
}

struct Box {
  Vec low{INFINITY, INFINITY}, high{-INFINITY, -INFINITY};

  static Box around(const Segment& segment, double pad_m = 0) {
    Box box;
    for (Vec end : {segment.from, segment.to}) box.cover(end - Vec{pad_m, pad_m}), box.cover(end + Vec{pad_m, pad_m});
    return box;
  }
  void cover(Vec point) {
    low = {std::min(low.east, point.east), std::min(low.north, point.north)};
    high = {std::max(high.east, point.east), std::max(high.north, point.north)};
  }
  bool meets(const Box& other) const {
    return low.east <= other.high.east && other.low.east <= high.east && low.north <= other.high.north &&
           other.low.north <= high.north;
  }
};

inline bool inside(const Polygon& polygon, Vec point) {
  bool result = false;
  for (size_t i = 0, j = polygon.size() - 1; i < polygon.size(); j = i++) {
    Vec a = polygon[i], b = polygon[j];
    if ((a.north > point.north) != (b.north > point.north))
      result ^= point.east < a.east + (point.north - a.north) * (b.east - a.east) / (b.north - a.north);
  }
  return result;
}

inline std::optional<std::pair<size_t, size_t>> crossing_edges(const Polygon& polygon) {
  size_t count = polygon.size();
  auto edge = [&](size_t i) { return Segment{polygon[i], polygon[(i + 1) % count]}; };
  for (size_t i = 0; i < count; ++i) {
    Box box = Box::around(edge(i), 1e-6);
    for (size_t j = i + 2; j < count - (i == 0); ++j)
      if (box.meets(Box::around(edge(j))) && edge(i).squared_distance(edge(j)) < 1e-12) return {{i, j}};
  }
  return std::nullopt;
}

class Walls {
 public:
  Walls(Polygon fence, std::vector<Polygon> keep_out) : fence_(std::move(fence)), keep_out_(std::move(keep_out)) {
    add(fence_);
    for (const Polygon& polygon : keep_out_) add(polygon);
    for (Vec vertex : fence_) bounds.cover(vertex);
  }

  Box bounds;
  std::vector<Segment> edges;

  double clearance_m(Vec point) const {
    double nearest = INFINITY;
    for (const Segment& edge : edges) nearest = std::min(nearest, edge.squared_distance(point));
    auto holds = [&](const Polygon& polygon) { return inside(polygon, point); };
    bool allowed = holds(fence_) && std::none_of(keep_out_.begin(), keep_out_.end(), holds);
    return allowed ? std::sqrt(nearest) : -std::sqrt(nearest);
  }

  // The first edge to which a flight comes nearer than `margin_m`, if any.
  const Segment* in_the_way(const Segment& flight, double margin_m, int64_t& work) const {
    Box box = Box::around(flight, margin_m);
    const Segment* first = nullptr;
    work += 1 + blocks_.size() / 8;
    for (const Block& block : blocks_) {
      if (!block.box.meets(box)) continue;
      work += (block.last - block.first) / 4;
      for (size_t i = block.first; i < block.last; ++i) {
        if (!boxes_[i].meets(box)) continue;
        work += 2;
        if (edges[i].squared_distance(flight) >= margin_m * margin_m) continue;
        if (!first || edges[i].squared_distance(flight.from) < first->squared_distance(flight.from)) first = &edges[i];
      }
    }
    return first;
  }

 private:
  static constexpr size_t BLOCK_EDGES = 16;
  struct Block {
    size_t first, last;
    Box box;
  };

  Polygon fence_;
  std::vector<Polygon> keep_out_;
  std::vector<Box> boxes_;
  std::vector<Block> blocks_;

  void add(const Polygon& polygon) {
    for (size_t i = 0; i < polygon.size(); ++i) {
      if (i % BLOCK_EDGES == 0) blocks_.push_back({edges.size(), edges.size(), {}});
      edges.push_back({polygon[i], polygon[(i + 1) % polygon.size()]});
      boxes_.push_back(Box::around(edges.back()));
      Block& block = blocks_.back();
      block.box.cover(edges.back().from), block.box.cover(edges.back().to), ++block.last;
    }
  }
};

}  // namespace cladpp
