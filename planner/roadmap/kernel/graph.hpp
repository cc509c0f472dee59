// The roadmap, and the questions about it that do not involve time.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "geometry.hpp"

namespace roadmap {

using Disc = std::array<double, 3>;  // x, y, radius
using EdgeFlags = std::vector<char>;

struct Edge {
    int from, to;
    double length;
    double clearance;  // the radius of the largest robot that fits
};

class Graph {
public:
    Graph(const std::vector<std::array<double, 2>>& points, const std::vector<std::pair<int, int>>& edges,
          const std::vector<double>& clearances);

    int size() const { return static_cast<int>(points_.size()); }
    void require_vertex(int vertex) const;
    Vec point(int vertex) const { return points_[vertex]; }
    const Edge& edge(int index) const { return edges_[index]; }
    int first_edge(int vertex) const { return first_out_[vertex]; }  // its edges end before those of vertex + 1
    // Half the length of the longest edge that begins or ends at the vertex.
    double reach(int vertex) const { return reach_[vertex]; }

    // The edges that a robot can drive without touching a wall or one of the discs.
    EdgeFlags open_edges(double radius, const std::vector<Disc>& avoided) const;
    std::vector<double> distances_to(int goal, const EdgeFlags& open) const;
    // The pairs of docks, as indices into `docks`, between which a robot cannot drive both ways if the rest are taken.
    std::vector<std::pair<int, int>> unconnected(const std::vector<int>& docks, double radius) const;

private:
    std::vector<int> edges_near(Vec centre, double distance) const;
    bool connects(int start, int goal, const std::vector<int>& closures) const;

    std::vector<Vec> points_;
    std::vector<Edge> edges_;  // sorted by `from`
    std::vector<int> first_out_;
    std::vector<std::vector<int>> incoming_;
    std::vector<double> reach_;
};

}  // namespace roadmap
