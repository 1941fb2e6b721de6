#include "kinship/inbreeding.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

namespace kinsplit {
namespace {

constexpr int kDeep = 32;      // generations beyond which tracing ancestors may be the slower way
constexpr int kNarrow = 4096;  // the most rows that the frontier's table may have
constexpr double kManyCandidates = 16;
constexpr std::size_t kMostCohorts = 1024;
constexpr std::size_t kMostCohortEntries = std::size_t{1} << 25;

// Completes a node, given the kinship of its parents with each other.
void set_diagonals(const Pedigree& pedigree, int k, double between_parents, Diagonals& diagonals) {
  const Node& node = pedigree[k];
  const double inherited = node.sire_share * node.sire_share * diagonals.self_kinship[node.sire] +
                           node.dam_share * node.dam_share * diagonals.self_kinship[node.dam];
  if (!diagonals.variance_is_given) {
    diagonals.variance[k] = pedigree.is_uncertain_parent(k) ? 0 : 0.5 - inherited;
  }
  diagonals.self_kinship[k] =
      inherited + 2 * node.sire_share * node.dam_share * between_parents + diagonals.variance[k];
}

// A cohort is an uncertain parent with many candidates, such as all the sires of a year. Most of
// the pedigree is among its ancestors, so its kinship with every parent is worked out once, and the
// tracing of ancestors stops at it.
class Cohorts {
 public:
  explicit Cohorts(const Pedigree& pedigree)
      : pedigree_(pedigree), index_(pedigree.size() + 1, -1) {
    std::vector<double> candidates(pedigree.size() + 1, 1);
    std::vector<int> nodes;
    for (int k = 0; k < pedigree.size(); ++k) {
      const Node& node = pedigree[k];
      if (pedigree.is_uncertain_parent(k)) {
        candidates[k] = candidates[node.sire] + candidates[node.dam];
        continue;
      }
      for (const int parent : {node.sire, node.dam}) {
        if (candidates[parent] >= kManyCandidates) nodes.push_back(parent);
      }
    }
    std::sort(nodes.begin(), nodes.end(), [&](int a, int b) {
      return std::pair(-candidates[a], a) < std::pair(-candidates[b], b);
    });
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
    const std::size_t room = kMostCohortEntries / (pedigree.parent_count() + 1);
    columns_.resize(std::min({nodes.size(), kMostCohorts, room}));
    for (std::size_t c = 0; c < columns_.size(); ++c) index_[nodes[c]] = static_cast<int>(c);
  }

  bool contains(int node) const { return index_[node] >= 0; }

  // Once the cohort is complete. `parent` may be the unknown one.
  double kinship(int cohort, int parent) const {
    return columns_[index_[cohort]][std::min(parent, pedigree_.parent_count())];
  }

  // Needs the variances of the cohort's ancestors, and reads no others.
  void complete(int cohort, Diagonals& diagonals) {
    const int parents = pedigree_.parent_count();
    std::vector<double>& column = columns_[index_[cohort]];
    column.assign(parents + 1, 0);
    const auto at = [&](int node) -> double& { return column[std::min(node, parents)]; };
    column[cohort] = 1;
    for (int k = cohort; k >= 0; --k) {
      if (column[k] == 0) continue;
      const Node& node = pedigree_[k];
      at(node.sire) += node.sire_share * column[k];
      at(node.dam) += node.dam_share * column[k];
      column[k] *= diagonals.variance[k];
    }
    column[parents] = 0;
    for (int k = 0; k < parents; ++k) {
      const Node& node = pedigree_[k];
      column[k] += node.sire_share * at(node.sire) + node.dam_share * at(node.dam);
    }
    diagonals.self_kinship[cohort] = column[cohort];
  }

