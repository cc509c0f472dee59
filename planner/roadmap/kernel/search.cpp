#include "search.hpp"

#include <queue>
#include <stdexcept>

#include "traffic.hpp"

namespace roadmap {
namespace {

// A state is one safe interval of one vertex. To arrive early in it is never worse than late, since one can wait.
struct State {
    double arrival = kForever;
    double departure = 0;  // from the parent
    int vertex = -1, parent = -1;
    bool expanded = false;
};

struct Candidate {
    double estimate;
    int state;

    bool operator<(const Candidate& other) const { return estimate > other.estimate; }
};

std::vector<Waypoint> trace_back(const Graph& graph, const std::vector<State>& states, int last) {
    std::vector<Waypoint> waypoints;
    double leaves = 0;
    for (int i = last; i >= 0; i = states[i].parent) {
        const Vec at = graph.point(states[i].vertex);
        if (leaves > states[i].arrival) waypoints.push_back({leaves, at.x, at.y});
        waypoints.push_back({states[i].arrival, at.x, at.y});
        leaves = states[i].departure;
    }
    return {waypoints.rbegin(), waypoints.rend()};
}

}  // namespace

Search::Search(const Graph& graph, int start, int goal, double radius, double speed, const std::vector<Disc>& avoided)
    : graph_(graph), start_(start), goal_(goal), radius_(radius), speed_(speed) {
    graph.require_vertex(start);
    graph.require_vertex(goal);
    if (!(radius > 0 && speed > 0)) throw std::invalid_argument("radius and speed must be positive");
    open_ = graph.open_edges(radius, avoided);
    distances_ = graph.distances_to(goal, open_);
}

std::optional<Trajectory> Search::best_trajectory(const std::vector<const Trajectory*>& others) const {
    Traffic traffic(graph_, radius_, others);
    const Range at_start = traffic.safe_intervals(start_), at_goal = traffic.safe_intervals(goal_);
    const int first = at_start.begin, last = at_goal.end - 1;
    if (at_start.begin == at_start.end || traffic.interval(first).from > 0) return std::nullopt;
    if (at_goal.begin == at_goal.end || traffic.interval(last).to < kForever) return std::nullopt;

    const double pace = 1 / speed_;
    std::vector<State> states(traffic.interval_count());
    std::priority_queue<Candidate> queue;
    states[first] = {0, 0, start_, -1};
    queue.push({shortest_time(), first});
    while (!queue.empty()) {
        const int current = queue.top().state;
        queue.pop();
        if (current == last) return Trajectory(radius_, trace_back(graph_, states, last));
        if (std::exchange(states[current].expanded, true)) continue;
        const int vertex = states[current].vertex;
        const Span stay{states[current].arrival, traffic.interval(current).to};

        for (int i = graph_.first_edge(vertex); i < graph_.first_edge(vertex + 1); ++i) {
            const Edge& edge = graph_.edge(i);
            if (!open_[i] || distances_[edge.to] == kForever) continue;
            const double duration = edge.length * pace;
            const Range ahead = traffic.safe_intervals(edge.to);
            states.resize(traffic.interval_count());
            for (int next = ahead.begin; next < ahead.end; ++next) {
                const Span safe = traffic.interval(next);
                if (safe.from - duration > stay.to) break;
                const Span window{std::max(stay.from, safe.from - duration),
                                  std::min(stay.to, std::min(safe.to, states[next].arrival) - duration)};
                if (window.empty() || states[next].expanded) continue;
                const double departure = traffic.earliest_departure(edge, duration, window);
                // Time must advance even along an edge so short that its duration is lost in rounding.
                const double arrival = std::max(departure + duration, std::nextafter(departure, kForever));
                if (arrival >= states[next].arrival) continue;
                states[next] = {arrival, departure, edge.to, current};
                queue.push({arrival + distances_[edge.to] * pace, next});
            }
        }
    }
    return std::nullopt;
}

}  // namespace roadmap
