#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "kinship/kinship.h"

namespace kinsplit {

// An answer: the class of animal in each place of each site, site by site.
using Seats = std::vector<int>;

// A group's mean kinship weighs each kind of animal equally: there is one kind, or two sexes.
inline constexpr int kMostKinds = 2;

// The head counts and summed kinships of a group, by kind.
struct Tally {
  std::array<int, kMostKinds> count{};
  std::array<std::array<double, kMostKinds>, kMostKinds> sum{};
};

// A site or the source, before anyone moves.
struct Group {
  double weight = 1;
  int sign = 1;  // those who move join a site (+1) and leave the source (-1)
  Tally tally;
  std::vector<double> towards;  // [kind, class]: one animal's summed kinship with the group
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

// The problem over classes of interchangeable animals, as kinsplit/solvers/classes.py states it.
// B is the kinship between classes, with `between` on its diagonal.
struct Transfer {
  const Kinship* kinship = nullptr;
  const double* table = nullptr;  // B in full, or null to make its rows from `kinship`
  std::size_t spare_bytes = 0;    // what a search may spend on copies of B's rows

  std::vector<int> first;  // an animal of each class
  std::vector<int> size;
  std::vector<int> kind;
  std::vector<double> own;      // an animal's kinship with itself
  std::vector<double> between;  // and with another of its class
  std::vector<int> room;        // [site, class]: 0 where the class may not go
  int kinds = 1;

  std::vector<int> site_of_seat;
  std::vector<Group> groups;  // the sites, then the source
  std::vector<Row> rows;
  std::vector<std::vector<Amount>> amounts;  // by class, in order of row
  std::vector<double> pair_cap;              // by site
  double source_cap = kInfinity;
  std::vector<std::vector<int>> companions;  // classes of one animal each, that move as a group

  double largest = 0;     // of the kinships, in magnitude
  double least_gain = 0;  // smaller gains are rounding, and following them could go on for ever

  int classes() const { return static_cast<int>(first.size()); }
  int seats() const { return static_cast<int>(site_of_seat.size()); }
  int sites() const { return static_cast<int>(groups.size()) - 1; }
  int source() const { return sites(); }
  bool may_go(int klass, int site) const { return room[site * first.size() + klass] > 0; }
  const double* towards(int group, int of_kind) const {
    return &groups[group].towards[of_kind * first.size()];
  }
};

struct Answer {
  Seats seats;  // empty until there is one
  double objective = kInfinity;
  std::int64_t stream = 0;  // the restart or chain that found it

  // Ties go to the earlier stream, so that the order in which threads finish changes nothing.
  void consider(std::span<const int> other, double its_objective, std::int64_t its_stream) {
    if (its_objective < objective || (its_objective == objective && its_stream < stream)) {
      seats.assign(other.begin(), other.end());
      objective = its_objective;
      stream = its_stream;
    }
  }
};

}  // namespace kinsplit
