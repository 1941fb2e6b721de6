#include "exchange/replacement.h"

#include <algorithm>
#include <cmath>

namespace kinsplit {
namespace {

// Calls `visit` once for each group that the routes touch.
template <class Routes, class Visit>
void for_each_group(const Routes& routes, const Visit& visit) {
  visit(routes[0].from);
  visit(routes[0].to);
  if (routes.size() == 1) return;
  for (const int group : {routes[1].from, routes[1].to}) {
    if (group != routes[0].from && group != routes[0].to) visit(group);
  }
}

template <class Route>
int gain(const Route& route, int group) {
  return (route.to == group) - (route.from == group);
}

}  // namespace

bool MoveReplacement::replace(const FewMoves& undone, const ReplacementOptions& options) {
  const int room = data_.most_moves - placement_.tally().size() + undone.count;
  if (room == 0) return false;
  for (const int move : undone.list()) placement_.remove(move);
  options_ = &options;
  objective_ = placement_.objective();
  size_excess_ = 0;
  for (int group = 0; group < data_.groups(); ++group) {
    size_excess_ += data_.final_sizes[group].excess(placement_.size(group));
  }
  best_objective_ = options.limit;
  best_ = undone;
  found_ = false;
  if (undone.count > 0) consider({}, objective_);
  try_single_routes();
  if (room > 1) try_route_pairs(undone);
  for (const int move : best_.list()) placement_.add(move);
  return found_;
}

void MoveReplacement::try_single_routes() {
  if (size_excess_ > 2 + 2 * options_->most_violation) return;
  for (const int from : options_->groups) {
    for (const int to : options_->groups) {
      for (int sex = 0; sex < problem_.sex_classes; ++sex)
        try_routes(std::array{Route{from, to, sex}});
    }
  }
}

// The new moves must take from the groups that the undone ones took from, and give likewise.
void MoveReplacement::try_route_pairs(const FewMoves& undone) {
  const auto via_any_group = [&](int from, int to) {
    for (const int between : options_->groups) {
      if (from != to || from < between) try_both_sexes(from, between, between, to);
    }
  };
  if (undone.count == 1)
    return via_any_group(data_.from(undone.moves[0]), data_.to(undone.moves[0]));
  if (undone.count == 2) {
    const int a = data_.from(undone.moves[0]);
    const int b = data_.to(undone.moves[0]);
    const int c = data_.from(undone.moves[1]);
    const int d = data_.to(undone.moves[1]);
    if (b != c && d != a) {
      try_both_sexes(a, b, c, d);
      if (a != c && b != d) try_both_sexes(a, d, c, b);
      return;
    }
    if (b != c) return via_any_group(c, b);
    if (d != a) return via_any_group(a, d);
  }
  for (const int group : options_->groups) via_any_group(group, group);
}

void MoveReplacement::try_both_sexes(int from, int to, int second_from, int second_to) {
  for (int sex = 0; sex < problem_.sex_classes; ++sex) {
    for (int second_sex = 0; second_sex < problem_.sex_classes; ++second_sex) {
      try_routes(std::array{Route{from, to, sex}, Route{second_from, second_to, second_sex}});
    }
  }
}

// A move can put two groups' sizes wrong, of which the rows may count only one.
bool MoveReplacement::sizes_allow(std::span<const Route> routes) const {
  double excess = size_excess_;
  for_each_group(routes, [&](int group) {
    int size = placement_.size(group);
    excess -= data_.final_sizes[group].excess(size);
    for (const Route& route : routes) size += gain(route, group);
    excess += data_.final_sizes[group].excess(size);
  });
  return excess <= 2 * options_->most_violation;
}

Shares MoveReplacement::shares_after(int group, std::span<const Route> routes) const {
  auto counts = placement_.sums(group).count;
  for (const Route& route : routes) counts[route.sex] += gain(route, group);
  return shares_for(counts);
}

// The routes settle every head count, so the objective is a constant, plus a cost for each move,
// plus a multiple of the kinship between the two animals.
void MoveReplacement::try_routes(std::span<const Route> routes) {
  for (const auto& [from, to, sex] : routes) {
    if (data_.by_route[data_.route(from, to, sex)].empty()) return;
  }
  if (settled() || !sizes_allow(routes)) return;
  double base = objective_;
  double factor = 0;
  for_each_group(routes, [&](int group) {
    const Shares shares = shares_after(group, routes);
    base += placement_.term(group, shares) - placement_.term(group);
    factor += 2 * problem_.groups[group].weight * gain(routes.front(), group) *
              gain(routes.back(), group) * shares[routes.front().sex] * shares[routes.back().sex];
  });
  const double least = list_candidates(routes[0], routes, candidates_[0]);
  if (routes.size() == 2)
    return try_pairs(base, factor, list_candidates(routes[1], routes, candidates_[1]));
  if (base + least >= best_objective_) return;
  for (const Candidate& one : candidates_[0]) consider({{one.move}, 1}, base + one.cost);
}

double MoveReplacement::list_candidates(const Route& route, std::span<const Route> routes,
                                        std::vector<Candidate>& list) {
  const Shares joined = shares_after(route.to, routes);
  const Shares left = shares_after(route.from, routes);
  const double joining = problem_.groups[route.to].weight * joined[route.sex];
  const double leaving = problem_.groups[route.from].weight * left[route.sex];
  const double per_self = joining * joined[route.sex] - leaving * left[route.sex];
  const double per_sib = 2 * leaving * left[route.sex];
  const int last = problem_.sex_classes - 1;  // with one sex class, the second share is 0
  const std::array there{placement_.kinship_sums(route.to, 0),
                         placement_.kinship_sums(route.to, last)};
  const std::array here{placement_.kinship_sums(route.from, 0),
                        placement_.kinship_sums(route.from, last)};
  const auto& moves = data_.by_route[data_.route(route.from, route.to, route.sex)];
  list.resize(moves.size());
  std::size_t listed = 0;
  double least = kInfinity;
  for (const int move : moves) {
    const int c = data_.moves[move].klass;
    if (placement_.tally().at_home(c) == 0 || is_tabu(move)) continue;
    const double cost = 2 * (joining * (joined[0] * there[0][c] + joined[1] * there[1][c]) -
                             leaving * (left[0] * here[0][c] + left[1] * here[1][c])) +
                        per_self * problem_.self_kinship[c] + per_sib * problem_.sib_kinship[c];
    list[listed++] = {cost, move, c};
    least = std::min(least, cost);
  }
  list.resize(listed);
  return least;
}

void MoveReplacement::try_pairs(double base, double factor, double least_second) {
  auto& [firsts, seconds] = candidates_;
  const double least_rest = base + least_second - std::abs(factor) * problem_.largest;
  std::erase_if(firsts,
                [&](const Candidate& one) { return least_rest + one.cost >= best_objective_; });
  const auto end = firsts.begin() + std::min<std::ptrdiff_t>(options_->breadth, std::ssize(firsts));
  if (end != firsts.end()) std::nth_element(firsts.begin(), end, firsts.end());
  std::sort(firsts.begin(), end);
  for (auto first = firsts.begin(); first != end && least_rest + first->cost < best_objective_;
       ++first) {
    const double* row = placement_.kinships()[first->klass];
    for (const Candidate& second : seconds) {
      const double objective = base + first->cost + second.cost + factor * row[second.klass];
      if (objective >= best_objective_) continue;
      if (second.klass == first->klass && placement_.tally().at_home(second.klass) < 2) continue;
      consider({{first->move, second.move}, 2}, objective);
      row = placement_.kinships()[first->klass];  // the check may have pushed it out of a cache
    }
  }
}

void MoveReplacement::consider(const FewMoves& added, double objective) {
  if (objective >= best_objective_ || settled()) return;
  if (placement_.violation(added.list()) > options_->most_violation) return;
  best_objective_ = objective;
  best_ = added;
  found_ = true;
}

int MoveReplacement::swap_sites(int move, const ReplacementOptions& options) {
  options_ = &options;
  const int klass = data_.moves[move].klass;
  const int site = data_.to(move);
  const double objective = placement_.objective();
  auto& better = candidates_[0];
  better.clear();
  const auto swapped = [&](int other) {
    return std::array{data_.move_at[data_.place(data_.to(other), klass)],
                      data_.move_at[data_.place(site, data_.moves[other].klass)]};
  };
  for (const int other : placement_.tally().plan()) {
    const auto [its_class, its_site] = data_.moves[other];
    if (its_site == site || its_class == klass) continue;
    if (std::ranges::any_of(swapped(other), [&](int made) { return made < 0 || is_tabu(made); }))
      continue;
    const double rise = placement_.rise({{{klass, site, its_site}, {its_class, its_site, site}}});
    if (objective + rise < options.limit) better.push_back({rise, other, its_class});
  }
  if (!options.take_first) std::sort(better.begin(), better.end());
  for (const Candidate& other : better) {
    placement_.remove(move);
    placement_.remove(other.move);
    const auto added = swapped(other.move);
    const bool holds = placement_.violation(added) <= options.most_violation;
    for (const int made : holds ? added : std::array{move, other.move}) placement_.add(made);
    if (holds) return other.move;
  }
  return ExchangeData::kNoMove;
}

}  // namespace kinsplit
