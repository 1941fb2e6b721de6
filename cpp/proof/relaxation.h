#pragma once

#include <vector>

#include "proof/cuts.h"
#include "proof/lapack.h"
#include "proof/quadratic_program.h"
#include "support/control.h"

namespace kinsplit {

// The doubly non-negative relaxation of a program, with cuts, solved roughly by ADMM. It only
// guides the choice of a Minorant, which is valid whatever state the iteration is in.
class Relaxation {
 public:
  explicit Relaxation(QuadraticProgram program);
  // The same relaxation in a smaller box, as a warm start.
  Relaxation(const Relaxation& wider, const Restriction& restriction);

  const QuadraticProgram& program() const { return program_; }
  const SymmetricMatrix& moments() const { return moments_; }  // the relaxed zz'
  const SymmetricMatrix& dual() const { return dual_; }
  const OrthonormalBasis& face() const { return face_; }
  // The objective, less multiples of what is never negative at a feasible z.
  SymmetricMatrix lagrangian() const;

  void iterate(int iterations, Eigensolver& eigensolver, const Control& control);
  // Drops the cuts that play no part, and adds those that are violated.
  void renew_cuts(const Control& control);

 private:
  void find_face();
  void start();
  void project_on_box(const SymmetricMatrix& point);
  void project_on_polyhedron(SymmetricMatrix& point);

  QuadraticProgram program_;
  OrthonormalBasis face_;  // of the equations, which every feasible z is orthogonal to
  SymmetricMatrix moments_;
  SymmetricMatrix dual_;
  std::vector<Cut> cuts_;
  double cap_multiplier_ = 0;
  int iterations_ = 0;  // iterations so far
  double penalty_ = 0;
};

}  // namespace kinsplit
