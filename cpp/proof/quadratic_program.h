#pragma once

#include <vector>

#include "proof/symmetric_matrix.h"

namespace kinsplit {

// Throughout the proof, z = (1, n): entry 0 carries the constant and linear terms, and the counts
// are entries 1 to order - 1.

struct Term {
  int index;
  double value;
  bool operator==(const Term&) const = default;
};
using LinearForm = std::vector<Term>;  // a sparse linear function of z

struct Constraint {
  LinearForm form;  // without entry 0
  double low;
  double high;
};

// Integer limits on z, with both 1 at entry 0. Doubles, because the kernels use them so.
struct Box {
  std::vector<double> low;
  std::vector<double> high;
};

// Minimise z'(objective)z over integer 0 <= n <= upper with sum(n) = total.
struct QuadraticProgram {
  SymmetricMatrix objective;
  std::vector<double> upper;
  double total = 0;
  std::vector<Constraint> constraints;
  std::vector<std::vector<int>> conflicts;  // by entry: those that must be 0 if it is not
  SymmetricMatrix cap;                      // z'(cap)z <= 0, unless it is empty

  // The first program's z is `fixed_part`, plus this program's n at the entries `original`.
  int number = 0;  // of that first program
  std::vector<double> fixed_part;
  std::vector<int> original;

  int order() const { return objective.order(); }
  Box box() const;

  // Removes values that no feasible n has. False if there is no feasible n.
  bool tighten(Box& box) const;
  // The objective at a point that tighten() passed; infinite if it breaks the cap.
  double value(const std::vector<double>& z) const;
};

// The change of variables to a box: entries that it fixes go, and the rest count from its low end.
// With S for the map from the new z to the old, forms and matrices become S'f and S'AS.
class Restriction {
 public:
  explicit Restriction(Box box);

  QuadraticProgram operator()(const QuadraticProgram& program) const;
  SymmetricMatrix operator()(const SymmetricMatrix& matrix) const;
  LinearForm operator()(const LinearForm& form) const;
  // For a matrix that stands for zz', which changes the other way.
  SymmetricMatrix moments(const SymmetricMatrix& matrix) const;

 private:
  Box box_;
  std::vector<int> kept_;      // the old entry of each new one
  std::vector<int> position_;  // the new entry of each old one, or 0 if it is fixed
};

}  // namespace kinsplit
