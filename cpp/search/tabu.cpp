#include "search/tabu.h"

#include <algorithm>
#include <memory>
#include <mutex>

#include "search/shortlist.h"
#include "search/tabu_chain.h"

namespace kinsplit {
namespace {

constexpr std::int64_t kMostChains = 16;  // in one shortlist

// Shares the moves out among chains. With `go_on`, every other chain starts from `feasible`.
Answer run_chains(const Transfer& transfer, const Seats& feasible, bool go_on, std::int64_t moves,
                  std::uint64_t seed, Control& control) {
  const std::int64_t chains = (moves - 1) / TabuChain::length_for(transfer) + 1;
  Answer best;
  std::mutex guard;
  control.share(chains, [&] {
    return [&, chain = std::make_unique<TabuChain>(transfer, control)](std::int64_t number) {
      const std::int64_t share = moves / chains + (number < moves % chains ? 1 : 0);
      const bool afresh = !go_on || number % 2 == 1;
      const Answer found = chain->run(feasible, afresh, share, Random(seed, number));
      const std::scoped_lock lock(guard);
      best.consider(found.seats, found.objective, number);
    };
  });
  return best;
}

// Descents in the whole problem take turns with chains in a shortlist. That is drawn around the
// best plan and a new local optimum, or the search would never leave the first plan's surroundings.
Answer run_in_shortlists(const Transfer& transfer, const Seats& feasible, std::int64_t moves,
                         std::uint64_t seed, Control& control) {
  LocalSearch search(transfer, control, transfer.spare_bytes / 2);  // half is for the shortlist
  Random random(seed, 0);
  Answer best;
  std::vector<double> costs(transfer.classes(), kInfinity);
  const auto descend = [&] {
    search.descend();
    best.consider(search.allocation().seats(), search.allocation().objective(), 0);
    for (int seat = 0; seat < transfer.seats() && moves > 0 && !control.stopped(); ++seat) {
      search.neighbourhood().lower_entry_costs(seat, costs);
    }
  };
  for (std::int64_t chains = 2; moves > 0; chains = std::min(2 * chains, kMostChains)) {
    if (!search.start(feasible, random)) break;
    descend();
    if (control.stopped()) break;
    const Shortlist shortlist(transfer, best.seats, costs, control);
    const std::int64_t now = std::min(moves, chains * TabuChain::length_for(transfer));
    moves -= now;
    const Answer found = run_chains(shortlist.transfer(), shortlist.from_whole(best.seats), true,
                                    now, random.next(), control);
    best.consider(shortlist.to_whole(found.seats), found.objective, 0);
    if (!search.neighbourhood().reset(best.seats)) break;
    std::ranges::fill(costs, kInfinity);
    descend();
  }
  return best;
}

}  // namespace

Answer tabu_search(const Transfer& transfer, const Seats& feasible, std::int64_t iterations,
                   std::uint64_t seed, Control& control) {
  return Shortlist::length_for(transfer) > 0
             ? run_in_shortlists(transfer, feasible, iterations, seed, control)
             : run_chains(transfer, feasible, false, iterations, seed, control);
}

}  // namespace kinsplit
