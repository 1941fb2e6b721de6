#pragma once

#include <array>
#include <span>
#include <vector>

#include "exchange/tally.h"

namespace kinsplit {

// By sex class, the weight of one animal in a group's mean kinship.
using Shares = std::array<double, kMaxSexClasses>;
Shares shares_for(const std::array<int, kMaxSexClasses>& counts);

// [group, sex class, class]: the sum of B's entries between a class and a group, before any move.
std::vector<double> first_kinship_sums(const ExchangeData& data);

// An animal of this class goes from one group to another.
struct Shift {
  int klass = 0;
  int from = 0;
  int to = 0;
};

// Where every animal is, with the running sums that give the effect of further moves.
class Placement {
 public:
  Placement(const ExchangeData& data, const Control& control);

  // Also clears the rounding that the sums have gathered.
  void reset(Selection plan);
  void add(int move);
  void remove(int move);

  const ExchangeData& data() const { return data_; }
  const Tally& tally() const { return tally_; }
  RowCache& kinships() { return kinships_; }
  const GroupSums& sums(int group) const { return sums_[group]; }
  int size(int group) const { return sums_[group].count[0] + sums_[group].count[1]; }
  const double* kinship_sums(int group, int sex) const {
    return &kinship_sums_[offset(group, sex)];
  }

  double objective() const;
  // A group's part of the objective, and what that would be if its animals had these shares.
  double term(int group) const { return terms_[group]; }
  double term(int group, const Shares& shares) const;
  // What two shifts of different animals would add to the objective.
  double rise(const std::array<Shift, 2>& shifts);
  // As Tally's, with the cap on the source.
  double violation(std::span<const int> added = {});

 private:
  std::size_t offset(int group, int sex) const {
    return data_.place(group * problem_.sex_classes + sex, 0);
  }
  void shift(int group, int klass, int step);
  void count(GroupSums& sums, int klass, int step, const Shares& kinship_sums) const;
  Shares kinship_sums_of(int group, int klass) const;
  double mean_kinship_after(int group, std::span<const Shift> shifts);

  const ExchangeData& data_;
  const ProblemData& problem_;
  RowCache kinships_;
  Tally tally_;
  std::vector<double> first_sums_;
  std::vector<double> kinship_sums_;
  std::vector<GroupSums> sums_;
  std::vector<double> terms_;
};

}  // namespace kinsplit
