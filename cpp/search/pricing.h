#pragma once

#include <span>
#include <vector>

#include "search/allocation.h"
#include "search/candidate_pool.h"

namespace kinsplit {

// One thread's check of plans against the classes outside a pool: the pricing step of column
// generation.
//
// Replacing c by e adds constant + price[e] - factor * B[c, e] to the objective. One product with K
// gives every price. B[c, e] is in c's neighbour list, or else is at most the list's `rest`. So
// each swap has a lower bound, with no row of B read. Only where that leaves many swaps in doubt,
// as it does when few animals move, is c's whole row fetched.
class Pricing {
 public:
  Pricing(const CandidatePool& pool, const Control& control);

  // How many plans are best checked together.
  static int batch_size(const ProblemData& whole);

  // Takes the products with K for these selections of the whole problem.
  void load(std::span<const Selection> plans);
  // The `count` outside classes that would add least to a loaded selection, whatever the rules.
  std::vector<int> cheapest(int plan, int count);

  // These two need a loaded plan that keeps the rules, with all of its classes in the pool.
  // Some outside classes that might improve on a loaded plan. If there are none, no outside class
  // does.
  std::vector<int> candidates(int plan);
  // The `count` outside classes that would lose least as substitutes, and as many again that are
  // spread evenly over the plan's animals, so that even the most valuable one has rivals.
  std::vector<int> runners_up(int plan, int count);

 private:
  struct Slot {
    int index;
    int klass;
    const NeighbourList* neighbours;
    double factor;
    double ceiling;  // a swap is of interest if price - factor * B is below this
  };

  template <class Visit>
  void for_each_kind_of_swap(int plan, const Visit& visit);
  void update_masks();
  void select(int plan);
  void count_conflicts(const Selection& members, const Selection& selection, int site);
  bool allowed(const Slot& slot, int entering, double kinship) const;
  void take(int klass);
  void look_at_neighbours(const Slot& slot, double least_price);
  void look_at_the_rest(std::span<const Slot> slots);

  const CandidatePool& pool_;
  const ProblemData& whole_;
  Allocation allocation_;
  std::span<const Selection> plans_;
  std::vector<double> sums_;  // [plan, site, sex class, class]
  std::vector<double> scratch_;
  std::vector<std::vector<double>> masks_;  // [site, sex class][class]: infinite if it cannot enter
  int masked_members_ = 0;
  std::vector<double> prices_;
  std::vector<double> conflicts_;  // by class: how many at the site are surely too close to it
  double sure_conflict_ = kInfinity;
  std::vector<int> cheap_;  // the classes whose price is low enough for some slot
  std::vector<int> found_;
};

}  // namespace kinsplit
