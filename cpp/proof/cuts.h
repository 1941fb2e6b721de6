#pragma once

#include <vector>

#include "proof/quadratic_program.h"
#include "support/control.h"

namespace kinsplit {

// (left'z)(right'z) >= 0 at every feasible z. That is linear in Y = zz', so it cuts the relaxation.
class Cut {
 public:
  Cut(LinearForm left, LinearForm right);

  Cut restricted(const Restriction& restriction) const;
  bool is_empty() const { return length_ == 0; }
  double at(const SymmetricMatrix& moments) const;

  // matrix += factor * (the cut's symmetric matrix), but for the corner, where Y is always 1.
  void add_to(SymmetricMatrix& matrix, double factor) const;
  double corner() const { return corner_; }
  double squared_length() const { return length_; }
  bool operator==(const Cut& other) const { return left_ == other.left_ && right_ == other.right_; }

  double multiplier = 0;  // never negative

 private:
  struct Entry {
    int row;
    int column;    // at most `row`
    double value;  // on the diagonal, half of it
  };

  LinearForm left_;
  LinearForm right_;
  std::vector<Entry> entries_;
  double corner_ = 0;
  double length_ = 0;
};

// The program's inequalities, as they stand.
std::vector<Cut> inequality_cuts(const QuadraticProgram& program);

// Up to `most` cuts that the relaxed zz' violates, worst first. They are of two sorts:
//   (a'z)(a'z - 1) >= 0 for integer a, since no integer lies between 0 and 1;
//   an inequality's slack times a count, or times its distance from its upper bound.
std::vector<Cut> violated_cuts(const QuadraticProgram& program, const SymmetricMatrix& moments,
                               int most, const Control& control);

}  // namespace kinsplit
