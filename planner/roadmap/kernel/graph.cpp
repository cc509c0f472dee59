#include "graph.hpp"

#include <numeric>
#include <queue>
#include <stdexcept>

namespace roadmap {

Graph::Graph(const std::vector<std::array<double, 2>>& points, const std::vector<std::pair<int, int>>& edges,
             const std::vector<double>& clearances)
    : first_out_(points.size() + 1), incoming_(points.size()), reach_(points.size()) {
    if (clearances.size() != edges.size()) throw std::invalid_argument("each edge needs one clearance");
    for (const auto& [x, y] : points) points_.push_back({x, y});
    for (size_t i = 0; i < edges.size(); ++i) {
        const auto [from, to] = edges[i];
        require_vertex(from);
        require_vertex(to);
        const double length = norm(points_[to] - points_[from]);
        if (length > 0) edges_.push_back({from, to, length, clearances[i]});
    }
    std::stable_sort(edges_.begin(), edges_.end(), [](const Edge& a, const Edge& b) { return a.from < b.from; });
    for (size_t i = 0; i < edges_.size(); ++i) {
        const Edge& edge = edges_[i];
        ++first_out_[edge.from + 1];
        incoming_[edge.to].push_back(static_cast<int>(i));
        for (const int end : {edge.from, edge.to}) reach_[end] = std::max(reach_[end], edge.length / 2);
    }
    std::partial_sum(first_out_.begin(), first_out_.end(), first_out_.begin());
}

void Graph::require_vertex(int vertex) const {
    if (vertex < 0 || vertex >= size()) throw std::out_of_range("no such vertex");
}

std::vector<int> Graph::edges_near(Vec centre, double distance) const {
    std::vector<int> near;
    distance -= kStaticSlack;
    for (int vertex = 0; vertex < size(); ++vertex) {
        const Vec offset = points_[vertex] - centre;
        const double range = distance + 2 * reach_[vertex];
        if (squared(offset) >= range * range) continue;
        for (int i = first_out_[vertex]; i < first_out_[vertex + 1]; ++i) {
            if (least_squared(offset, points_[edges_[i].to] - points_[vertex]) < distance * distance) near.push_back(i);
        }
    }
    return near;
}

EdgeFlags Graph::open_edges(double radius, const std::vector<Disc>& avoided) const {
    EdgeFlags open(edges_.size());
    std::transform(edges_.begin(), edges_.end(), open.begin(),
                   [radius](const Edge& edge) { return edge.clearance >= radius - kStaticSlack; });
    for (const auto& [x, y, other_radius] : avoided) {
        for (const int i : edges_near({x, y}, radius + other_radius)) open[i] = false;
    }
    return open;
}

std::vector<double> Graph::distances_to(int goal, const EdgeFlags& open) const {
    using Entry = std::pair<double, int>;
    const auto farther = [](const Entry& a, const Entry& b) { return a.first > b.first; };
    std::priority_queue<Entry, std::vector<Entry>, decltype(farther)> queue(farther);
    std::vector<double> distances(points_.size(), kForever);
    queue.push({distances[goal] = 0, goal});
    while (!queue.empty()) {
        const auto [distance, vertex] = queue.top();
        queue.pop();
        if (distance > distances[vertex]) continue;
        for (const int i : incoming_[vertex]) {
            const Edge& edge = edges_[i];
            if (distance + edge.length < distances[edge.from] && open[i]) {
                queue.push({distances[edge.from] = distance + edge.length, edge.from});
            }
        }
    }
    return distances;
}

bool Graph::connects(int start, int goal, const std::vector<int>& closures) const {
    std::vector<char> seen(points_.size());
    std::vector<int> found{start};
    seen[start] = true;
    for (size_t next = 0; next < found.size() && !seen[goal]; ++next) {
        for (int i = first_out_[found[next]]; i < first_out_[found[next] + 1]; ++i) {
            if (closures[i] > 0 || seen[edges_[i].to]) continue;
            seen[edges_[i].to] = true;
            found.push_back(edges_[i].to);
        }
    }
    return seen[goal];
}

std::vector<std::pair<int, int>> Graph::unconnected(const std::vector<int>& docks, double radius) const {
    std::vector<int> closures;  // for each edge, how many walls and taken docks close it
    for (const char open : open_edges(radius, {})) closures.push_back(!open);
    std::vector<std::vector<int>> near;
    for (const int dock : docks) {
        require_vertex(dock);
        near.push_back(edges_near(points_[dock], 2 * radius));
    }
    const auto occupy = [&](int dock, int change) {
        for (const int i : near[dock]) closures[i] += change;
    };
    const int count = static_cast<int>(docks.size());
    for (int dock = 0; dock < count; ++dock) occupy(dock, +1);

    std::vector<std::pair<int, int>> pairs;
    for (int a = 0; a < count; ++a) {
        for (int b = a + 1; b < count; ++b) {
            occupy(a, -1), occupy(b, -1);
            if (!connects(docks[a], docks[b], closures) || !connects(docks[b], docks[a], closures)) {
                pairs.emplace_back(a, b);
            }
            occupy(a, +1), occupy(b, +1);
        }
    }
    return pairs;
}

}  // namespace roadmap
