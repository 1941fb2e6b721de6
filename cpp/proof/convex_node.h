#pragma once

#include <cstdint>
#include <vector>

#include "proof/minorant.h"

namespace kinsplit {

// A box, and a convex function under the minorant on it.
//
// Within low <= n <= high, n_i n_j >= low_i n_j + low_j n_i - low_i low_j, which makes the products
// linear. A square times a positive number is joined up between integers, and one times a negative
// number is replaced by its chord. The function is minimised, by exact steps along pairs of
// coordinates, over real y in the box with sum(y) = total.
//
// Only the counts that are still free take part. They are addressed by their position among those.
class ConvexNode {
 public:
  // The program's whole box, starting near `guess`.
  ConvexNode(const QuadraticProgram& program, const Minorant& minorant, const double* guess);

  const Box& box() const { return box_; }
  int free_counts() const { return size_; }
  int entry(int position) const { return static_cast<int>(entries_[position]); }
  int position_of(int entry) const;  // -1 if the count is fixed
  double point(int position) const { return column(kPoint)[position]; }
  double value() const { return value_; }  // at the point

  // These leave the node unfit for use until propagate() is called.
  void raise_low(int position, double low);
  void lower_high(int position, double high);
  // Applies the program's constraints and drops the fixed counts. False if the box is infeasible.
  bool propagate();

  // A lower bound on the box. The steps end when it reaches `cutoff`, or when it cannot and is
  // within `tolerance` of the minimum, as a part of the distance to `cutoff`.
  double bound(double cutoff, double tolerance);
  // After bound(): removes the values that alone would add `slack` to it. True if there were any.
  bool fix_by_reduced_cost(double slack);

 private:
  // kGradient is that of all but the squares. kRaising is the squares' slope on raising y, and
  // kLowering minus their slope on lowering it; either is infinite at the end of the box.
  enum Column : std::uint8_t { kPoint, kGradient, kRaising, kLowering, kLow, kHigh, kColumns };
  static constexpr int kLanes = 8;

  struct Pair {
    int up;    // the cheapest count to raise
    int down;  // and the best to lower
  };

  double* column(Column which) { return &columns_[which * entries_.size()]; }
  const double* column(Column which) const { return &columns_[which * entries_.size()]; }
  int padded() const { return (size_ + kLanes - 1) & -kLanes; }

  double square_term(int position) const;
  void set_point(int position, double y);
  void move(int position, double y);
  void add_to_gradient(const double* row, double factor);
  Pair best_pair() const;
  bool apply_constraints();
  void drop_fixed();
  void restore_total();
  bool step();
  double dual_gap() const;

  const QuadraticProgram* program_;
  const Minorant* minorant_;
  Box box_;
  int size_;
  std::vector<std::int64_t> entries_;
  std::vector<double> columns_;
  double to_choose_;       // total - sum(low)
  double value_ = 0;       // at y
  double multiplier_ = 0;  // the multiplier of sum(y) = total
};

}  // namespace kinsplit
