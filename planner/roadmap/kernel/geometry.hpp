// Points, time spans, and when a moving point is inside a disc.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace roadmap {

constexpr double kForever = std::numeric_limits<double>::infinity();

// Discs may touch. Each test forgives a sliver of overlap, and more than the one before it, so that rounding never
// makes the search refuse a path that the static checks accept, nor a robot refuse the trajectory that it just found.
constexpr double kStaticSlack = 1e-7;
constexpr double kSearchSlack = 1e-6;
constexpr double kConflictSlack = 1e-5;

struct Vec {
    double x, y;
};

inline Vec operator+(Vec a, Vec b) { return {a.x + b.x, a.y + b.y}; }
inline Vec operator-(Vec a, Vec b) { return {a.x - b.x, a.y - b.y}; }
inline Vec operator*(Vec a, double k) { return {a.x * k, a.y * k}; }
inline double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y; }
inline double cross(Vec a, Vec b) { return a.x * b.y - a.y * b.x; }
inline double squared(Vec a) { return dot(a, a); }
inline double norm(Vec a) { return std::sqrt(squared(a)); }

struct Span {
    double from = kForever, to = -kForever;

    bool empty() const { return from > to; }
    void include(double t) {
        from = std::min(from, t);
        to = std::max(to, t);
    }
};

// The least squared length of `offset + k * move` for k in [0, 1].
inline double least_squared(Vec offset, Vec move) {
    const double closing = -dot(offset, move), length2 = squared(move);
    if (closing <= 0) return squared(offset);
    return squared(offset + move * (closing >= length2 ? 1 : closing / length2));
}

// The times in [0, duration] at which `offset + t * velocity` is shorter than `radius`.
inline Span time_within(Vec offset, Vec velocity, double duration, double radius) {
    const double speed2 = squared(velocity);
    if (speed2 == 0) return squared(offset) < radius * radius ? Span{0, duration} : Span{};
    const double miss = cross(offset, velocity), discriminant = radius * radius * speed2 - miss * miss;
    if (discriminant <= 0) return {};
    const double closing = -dot(offset, velocity), root = std::sqrt(discriminant);
    return {std::max(0.0, (closing - root) / speed2), std::min(duration, (closing + root) / speed2)};
}

}  // namespace roadmap
