#include "search/tabu_chain.h"

#include <algorithm>
#include <numeric>

namespace kinsplit {
namespace {

struct TabuEntry {
  std::int64_t move;
  int index;
};

template <class Lift>
void expire(std::vector<TabuEntry>& tabu_list, std::int64_t move, const Lift& lift) {
  std::erase_if(tabu_list, [&](TabuEntry entry) {
    if (entry.move <= move) lift(entry.index);
    return entry.move <= move;
  });
}

int left_in_source(const ProblemData& problem) {
  return std::reduce(problem.class_size.begin(), problem.class_size.end()) - problem.slots();
}

}  // namespace

std::int64_t TabuChain::length_for(const ProblemData& problem) {
  return 2000 + std::int64_t{200} * problem.slots();
}

TabuChain::TabuChain(const ProblemData& problem, Control& control)
    : problem_(problem),
      control_(control),
      search_(problem, control, problem.spare_bytes / control.threads()),
      // Tenures near the number of slots, or of those who stay, would leave no move to make.
      max_slot_tenure_(std::min(problem.slots() / 3, 6)),
      max_class_tenure_(std::min({left_in_source(problem) / 3, problem.classes() / 3, 20})),
      max_perturbation_(std::clamp(problem.slots() / 3, 2, 30)),
      patience_(100 + problem.slots() / 2),
      slots_per_move_(std::min(std::max(5000 / problem.classes(), 4), problem.slots())) {}

SearchResult TabuChain::run(const Selection& feasible, bool random_start, std::int64_t moves,
                            Random random) {
  SearchResult best;
  moves_left_ = moves;
  if (!(random_start ? search_.start(feasible, random) : search_.neighbourhood().reset(feasible))) {
    return best;
  }
  while (true) {
    search_.descend();
    keep(best);
    const SearchResult found = explore(random);
    best.consider(found.selection, found.objective, 0);
    // Starting afresh also clears the rounding that swaps leave in the running sums.
    if (!search_.neighbourhood().reset(best.selection)) break;
    if (moves_left_ <= 0) {
      search_.descend();
      keep(best);
      break;
    }
    if (!search_.perturb(1 + random.below(max_perturbation_), random) &&
        !search_.start(best.selection, random)) {
      break;
    }
  }
  return best;
}

bool TabuChain::keep(SearchResult& best) const {
  const Allocation& allocation = search_.allocation();
  if (allocation.objective() >= best.objective - problem_.least_gain) return false;
  best.consider(allocation.selection(), allocation.objective(), 0);
  control_.record(best.objective);
  return true;
}

// The best move that is not tabu, good or bad. Where slots are many, of the next few only.
Move TabuChain::next_move() {
  Move chosen;
  const bool all_slots = slots_per_move_ == problem_.slots();
  for (int scanned = 0; scanned < slots_per_move_; ++scanned) {
    search_.neighbourhood().improve(next_slot_, chosen, all_slots ? next_slot_ : 0);
    next_slot_ = (next_slot_ + 1) % problem_.slots();
  }
  return chosen;
}

// Makes moves until that has long brought nothing.
SearchResult TabuChain::explore(Random& random) {
  Neighbourhood& neighbourhood = search_.neighbourhood();
  std::vector<TabuEntry> tabu_slots;
  std::vector<TabuEntry> tabu_classes;
  SearchResult best;
  keep(best);
  next_slot_ = 0;
  std::int64_t move = 0;
  for (int idle = 0; idle < patience_ && move < moves_left_ && !control_.stopped(); ++move) {
    expire(tabu_slots, move, [&](int slot) { neighbourhood.fix(slot, false); });
    expire(tabu_classes, move, [&](int klass) { neighbourhood.forbid(klass, false); });
    const Move chosen = next_move();
    ++idle;
    if (!chosen.found()) continue;

    const Swap& swap = chosen.swap;
    const int leaving = search_.allocation().selection()[swap.slot];
    neighbourhood.apply(swap);
    const auto fix = [&](int slot, int least) {
      neighbourhood.fix(slot, true);
      tabu_slots.push_back({move + 1 + least + random.below(max_slot_tenure_ + 1), slot});
    };
    if (swap.other_slot == kFromSource) {
      fix(swap.slot, 0);
      neighbourhood.forbid(leaving, true);
      tabu_classes.push_back({move + 2 + random.below(max_class_tenure_ + 1), leaving});
    } else {
      fix(swap.slot, 1);
      fix(swap.other_slot, 1);
    }
    if (keep(best)) idle = 0;
  }
  moves_left_ -= move;
  control_.advance(move);
  return best;
}

}  // namespace kinsplit
