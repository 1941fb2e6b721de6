#include "search/local_search.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace kinsplit {
namespace {

constexpr int kMaxBreakouts = 20;  // from local minima, before a repair gives up
constexpr int kDraws = 20;         // of a random swap, before giving up on it
constexpr double kLeastRepair = 1e-6;

}  // namespace

LocalSearch::LocalSearch(const ProblemData& problem, const Control& control,
                         std::size_t cache_bytes)
    : problem_(problem),
      control_(control),
      allocation_(problem, control, cache_bytes),
      neighbourhood_(allocation_) {}

void LocalSearch::apply(const Swap& swap) {
  undo_.push_back({swap.slot, allocation_.selection()[swap.slot], swap.other_slot});
  neighbourhood_.apply(swap);
}

bool LocalSearch::start_at_random(Random& random) {
  std::vector<int> animals;
  for (int klass = 0; klass < problem_.classes(); ++klass) {
    animals.insert(animals.end(), problem_.class_size[klass], klass);
  }
  // The sites with the fewest candidates draw first, or the others might take them all.
  std::vector<int> candidates(problem_.sites());
  for (int site = 0; site < problem_.sites(); ++site) {
    for (const int klass : animals) candidates[site] += problem_.may_go(klass, site) ? 1 : 0;
  }
  std::vector<int> order(problem_.slots());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int s) { return candidates[problem_.site_of_slot[s]]; });

  Selection selection(problem_.slots());
  for (const int slot : order) {
    // Animals that this site cannot take are set aside at the front.
    for (int refused = 0;; ++refused) {
      const int left = static_cast<int>(animals.size()) - refused;
      if (left == 0) return false;
      int& drawn = animals[refused + random.below(left)];
      if (problem_.may_go(drawn, problem_.site_of_slot[slot])) {
        selection[slot] = std::exchange(drawn, animals.back());
        animals.pop_back();
        break;
      }
      std::swap(drawn, animals[refused]);
    }
  }
  undo_.clear();
  if (!neighbourhood_.reset(selection)) return false;
  repair_at_random(random);
  return repair(kMaxBreakouts);
}

// Most faults of a random plan give way to random swaps, which cost far less than scans.
void LocalSearch::repair_at_random(Random& random) {
  const int patience = kDraws * problem_.slots();
  for (int idle = 0; idle < patience && allocation_.violation() > 0 && !control_.stopped();
       ++idle) {
    Swap swap;
    if (!random_swap(random, swap)) continue;
    const double kinship = allocation_.row(allocation_.selection()[swap.slot])[swap.entering];
    if (allocation_.violation_change(swap, kinship) > -kLeastRepair) continue;
    neighbourhood_.apply(swap);
    idle = 0;
  }
}

bool LocalSearch::start(const Selection& feasible, Random& random) {
  if (start_at_random(random)) return true;
  if (!neighbourhood_.reset(feasible)) return false;
  for (int step = 0; step < kDraws * problem_.slots() && !control_.stopped(); ++step) {
    Swap swap;
    if (!random_swap(random, swap)) continue;
    const double kinship = allocation_.row(allocation_.selection()[swap.slot])[swap.entering];
    if (allocation_.violation_change(swap, kinship) <= 0) neighbourhood_.apply(swap);
  }
  return true;
}

// Visits the slots in a cycle until a whole round finds no move that `accept` takes.
template <class Accept>
void LocalSearch::cycle(const Accept& accept) {
  const int slots = problem_.slots();
  for (int slot = 0, idle = 0; idle < slots && !control_.stopped(); slot = (slot + 1) % slots) {
    idle = accept(slot) ? 0 : idle + 1;
  }
}

bool LocalSearch::repair(int max_breakouts) {
  for (int breakout = 0; breakout <= max_breakouts && allocation_.violation() > 0; ++breakout) {
    if (breakout > 0) allocation_.raise_penalty_weights();
    cycle([&](int slot) {
      if (allocation_.violation() == 0) return false;
      Move best{.violation = -kLeastRepair, .objective = -kInfinity};
      neighbourhood_.improve(slot, best);
      if (best.found()) apply(best.swap);
      return best.found();
    });
  }
  return allocation_.violation() == 0;
}

void LocalSearch::descend() {
  do {
    cycle([&](int slot) {
      Move best{.objective = -problem_.least_gain};
      neighbourhood_.improve(slot, best);
      if (best.found()) neighbourhood_.apply(best.swap);
      return best.found();
    });
  } while (improve_companions());
}