 private:
  const Pedigree& pedigree_;
  std::vector<int> index_;
  std::vector<std::vector<double>> columns_;
};

// The nodes whose diagonals are needed, in rounds that each depend only on those before.
struct Schedule {
  std::vector<int> order;  // by round, and then by sire
  std::vector<int> round;  // by node
};

Schedule schedule_of(const Pedigree& pedigree, const Cohorts& cohorts) {
  std::vector<char> needed(pedigree.size() + 1);
  for (int k = pedigree.size() - 1; k >= 0; --k) {
    if (!pedigree.is_uncertain_parent(k)) needed[k] = 1;
    if (needed[k] != 0 && !cohorts.contains(k))
      needed[pedigree[k].sire] = needed[pedigree[k].dam] = 1;
  }
  Schedule schedule{.order = {}, .round = std::vector<int>(pedigree.size() + 1, -1)};
  auto& round = schedule.round;
  for (int k = 0; k < pedigree.size(); ++k) {
    round[k] = std::max(round[pedigree[k].sire], round[pedigree[k].dam]) + needed[k];
    if (needed[k] != 0) schedule.order.push_back(k);
  }
  const auto rank = [&](int k) { return std::pair(round[k], pedigree[k].sire); };
  std::stable_sort(schedule.order.begin(), schedule.order.end(),
                   [&](int a, int b) { return rank(a) < rank(b); });
  return schedule;
}

// One sire's kinship with all his mates, from two passes over their ancestors alone (the indirect
// method of Sargolzaei, Iwaisaki and Colleau 2005). The passes cover the part of his genes that
// came through no cohort, and the cohorts' own kinships give the rest.
class IndirectMethod {
 public:
  IndirectMethod(const Pedigree& pedigree, const Cohorts& cohorts, Diagonals& diagonals)
      : pedigree_(pedigree),
        cohorts_(cohorts),
        diagonals_(diagonals),
        value_(pedigree.size() + 1),
        listed_(pedigree.size() + 1) {
    listed_[pedigree.unknown()] = 1;
  }

  void set_offspring_diagonals(std::span<const int> offspring) {
    const int sire = pedigree_[offspring.front()].sire;
    if (sire != pedigree_.unknown()) {
      list_ancestors(sire);
      value_[sire] = 1;
      for (auto k = ancestors_.rbegin(); k != ancestors_.rend(); ++k) {
        if (cohorts_.contains(*k)) {
          cohort_shares_.emplace_back(*k, value_[*k]);
          continue;
        }
        const Node& node = pedigree_[*k];
        value_[node.sire] += node.sire_share * value_[*k];
        value_[node.dam] += node.dam_share * value_[*k];
        value_[*k] *= diagonals_.variance[*k];
      }
      value_[pedigree_.unknown()] = 0;
      for (const int k : offspring) list_ancestors(pedigree_[k].dam);
      for (const int k : ancestors_) {
        const Node& node = pedigree_[k];
        if (cohorts_.contains(k)) {
          value_[k] = cohorts_.kinship(k, sire) - through_cohorts(k);
        } else {
          value_[k] += node.sire_share * value_[node.sire] + node.dam_share * value_[node.dam];
        }
      }
    }
    for (const int k : offspring) {
      const int dam = pedigree_[k].dam;
      set_diagonals(pedigree_, k, value_[dam] + through_cohorts(dam), diagonals_);
    }
    for (const int k : ancestors_) {
      value_[k] = 0;
      listed_[k] = 0;
    }
    ancestors_.clear();
    cohort_shares_.clear();
  }

 private:
  // The part of the sire's kinship with a parent that is due to the genes he has from cohorts.
  double through_cohorts(int parent) const {
    double sum = 0;
    for (const auto& [cohort, share] : cohort_shares_)
      sum += share * cohorts_.kinship(cohort, parent);
    return sum;
  }

  // Appends a node and its ancestors that are not yet listed, parents first.
  void list_ancestors(int start) {
    if (listed_[start] == 0) path_.push_back(start);
    while (!path_.empty()) {
      const int k = path_.back();
      const Node& node = pedigree_[k];
      const bool traced = !cohorts_.contains(k);
      if (traced && listed_[node.sire] == 0) {
        path_.push_back(node.sire);
      } else if (traced && listed_[node.dam] == 0) {
        path_.push_back(node.dam);
      } else {
        listed_[k] = 1;
        ancestors_.push_back(k);
        path_.pop_back();
      }
    }
  }

  const Pedigree& pedigree_;
  const Cohorts& cohorts_;
  Diagonals& diagonals_;
  std::vector<std::pair<int, double>> cohort_shares_;
  std::vector<double> value_;
  std::vector<char> listed_;
  std::vector<int> ancestors_;
  std::vector<int> path_;
};

void trace_ancestors(const Pedigree& pedigree, const Schedule& schedule, Cohorts& cohorts,
                     Diagonals& diagonals, Control& control) {
  const std::span<const int> order = schedule.order;
  const auto& round = schedule.round;
  control.advance(pedigree.size() - static_cast<std::int64_t>(order.size()));
  for (std::size_t end = 0; end < order.size() && !control.stopped();) {
    const int current = round[order[end]];
    std::vector<std::span<const int>> families;
    while (end < order.size() && round[order[end]] == current) {
      const std::size_t first = end++;
      while (end < order.size() && round[order[end]] == current &&
             !cohorts.contains(order[first]) && !cohorts.contains(order[end]) &&
             pedigree[order[end]].sire == pedigree[order[first]].sire) {
        ++end;
      }
      families.push_back(order.subspan(first, end - first));
    }
    control.parallel_for(static_cast<std::int64_t>(families.size()), [&] {
      return
          [&, method = IndirectMethod(pedigree, cohorts, diagonals)](std::size_t family) mutable {
            if (const int first = families[family].front(); cohorts.contains(first)) {
              cohorts.complete(first, diagonals);
            } else {
              method.set_offspring_diagonals(families[family]);
            }
            control.advance(static_cast<std::int64_t>(families[family].size()));
          };
    });
  }
}

// The frontier is the nodes that still have offspring to come. Each holds a row of a table
// meanwhile; row 0 is the unknown parent's. A founder gets its row only when its first offspring
// needs it.
struct Frontier {
  std::vector<int> order;
  std::vector<int> row;
  int rows = 1;
};

std::optional<Frontier> narrow_frontier(const Pedigree& pedigree) {
  std::vector<int> order(pedigree.size());
  std::iota(order.begin(), order.end(), 0);
  const auto rank = [&](int k) { return std::pair(pedigree.generation()[k], pedigree[k].sire); };
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return rank(a) < rank(b); });

