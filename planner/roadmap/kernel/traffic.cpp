#include "traffic.hpp"

#include <numeric>

namespace roadmap {
namespace {

constexpr int kCells = 48;  // along each side of the grid
constexpr double kTimeSlack = 1e-13;  // relative

Vec half_way(const Leg& leg) { return leg.end == kForever ? Vec{0, 0} : leg.velocity * ((leg.end - leg.start) / 2); }

int cell(double position) { return static_cast<int>(std::clamp(position, 0.0, kCells - 1.0)); }

}  // namespace

Traffic::Traffic(const Graph& graph, double radius, const std::vector<const Trajectory*>& others)
    : graph_(graph),
      radius_(radius),
      first_in_cell_(kCells * kCells + 1),
      intervals_of_(graph.size()),
      passages_of_(graph.size()) {
    if (!others.empty()) fill_grid(others);
}

int Traffic::column(double x) const { return cell((x - corner_.x) * cells_per_unit_); }
int Traffic::row(double y) const { return cell((y - corner_.y) * cells_per_unit_); }

void Traffic::fill_grid(const std::vector<const Trajectory*>& others) {
    Span xs, ys;
    double longest2 = 0;
    for (const Trajectory* other : others) {
        for (const Leg& leg : other->legs()) {
            xs.include(leg.origin.x);
            ys.include(leg.origin.y);
            longest2 = std::max(longest2, squared(half_way(leg)));
            widest_radius_ = std::max(widest_radius_, leg.radius);
        }
    }
    longest_half_leg_ = std::sqrt(longest2);
    corner_ = {xs.from, ys.from};
    cells_per_unit_ = kCells / std::max({xs.to - xs.from, ys.to - ys.from, radius_});

    const auto cell_of = [this](const Leg& leg) {
        const Vec middle = leg.origin + half_way(leg);
        return row(middle.y) * kCells + column(middle.x);
    };
    for (const Trajectory* other : others) {
        for (const Leg& leg : other->legs()) ++first_in_cell_[cell_of(leg)];
    }
    std::partial_sum(first_in_cell_.begin(), first_in_cell_.end(), first_in_cell_.begin());
    legs_.resize(first_in_cell_.back());
    for (const Trajectory* other : others) {
        for (const Leg& leg : other->legs()) legs_[--first_in_cell_[cell_of(leg)]] = leg;
    }
}

void Traffic::survey(int vertex) {
    // Whatever is within `apart` of an edge is within this range of one of the edge's ends.
    const auto range = [reach = graph_.reach(vertex)](double apart) { return norm({apart, reach}); };
    const Vec here = graph_.point(vertex);
    const double near = range(radius_ + widest_radius_), around = near + longest_half_leg_;
    const int left = column(here.x - around), right = column(here.x + around), top = row(here.y + around);

    passages_of_[vertex].begin = static_cast<int>(passages_.size());
    unsafe_.clear();
    for (int r = row(here.y - around); r <= top; ++r) {
        for (int i = first_in_cell_[r * kCells + left]; i < first_in_cell_[r * kCells + right + 1]; ++i) {
            const Leg& leg = legs_[i];
            const Vec offset = leg.origin - here;
            const Span passing = time_within(offset, leg.velocity, leg.end - leg.start, near);
            if (passing.empty()) continue;
            passages_.push_back({{leg.start + passing.from, leg.start + passing.to}, &leg});
            const double apart = radius_ + leg.radius - kSearchSlack;
            const Span hit = time_within(offset, leg.velocity, leg.end - leg.start, apart);
            if (hit.empty()) continue;
            // Ending exactly where the next leg starts leaves no sliver of false safety between the two.
            unsafe_.push_back({leg.start + hit.from, hit.to == leg.end - leg.start ? leg.end : leg.start + hit.to});
        }
    }
    passages_of_[vertex].end = static_cast<int>(passages_.size());

    std::sort(unsafe_.begin(), unsafe_.end(), [](Span a, Span b) { return a.from < b.from; });
    intervals_of_[vertex].begin = interval_count();
    double safe_from = 0;
    for (const Span unsafe : unsafe_) {
        if (unsafe.from > safe_from) intervals_.push_back({safe_from, unsafe.from});
        safe_from = std::max(safe_from, unsafe.to);
    }
    if (safe_from < kForever) intervals_.push_back({safe_from, kForever});
    intervals_of_[vertex].end = interval_count();
}

double Traffic::earliest_departure(const Edge& edge, double duration, Span window) const {
    const Vec origin = graph_.point(edge.from);
    const Leg move{origin, (graph_.point(edge.to) - origin) * (1 / duration), 0, duration, radius_};
    double departure = window.from;
    for (bool delayed = true; delayed;) {
        delayed = false;
        for (const Range near : {passages_of_[edge.to], passages_of_[edge.from]}) {
            for (int i = near.begin; i < near.end; ++i) {
                const auto& [during, leg] = passages_[i];
                if ((during.to < departure) | (during.from > departure + duration)) continue;
                const Span blocked = blocked_departures(move, *leg);
                // The slack joins the spans of consecutive legs, which rounding could part.
                if (departure < blocked.from - kTimeSlack * (1 + departure) || departure >= blocked.to) continue;
                departure = blocked.to;
                if (departure > window.to || departure == kForever) return kForever;
                delayed = true;
            }
        }
    }
    return departure;
}

}  // namespace roadmap
