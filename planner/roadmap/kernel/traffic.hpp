// The other robots as one search sees them: when a vertex is safe, and when an edge may be entered.
#pragma once

#include <vector>

#include "graph.hpp"
#include "trajectory.hpp"

namespace roadmap {

struct Range {
    int begin = -1, end = -1;
};

class Traffic {
public:
    Traffic(const Graph& graph, double radius, const std::vector<const Trajectory*>& others);

    // The vertex's safe intervals, in order of time, as indices for `interval`. They are worked out on first use.
    Range safe_intervals(int vertex) {
        if (intervals_of_[vertex].begin < 0) survey(vertex);
        return intervals_of_[vertex];
    }
    Span interval(int index) const { return intervals_[index]; }
    int interval_count() const { return static_cast<int>(intervals_.size()); }

    // The first time in `window` at which the edge can be driven in `duration`, or kForever.
    // The safe intervals of both its ends must have been asked for.
    double earliest_departure(const Edge& edge, double duration, Span window) const;

private:
    struct Passage {  // while a leg is near enough to a vertex to matter to one of its edges
        Span during;
        const Leg* leg;
    };

    void fill_grid(const std::vector<const Trajectory*>& others);
    int column(double x) const;
    int row(double y) const;
    void survey(int vertex);

    const Graph& graph_;
    double radius_;

    std::vector<Leg> legs_;  // sorted by the grid cell of their midpoints, row by row
    std::vector<int> first_in_cell_;
    Vec corner_{};
    double cells_per_unit_ = 0, widest_radius_ = 0, longest_half_leg_ = 0;

    std::vector<Span> intervals_, unsafe_;
    std::vector<Passage> passages_;
    std::vector<Range> intervals_of_, passages_of_;
};

}  // namespace roadmap
