#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "kinship/kinship.h"

namespace kinsplit {

// A plan: the class of animal in each slot. A site has a slot for each animal that it takes, and
// the slots run site by site.
using Selection = std::vector<int>;

// A group's mean kinship weighs each sex class equally. There are two, or one if sex is ignored.
inline constexpr int kMaxSexClasses = 2;

// The head counts and summed kinships of a group, by sex class.
struct GroupSums {
  std::array<int, kMaxSexClasses> count{};
  std::array<std::array<double, kMaxSexClasses>, kMaxSexClasses> sum{};
};

// A site or the source, before anyone moves.
struct GroupData {
  double weight = 1;
  int sign = 1;  // those who move join a site (+1) and leave the source (-1)
  GroupSums sums;
  std::vector<double> kinship_sums;  // [sex class, class]: an animal's kinship with the group
};

// low <= the sum of amounts over the animals that move to the row's sites <= high.
struct Row {
  double low = 0;
  double high = 0;
  std::vector<char> covers;  // by group, so false for the source
};

struct Amount {
  int row;
  double value;
};

// The problem over classes of interchangeable animals, as Python's ReducedProblem states it. B is
// the kinship between classes, with `sib_kinship` on its diagonal.
struct ProblemData {
  const Kinship* kinship = nullptr;
  const double* table = nullptr;  // B in full, or null to make its rows from `kinship`
  std::size_t table_stride = 0;   // from one row of the table to the next
  std::size_t spare_bytes = 0;    // what a search may spend on copies of B's rows

  std::vector<int> representative;  // an animal of each class
  std::vector<int> class_size;
  std::vector<int> sex_class;
  std::vector<double> self_kinship;  // an animal's kinship with itself
  std::vector<double> sib_kinship;   // and with another of its class, usually a full sib
  std::vector<int> upper_bound;      // [site, class]: 0 where the class may not go
  int sex_classes = 1;

  std::vector<int> site_of_slot;
  std::vector<GroupData> groups;  // the sites, then the source
  std::vector<Row> rows;
  std::vector<std::vector<Amount>> amounts;  // by class, in order of row
  std::vector<double> pair_cap;              // by site
  double source_cap = kInfinity;
  std::vector<std::vector<int>> companions;  // classes of one animal each, that move as a group

  double largest = 0;     // of the kinships, in magnitude
  double least_gain = 0;  // smaller gains are rounding, and following them could go on for ever

  int classes() const { return static_cast<int>(representative.size()); }
  int slots() const { return static_cast<int>(site_of_slot.size()); }
  int sites() const { return static_cast<int>(groups.size()) - 1; }
  int source() const { return sites(); }
  bool may_go(int klass, int site) const {
    return upper_bound[site * representative.size() + klass] > 0;
  }
  double amount(int row, int klass) const {
    for (const Amount& entry : amounts[klass]) {
      if (entry.row == row) return entry.value;
    }
    return 0;
  }
  const double* kinship_sums(int group, int sex) const {
    return &groups[group].kinship_sums[sex * representative.size()];
  }
};

struct SearchResult {
  Selection selection;  // empty until there is one
  double objective = kInfinity;
  std::int64_t stream = 0;  // the restart or chain that found it

  // Ties go to the earlier stream, so that the order in which threads finish changes nothing.
  void consider(std::span<const int> other, double its_objective, std::int64_t its_stream) {
    if (its_objective < objective || (its_objective == objective && its_stream < stream)) {
      selection.assign(other.begin(), other.end());
      objective = its_objective;
      stream = its_stream;
    }
  }
};

}  // namespace kinsplit
