#include "kinship/pedigree.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <tuple>

namespace kinsplit {
namespace {

constexpr int kUnseen = -2;
constexpr int kOpen = -1;

// The generation of each living animal and ancestor, and kUnseen for the rest. The stack is
// explicit, since a pedigree may be deeper than the call stack.
std::vector<int> generations(std::span<const int> sire, std::span<const int> dam,
                             std::span<const int> living) {
  std::vector<int> generation(sire.size(), kUnseen);
  std::vector<int> path;
  for (const int animal : living) {
    if (generation[animal] == kUnseen) path.push_back(animal);
    while (!path.empty()) {
      const int node = path.back();
      generation[node] = kOpen;
      int unseen = -1;
      int deepest = -1;
      for (const int parent : {sire[node], dam[node]}) {
        if (parent < 0) continue;
        if (generation[parent] == kOpen) throw std::invalid_argument("the pedigree has a loop");
        if (generation[parent] == kUnseen) unseen = parent;
        deepest = std::max(deepest, generation[parent]);
      }
      if (unseen >= 0) {
        path.push_back(unseen);
      } else {
        generation[node] = deepest + 1;
        path.pop_back();
      }
    }
  }
  return generation;
}

double share(double plain, bool squared) { return squared ? plain * plain : plain; }

}  // namespace

Pedigree::Pedigree(std::span<const int> sire, std::span<const int> dam,
                   std::span<const double> blend, std::span<const int> living) {
  const int given = static_cast<int>(sire.size());
  const auto within = [&](std::span<const int> nodes, int least) {
    return std::all_of(nodes.begin(), nodes.end(), [&](int k) { return least <= k && k < given; });
  };
  if (dam.size() != sire.size() || blend.size() != sire.size() || !within(sire, -1) ||
      !within(dam, -1) || !within(living, 0)) {
    throw std::invalid_argument("the pedigree's arrays do not agree");
  }

  const std::vector<int> generation = generations(sire, dam, living);
  std::vector<char> childless(given, 1);
  for (int k = 0; k < given; ++k) {
    if (generation[k] == kUnseen) continue;
    position_.push_back(k);
    for (const int parent : {sire[k], dam[k]}) {
      if (parent >= 0) childless[parent] = 0;
    }
  }
  // Sibs sit together, so that a pass finds their parents in the cache.
  const auto rank = [&](int k) { return std::tuple(childless[k], generation[k], sire[k], k); };
  std::sort(position_.begin(), position_.end(), [&](int a, int b) { return rank(a) < rank(b); });

  const int kept = static_cast<int>(position_.size());
  std::vector<int> node_of(given);
  for (int node = 0; node < kept; ++node) node_of[position_[node]] = node;
  const auto parent_node = [&](int k) { return k < 0 ? kept : node_of[k]; };
  for (const int k : position_) {
    const bool is_uncertain_parent = !std::isnan(blend[k]);
    const double sire_share = is_uncertain_parent ? blend[k] : 0.5;
    nodes_.push_back({parent_node(sire[k]), parent_node(dam[k]), sire_share, 1 - sire_share});
    is_uncertain_parent_.push_back(static_cast<char>(is_uncertain_parent));
    generation_.push_back(generation[k]);
    parent_count_ += 1 - childless[k];
  }
  for (const int k : living) living_.push_back(node_of[k]);
}

void Pedigree::pass_down(double* values, bool squared) const {
  for (int k = 0; k < size(); ++k) {
    const Node& node = nodes_[k];
    if (node.sire != unknown()) values[k] += share(node.sire_share, squared) * values[node.sire];
    if (node.dam != unknown()) values[k] += share(node.dam_share, squared) * values[node.dam];
  }
}

void Pedigree::pass_up(double* values, bool squared) const {
  for (int k = size() - 1; k >= 0; --k) {
    const Node& node = nodes_[k];
    if (node.sire != unknown()) values[node.sire] += share(node.sire_share, squared) * values[k];
    if (node.dam != unknown()) values[node.dam] += share(node.dam_share, squared) * values[k];
  }
}

}  // namespace kinsplit
