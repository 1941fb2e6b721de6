#pragma once

#include <vector>

#include "search/problem_data.h"
#include "search/row_cache.h"
#include "search/row_index.h"
#include "search/swap_filter.h"

namespace kinsplit {

inline constexpr int kFromSource = -1;

// The animal in `slot` changes places with one of class `entering`, which comes from `other_slot`
// at another site, or from the source.
struct Swap {
  int slot = 0;
  int entering = 0;
  int other_slot = kFromSource;
};

// What replacing an animal of class c by one of class e from the source adds to the objective:
// constant + price[e] - factor * B[c, e]. Prices depend only on the site and the two sex classes.
struct Replacement {
  double constant = 0;
  double factor = 0;
};

// A full selection, with the running sums that give any swap's effect in constant time.
class Allocation {
 public:
  Allocation(const ProblemData& problem, const Control& control, std::size_t cache_bytes);

  // False if the work was stopped first; the allocation is then of no use until the next reset.
  bool reset(const Selection& selection);
  // As reset, given the sums of the selection's rows of B by site and sex class. This reads no row,
  // so the allocation knows of no pair cap, and no swap may be applied to it.
  void reset_from_sums(const Selection& selection, const double* sums);
  void apply(const Swap& swap);

  const ProblemData& problem() const { return problem_; }
  const Selection& selection() const { return selection_; }
  const double* row(int klass) { return rows_[klass]; }
  bool in_source(int klass) const { return moved_[klass] < problem_.class_size[klass]; }

  double objective() const { return objective_; }
  // 0 exactly when every rule holds; otherwise a weighted measure of how far they are broken.
  double violation() const { return violation_; }
  // Makes the rules that are broken now count for more, to get a repair out of a local minimum.
  void raise_penalty_weights();

  // `kinship` is B between the two classes.
  double objective_change(const Swap& swap, double kinship) const;
  double violation_change(const Swap& swap, double kinship) const;

  // For an allocation that keeps the rules.
  SwapFilter filter(int slot) const;
  Replacement replacement(int slot, int entering_sex) const;
  // `mask` is 0 for each class that may enter, and infinite for the others.
  void write_prices(int site, int leaving_sex, int entering_sex, const double* mask,
                    double* prices) const;
  // By slot from `first_other` on: no more than the objective_change of a swap with that slot, but
  // for rounding. `row` is that of this slot's class.
  void write_site_swap_changes(int slot, int first_other, const double* row, double* changes) const;

 private:
  using Shares = std::array<double, kMaxSexClasses>;

  // For a group: an animal's summed kinship with those who moved, plus or minus the group's base.
  const double* kinship_sums(int group, int sex) const {
    return &kinship_sums_[offset(group, sex)];
  }
  std::size_t offset(int group, int sex) const {
    return static_cast<std::size_t>(group * problem_.sex_classes + sex) * problem_.classes();
  }

  void clear(const Selection& selection);
  void count(int klass, int site, int step);
  void shift(int klass, int site, int step);
  void replace(int leaving, int entering, int site);
  void update_sums(GroupSums& sums, int group, int klass, int step) const;
  Shares shares(const GroupSums& sums) const;
  Shares shares_after(int group, int leaving_sex, int entering_sex) const;
  double mean_kinship(const GroupSums& sums, const Shares& share) const;
  double mean_kinship_after(int group, int leaving, int entering, double kinship) const;
  double conflict_change(int site, int leaving, int entering, double kinship) const;
  double row_penalty(int row, double total) const;
  double source_penalty(double mean_kinship) const;
  void update_totals();

  const ProblemData& problem_;
  const Control& control_;
  RowCache rows_;
  RowIndex row_index_;
  Selection selection_;
  std::vector<int> moved_;
  std::vector<double> kinship_sums_;
  std::vector<GroupSums> group_sums_;
  std::vector<Shares> shares_;
  std::vector<double> mean_kinships_;
  std::vector<double> totals_;
  std::vector<std::vector<double>> conflicts_with_;  // [site][class], where the site has a pair cap
  double conflicts_ = 0;

  std::vector<double> row_unit_;  // one over the row's largest amount
  std::vector<double> row_penalty_weight_;
  double conflict_penalty_weight_ = 1;
  double source_penalty_weight_ = 1;

  double objective_ = 0;
  double violation_ = 0;
};

}  // namespace kinsplit
