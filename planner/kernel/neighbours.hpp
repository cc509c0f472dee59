// Which obstacles come near a flight, and when, so that far ones cost next to nothing.
// Time is cut into slices and the map into a coarse grid. In each slice, an obstacle is the box that it stays inside.
#pragma once

#include "conflict.hpp"
#include "walls.hpp"

namespace cladpp {

class Neighbours {
 public:
  Neighbours() = default;
  // The outermost cells reach for ever, and so does the last slice, which begins `span_s` after `from_s`.
  Neighbours(const std::vector<Obstacle>& obstacles, Box bounds, double from_s, double span_s)
      : corner_(bounds.low), slices_(static_cast<int>(std::clamp<size_t>(obstacles.size(), 2, MOST_SLICES))), from_s_(from_s),
        slice_s_(span_s / (slices_ - 1)), words_((obstacles.size() + 63) / 64),
        cells_per_m_{CELLS / (bounds.high.east - bounds.low.east), CELLS / (bounds.high.north - bounds.low.north)},
        lines_(slices_ * CELLS * words_), seen_(words_) {
    for (size_t i = 0; i < obstacles.size(); ++i)
      for_each_slice(obstacles[i].sweep, obstacles[i].both.radius_m, [&](int slice, Cells cells) {
        uint64_t bit = uint64_t{1} << i % 64;
        Line* lines = lines_of(slice, i / 64);
        lines[cells.west].begun_east |= bit, lines[cells.east].unended_east |= bit;
        lines[cells.south].begun_north |= bit, lines[cells.north].unended_north |= bit;
        return true;
      });
    for (Line* lines = lines_.data(); lines != lines_.data() + lines_.size(); lines += CELLS)
      for (int up = 1, down = CELLS - 2; up < CELLS; ++up, --down) {
        lines[up].begun_east |= lines[up - 1].begun_east, lines[down].unended_east |= lines[down + 1].unended_east;
        lines[up].begun_north |= lines[up - 1].begun_north, lines[down].unended_north |= lines[down + 1].unended_north;
      }
  }

  // Calls `test(index, from_s)` once for each obstacle that may be in conflict with the flight, with a time before
  // which it is not. It goes in order of time, and stops at `until_s`, which `test` may bring forward.
  template <class Test>
  void along(const Sweep& flight, const double& until_s, int64_t& work, Test test) {
    std::fill(seen_.begin(), seen_.end(), 0);
    for_each_slice(flight, 0, [&](int slice, Cells cells) {
      work += 1 + words_ / 2;
      for (size_t word = 0; word < words_; ++word) {
        const Line* lines = lines_of(slice, word);
        uint64_t near = lines[cells.east].begun_east & lines[cells.west].unended_east & lines[cells.north].begun_north &
                        lines[cells.south].unended_north & ~seen_[word];
        seen_[word] |= near;
        for (; near != 0; near &= near - 1) test(64 * word + lowest_bit(near), slice == 0 ? -FOR_EVER_S : ends_s(slice - 1));
      }
      return ends_s(slice) < until_s;
    });
  }

 private:
  static constexpr int MOST_SLICES = 32, CELLS = 48;

  // A column and a row: the sets of obstacles whose boxes begin at or before it, and end at or after it.
  struct Line {
    uint64_t begun_east, unended_east, begun_north, unended_north;
  };
  struct Cells {
    int west, east, south, north;
  };

  Vec corner_{};
  int slices_ = 0;
  double from_s_ = 0, slice_s_ = 1;
  size_t words_ = 0;
  Vec cells_per_m_{};
  std::vector<Line> lines_;
  std::vector<uint64_t> seen_;

  static int step(double steps, int count) { return static_cast<int>(std::min(std::max(steps, 0.0), count - 1.0)); }
  static size_t lowest_bit(uint64_t bits) {
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    size_t index = 0;
    while (!(bits >> index & 1)) ++index;
    return index;
#endif
  }
  Vec in_cells(Vec at) const { return {(at.east - corner_.east) * cells_per_m_.east, (at.north - corner_.north) * cells_per_m_.north}; }
  Line* lines_of(int slice, size_t word) { return lines_.data() + (slice * words_ + word) * CELLS; }
  double ends_s(int slice) const { return slice == slices_ - 1 ? NEVER : from_s_ + (slice + 1) * slice_s_; }

  // Stops when `visit` returns false.
  template <class Visit>
  void for_each_slice(const Sweep& sweep, double radius_m, Visit visit) const {
    if (sweep.chords.empty()) return;
    Box box;
    double pad_m = 0;
    int slice = step((sweep.chords[0].from_s - from_s_) / slice_s_, slices_);
    auto finish_slice = [&] {
      Vec pad = Vec{1, 1} * (radius_m + pad_m + 1);
      Vec low = in_cells(box.low - pad), high = in_cells(box.high + pad);
      box = {}, pad_m = 0;
      return visit(slice++, Cells{step(low.east, CELLS), step(high.east, CELLS), step(low.north, CELLS), step(high.north, CELLS)});
    };
    for (const Chord& chord : sweep.chords)
      for (Vec at = chord.at;;) {
        double until_s = ends_s(slice);
        box.cover(at), box.cover(at = chord.at_time(std::min(chord.until_s, until_s)));
        pad_m = std::max(pad_m, chord.pad_m);
        if (chord.until_s <= until_s) break;
        if (!finish_slice()) return;
      }
    finish_slice();
  }
};

}  // namespace cladpp
