#pragma once

#include <vector>

#include "search/row_cache.h"
#include "search/transfer.h"

namespace kinsplit {

inline constexpr int kFromSource = -1;

// The animal in `seat` changes places with one of class `entering`, which comes from `other_seat`
// at another site, or from the source.
struct Swap {
  int seat = 0;
  int entering = 0;
  int other_seat = kFromSource;
};

// What replacing an animal of class c by one of class e from the source adds to the objective:
// constant + price[e] - factor * B[c, e]. Prices depend only on the site and the two kinds.
struct Replacement {
  double constant = 0;
  double factor = 0;
};

// A full set of seats, with the running sums that give any swap's effect in constant time.
class Allocation {
 public:
  Allocation(const Transfer& transfer, const Control& control, std::size_t cache_bytes);

  // False if the work was stopped first; the allocation is then of no use until the next reset.
  bool reset(const Seats& seats);
  void apply(const Swap& swap);

  const Transfer& transfer() const { return transfer_; }
  const Seats& seats() const { return seats_; }
  const double* row(int klass) { return rows_[klass]; }
  bool in_source(int klass) const { return moved_[klass] < transfer_.size[klass]; }

  double objective() const { return objective_; }
  // 0 exactly when every rule holds; otherwise a weighted measure of how far they are broken.
  double violation() const { return violation_; }
  // Makes the rules that are broken now count for more, to get a repair out of a dead end.
  void stress_broken_rules();

  // `kinship` is B between the two classes.
  double objective_change(const Swap& swap, double kinship) const;
  double violation_change(const Swap& swap, double kinship) const;

  Replacement replacement(int seat, int entering_kind) const;
  // `closed` is 0 for each class that may enter, and infinite for the others.
  void write_prices(int site, int leaving_kind, int entering_kind, const double* closed,
                    double* prices) const;

 private:
  using Shares = std::array<double, kMostKinds>;

  // G of a group: an animal's summed kinship with those who moved, plus or minus the group's base.
  const double* pull(int group, int kind) const { return &pull_[offset(group, kind)]; }
  std::size_t offset(int group, int kind) const {
    return static_cast<std::size_t>(group * transfer_.kinds + kind) * transfer_.classes();
  }

  void shift(int klass, int site, int step);
  void count_in(Tally& tally, int group, int klass, int step) const;
  Shares shares(const Tally& tally) const;
  Shares shares_after(int group, int leaving_kind, int entering_kind) const;
  double mean_kinship(const Tally& tally, const Shares& share) const;
  double mean_kinship_after(int group, int leaving, int entering, double kinship) const;
  int clash_change(int site, int leaving, int entering, double kinship) const;
  double row_penalty(int row, double total) const;
  double source_penalty(double mean_kinship) const;
  void sum_up();

  const Transfer& transfer_;
  const Control& control_;
  RowCache rows_;
  Seats seats_;
  std::vector<int> moved_;
  std::vector<double> pull_;
  std::vector<Tally> tallies_;
  std::vector<Shares> shares_;
  std::vector<double> mean_kinships_;
  std::vector<double> totals_;
  std::vector<std::vector<int>> clashes_with_;  // [site][class], where the site has a pair cap
  int clashes_ = 0;

  std::vector<double> row_unit_;  // one over the row's largest amount
  std::vector<double> row_stress_;
  double clash_stress_ = 1;
  double source_stress_ = 1;

  double objective_ = 0;
  double violation_ = 0;
};

}  // namespace kinsplit