void LocalSearch::descend_by_simple_swaps() {
  cycle([&](int slot) {
    const int klass = allocation_.selection()[slot];
    Move best{.objective = -problem_.least_gain};
    neighbourhood_.improve_from_source(slot, problem_.sex_class[klass], allocation_.row(klass),
                                       best);
    if (best.found()) neighbourhood_.apply(best.swap);
    return best.found();
  });
}

bool LocalSearch::take_first_improvement() {
  for (int slot = 0; slot < problem_.slots() && !control_.stopped(); ++slot) {
    if (const Move move = neighbourhood_.first_better(slot, problem_.least_gain); move.found()) {
      neighbourhood_.apply(move.swap);
      return true;
    }
  }
  return improve_companions();
}

bool LocalSearch::random_swap(Random& random, Swap& swap) const {
  const Selection& selection = allocation_.selection();
  for (int draw = 0; draw < kDraws; ++draw) {
    swap = {random.below(problem_.slots()), random.below(problem_.classes())};
    const int site = problem_.site_of_slot[swap.slot];
    if (!problem_.may_go(swap.entering, site) || swap.entering == selection[swap.slot]) continue;
    if (allocation_.in_source(swap.entering)) return true;
    swap.other_slot = slot_of(swap.entering);
    const int other_site = problem_.site_of_slot[swap.other_slot];
    if (other_site != site && problem_.may_go(selection[swap.slot], other_site)) return true;
  }
  return false;
}

bool LocalSearch::perturb(int strength, Random& random) {
  undo_.clear();
  for (int step = 0; step < strength && !control_.stopped(); ++step) {
    if (Swap swap; random_swap(random, swap)) apply(swap);
  }
  if (const int groups = static_cast<int>(problem_.companions.size()); groups > 0) {
    // Drawn apart, since compilers evaluate a call's arguments in different orders.
    const int destination = random.below(problem_.sites() + 1);
    shift_companions(problem_.companions[random.below(groups)], destination);
  }
  return repair(kMaxBreakouts);
}

int LocalSearch::slot_of(int klass) const {
  const Selection& selection = allocation_.selection();
  const auto slot = std::ranges::find(selection, klass);
  return slot == selection.end() ? kFromSource : static_cast<int>(slot - selection.begin());
}

// Takes each companion to `group` (a site, or the source) in exchange for whoever suits best, then
// repairs what that broke while they are kept there. False if the rules do not hold in the end.
bool LocalSearch::shift_companions(const std::vector<int>& companions, int group) {
  for (const int klass : companions) neighbourhood_.forbid(klass, true);
  const auto fix_arrivals = [&](bool fixed) {
    for (const int klass : companions) {
      const int slot = slot_of(klass);
      if (slot != kFromSource && problem_.site_of_slot[slot] == group) {
        neighbourhood_.fix(slot, fixed);
      }
    }
  };
  for (const int klass : companions) {
    fix_arrivals(true);
    const int from = slot_of(klass);
    if (group == (from == kFromSource ? problem_.source() : problem_.site_of_slot[from])) continue;
    Move best{.violation = kInfinity};
    if (group == problem_.source()) {
      neighbourhood_.improve(from, best, problem_.slots());
    } else {
      const double* row = allocation_.row(klass);
      for (int slot = 0; slot < problem_.slots(); ++slot) {
        if (problem_.site_of_slot[slot] != group) continue;
        neighbourhood_.consider({slot, klass, from}, row[allocation_.selection()[slot]], best);
      }
    }
    if (best.found()) apply(best.swap);
  }
  fix_arrivals(true);
  const bool repaired = repair(0);
  fix_arrivals(false);
  for (const int klass : companions) neighbourhood_.forbid(klass, false);
  return repaired;
}

bool LocalSearch::improve_companions() {
  bool improved = false;
  for (const auto& companions : problem_.companions) {
    for (int group = 0; group <= problem_.source() && !control_.stopped(); ++group) {
      const double before = allocation_.objective();
      undo_.clear();
      if (shift_companions(companions, group) &&
          allocation_.objective() < before - problem_.least_gain) {
        improved = true;
        continue;
      }
      for (auto swap = undo_.rbegin(); swap != undo_.rend(); ++swap) neighbourhood_.apply(*swap);
    }
  }
  return improved;
}

}  // namespace kinsplit
