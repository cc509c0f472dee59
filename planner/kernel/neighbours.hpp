// Which obstacles come anywhere near a flight, so that far ones cost next to nothing.
// For each slice of time, each column and each row of a coarse grid has a set of the obstacles that reach into it.
#pragma once

#include "conflict.hpp"
#include "walls.hpp"

namespace cladpp {

class Neighbours {
 public:
  Neighbours() = default;
  // The outermost cells reach for ever, and so does the last slice, which begins `span_s` after `from_s`.
  Neighbours(Box bounds, double from_s, double span_s, size_t count)
      : corner_(bounds.low), from_s_(from_s), slice_s_(span_s / (SLICES - 1)), words_((count + 63) / 64),
        cells_per_m_(CELLS / std::max({1.0, bounds.high.east - bounds.low.east, bounds.high.north - bounds.low.north})),
        columns_(SLICES * CELLS * words_), rows_(columns_), near_(words_) {}

  void add(size_t index, const Sweep& sweep, double radius_m) {
    uint64_t bit = uint64_t{1} << index % 64;
    for_each_slice(sweep, radius_m, [&](Range columns, Range rows) {
      for (int cell = columns.first; cell <= columns.last; ++cell) columns_[cell * words_ + index / 64] |= bit;
      for (int cell = rows.first; cell <= rows.last; ++cell) rows_[cell * words_ + index / 64] |= bit;
    });
  }

  void look_along(const Sweep& sweep, int64_t& work) {
    std::fill(near_.begin(), near_.end(), 0);
    for_each_slice(sweep, 0, [&](Range columns, Range rows) {
      for (size_t word = 0; word < words_; ++word) near_[word] |= any_in(columns_, columns, word) & any_in(rows_, rows, word);
      work += 3 + words_;
    });
  }

  // After `look_along`. It is never false for an obstacle in conflict with that flight.
  bool is_near(size_t index) const { return near_[index / 64] >> index % 64 & 1; }

 private:
  static constexpr int SLICES = 24, CELLS = 48;
  using Sets = std::vector<uint64_t>;
  struct Range {
    int first, last;
  };

  Vec corner_{};
  double from_s_ = 0, slice_s_ = 1;
  size_t words_ = 0;
  double cells_per_m_ = 0;
  Sets columns_, rows_, near_;

  static int step(double steps, int count) { return static_cast<int>(std::clamp(steps, 0.0, count - 1.0)); }
  int slice_at(double t_s) const { return step((t_s - from_s_) / slice_s_, SLICES); }
  Range cells(int slice, double low_m, double high_m) const {
    return {slice * CELLS + step(low_m * cells_per_m_, CELLS), slice * CELLS + step(high_m * cells_per_m_, CELLS)};
  }
  uint64_t any_in(const Sets& sets, Range range, size_t word) const {
    uint64_t any = 0;
    for (int cell = range.first; cell <= range.last; ++cell) any |= sets[cell * words_ + word];
    return any;
  }

  template <class Visit>
  void for_each_slice(const Sweep& sweep, double radius_m, Visit visit) const {
    if (sweep.chords.empty()) return;
    Box box;
    int slice = slice_at(sweep.chords[0].from_s);
    auto finish_slice = [&] {
      Vec low = box.low - corner_, high = box.high - corner_;
      visit(cells(slice, low.east, high.east), cells(slice, low.north, high.north));
      box = {}, ++slice;
    };
    for (const Chord& chord : sweep.chords)
      for (Vec from = chord.at;; finish_slice()) {
        double ends_s = slice == SLICES - 1 ? NEVER : from_s_ + (slice + 1) * slice_s_;
        Box part = Box::around({from, chord.at_time(std::min(chord.until_s, ends_s))}, radius_m + chord.pad_m + 1);
        box.cover(part.low), box.cover(part.high);
        if (chord.until_s <= ends_s) break;
        from = chord.at_time(ends_s);
      }
    finish_slice();
  }
};

}  // namespace cladpp
