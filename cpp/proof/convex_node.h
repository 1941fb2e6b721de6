#pragma once

#include <cstdint>
#include <vector>

#include "proof/minorant.h"

namespace kinsplit {

// A box, and a convex function under the minorant on it.
//
// Within low <= n <= high, n_i n_j >= low_i n_j + low_j n_i - low_i low_j, which makes the products
// linear. A square times a positive number is joined up between whole numbers, and one times a
// negative number is replaced by its chord. The function is minimised over real y in the box with
// sum(y) = total, by exact steps along pairs of coordinates.
//
// Only the counts that are still free take part. They are addressed by their place among those.
class ConvexNode {
 public:
  // The model's whole box, starting near `guess`.
  ConvexNode(const Model& model, const Minorant& minorant, const double* guess);

  const Box& box() const { return box_; }
  int free_counts() const { return size_; }
  int entry(int place) const { return static_cast<int>(entries_[place]); }
  int place_of(int entry) const;  // -1 if the count is fixed
  double point(int place) const { return column(kPoint)[place]; }
  double value() const { return value_; }  // at the point

  // These leave the node unfit for use until tidy() is called.
  void raise_low(int place, double low);
  void lower_high(int place, double high);
  // Applies the model's constraints and drops the fixed counts. False if nothing feasible is left.
  bool tidy();

  // A lower bound on the box. The steps end when it reaches `cutoff`, or when it cannot and is
  // within `roughness` of the minimum, as a part of the distance to `cutoff`.
  double bound(double cutoff, double roughness);
  // After bound(): removes the values that alone would add `slack` to it. True if there were any.
  bool remove_dear_values(double slack);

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

  double square_term(int place) const;
  void set_point(int place, double y);
  void move(int place, double y);
  void add_to_gradient(const double* row, double factor);
  Pair best_pair() const;
  bool apply_constraints();
  void drop_fixed();
  void restore_total();
  bool step();
  double dual_gap() const;

  const Model* model_;
  const Minorant* minorant_;
  Box box_;
  int size_;
  std::vector<std::int64_t> entries_;
  std::vector<double> columns_;
  double to_place_;   // total - sum(low)
  double value_ = 0;  // at y
  double price_ = 0;  // the multiplier of sum(y) = total
};

}  // namespace kinsplit