  std::vector<int> to_come(pedigree.size() + 1);
  for (const int k : order) {
    ++to_come[pedigree[k].sire];
    ++to_come[pedigree[k].dam];
  }
  Frontier frontier{.order = {}, .row = std::vector<int>(pedigree.size() + 1, -1)};
  frontier.row[pedigree.unknown()] = 0;
  std::vector<int> vacant;
  const auto enter = [&](int k) {
    if (vacant.empty()) vacant.push_back(frontier.rows++);
    frontier.row[k] = vacant.back();
    frontier.order.push_back(k);
    if (to_come[k] > 0) vacant.pop_back();
  };
  for (const int k : order) {
    if (pedigree.generation()[k] == 0 && to_come[k] > 0) continue;
    const auto parents = {pedigree[k].sire, pedigree[k].dam};
    for (const int parent : parents) {
      if (frontier.row[parent] < 0) enter(parent);
    }
    enter(k);
    for (const int parent : parents) {
      if (parent != pedigree.unknown() && --to_come[parent] == 0) {
        vacant.push_back(frontier.row[parent]);
      }
    }
    if (frontier.rows > kNarrow) return std::nullopt;
  }
  return frontier;
}

// The tabular method on the frontier alone: its time is linear in the number of generations.
void tabulate(const Pedigree& pedigree, const Frontier& frontier, Diagonals& diagonals,
              Control& control) {
  const std::size_t rows = frontier.rows;
  std::vector<double> table(rows * rows);
  for (const int k : frontier.order) {
    if (control.stopped()) return;
    const Node& node = pedigree[k];
    const double* sire = &table[frontier.row[node.sire] * rows];
    const double* dam = &table[frontier.row[node.dam] * rows];
    set_diagonals(pedigree, k, sire[frontier.row[node.dam]], diagonals);
    control.advance(1);
    if (k >= pedigree.parent_count()) continue;
    const std::size_t own = frontier.row[k];
    for (std::size_t j = 0; j < rows; ++j) {
      table[own * rows + j] = node.sire_share * sire[j] + node.dam_share * dam[j];
    }
    for (std::size_t j = 0; j < rows; ++j) table[j * rows + own] = table[own * rows + j];
    table[own * rows + own] = diagonals.self_kinship[k];
  }
}

void complete(const Pedigree& pedigree, Diagonals& diagonals, Control& control) {
  Cohorts cohorts(pedigree);
  const Schedule schedule = schedule_of(pedigree, cohorts);

  const bool deep = !schedule.order.empty() && schedule.round[schedule.order.back()] > kDeep;
  if (const auto frontier = deep ? narrow_frontier(pedigree) : std::nullopt) {
    tabulate(pedigree, *frontier, diagonals, control);
  } else {
    trace_ancestors(pedigree, schedule, cohorts, diagonals, control);
  }
}

}  // namespace

Diagonals find_diagonals(const Pedigree& pedigree, Control& control) {
  const std::vector<double> zeros(pedigree.size() + 1);
  Diagonals diagonals{.self_kinship = zeros, .variance = zeros};
  complete(pedigree, diagonals, control);
  return diagonals;
}

std::vector<double> self_kinships_under(const Pedigree& pedigree, std::vector<double> variance,
                                        Control& control) {
  variance.resize(pedigree.size() + 1);
  Diagonals diagonals{.self_kinship = std::vector<double>(variance.size()),
                      .variance = std::move(variance),
                      .variance_is_given = true};
  complete(pedigree, diagonals, control);
  return std::move(diagonals.self_kinship);
}

}  // namespace kinsplit
