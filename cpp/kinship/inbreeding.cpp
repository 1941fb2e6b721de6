#include "kinship/inbreeding.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

namespace kinsplit {
namespace {

constexpr int kDeep = 32;      // generations beyond which tracing ancestors may be the slower way
constexpr int kNarrow = 4096;  // the most rows that the frontier's table may have

// Completes a node, given the kinship of its parents with each other.
void set_diagonals(const Pedigree& pedigree, int k, double between_parents, Diagonals& diagonals) {
  const Node& node = pedigree[k];
  const double inherited = node.sire_share * node.sire_share * diagonals.self_kinship[node.sire] +
                           node.dam_share * node.dam_share * diagonals.self_kinship[node.dam];
  diagonals.variance[k] = pedigree.is_uncertain_parent(k) ? 0 : 0.5 - inherited;
  diagonals.self_kinship[k] =
      inherited + 2 * node.sire_share * node.dam_share * between_parents + diagonals.variance[k];
}

// One sire's kinship with all his mates, from two passes over their ancestors alone (the indirect
// method of Sargolzaei, Iwaisaki and Colleau 2005).
class IndirectMethod {
 public:
  IndirectMethod(const Pedigree& pedigree, Diagonals& diagonals)
      : pedigree_(pedigree),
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
        const Node& node = pedigree_[*k];
        value_[node.sire] += node.sire_share * value_[*k];
        value_[node.dam] += node.dam_share * value_[*k];
        value_[*k] *= diagonals_.variance[*k];
      }
      value_[pedigree_.unknown()] = 0;
      for (const int k : offspring) list_ancestors(pedigree_[k].dam);
      for (const int k : ancestors_) {
        const Node& node = pedigree_[k];
        value_[k] += node.sire_share * value_[node.sire] + node.dam_share * value_[node.dam];
      }
    }
    for (const int k : offspring) set_diagonals(pedigree_, k, value_[pedigree_[k].dam], diagonals_);
    for (const int k : ancestors_) {
      value_[k] = 0;
      listed_[k] = 0;
    }
    ancestors_.clear();
  }

 private:
  // Appends a node and its ancestors that are not yet listed, parents first.
  void list_ancestors(int start) {
    if (listed_[start] == 0) path_.push_back(start);
    while (!path_.empty()) {
      const int k = path_.back();
      const Node& node = pedigree_[k];
      if (listed_[node.sire] == 0) {
        path_.push_back(node.sire);
      } else if (listed_[node.dam] == 0) {
        path_.push_back(node.dam);
      } else {
        listed_[k] = 1;
        ancestors_.push_back(k);
        path_.pop_back();
      }
    }
  }

  const Pedigree& pedigree_;
  Diagonals& diagonals_;
  std::vector<double> value_;
  std::vector<char> listed_;
  std::vector<int> ancestors_;
  std::vector<int> path_;
};

void trace_ancestors(const Pedigree& pedigree, std::span<const int> order, Diagonals& diagonals,
                     Control& control) {
  const auto& generation = pedigree.generation();
  for (std::size_t end = 0; end < order.size() && !control.stopped();) {
    const int current = generation[order[end]];
    std::vector<std::span<const int>> families;
    while (end < order.size() && generation[order[end]] == current) {
      const std::size_t first = end++;
      while (end < order.size() && generation[order[end]] == current &&
             pedigree[order[end]].sire == pedigree[order[first]].sire) {
        ++end;
      }
      families.push_back(order.subspan(first, end - first));
    }
    control.parallel_for(static_cast<std::int64_t>(families.size()), [&] {
      return [&, method = IndirectMethod(pedigree, diagonals)](std::size_t family) mutable {
        method.set_offspring_diagonals(families[family]);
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

std::optional<Frontier> narrow_frontier(const Pedigree& pedigree, std::span<const int> order) {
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

}  // namespace

Diagonals find_diagonals(const Pedigree& pedigree, Control& control) {
  const std::vector<double> zeros(pedigree.size() + 1);
  Diagonals diagonals{zeros, zeros};
  std::vector<int> order(pedigree.size());
  std::iota(order.begin(), order.end(), 0);
  const auto rank = [&](int k) { return std::pair(pedigree.generation()[k], pedigree[k].sire); };
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return rank(a) < rank(b); });

  const bool deep = !order.empty() && pedigree.generation()[order.back()] > kDeep;
  if (const auto frontier = deep ? narrow_frontier(pedigree, order) : std::nullopt) {
    tabulate(pedigree, *frontier, diagonals, control);
  } else {
    trace_ancestors(pedigree, order, diagonals, control);
  }
  return diagonals;
}

}  // namespace kinsplit
