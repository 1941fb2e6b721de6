#pragma once

#include <vector>

#include "proof/cuts.h"
#include "proof/lapack.h"
#include "proof/model.h"
#include "support/control.h"

namespace kinsplit {

// The doubly non-negative relaxation of a model, with cuts, solved roughly by ADMM. It only guides
// the choice of a Minorant, which is valid whatever state the iteration is in.
class Relaxation {
 public:
  explicit Relaxation(Model model);
  // The same relaxation in a smaller box, as a warm start.
  Relaxation(const Relaxation& wider, const Restriction& restriction);

  const Model& model() const { return model_; }
  const Square& moments() const { return moments_; }  // the relaxed zz'
  const Square& dual() const { return dual_; }
  const Normals& face() const { return face_; }
  // The objective, less multiples of what is never negative at a feasible z.
  Square lagrangian() const;

  void iterate(int iterations, Eigensolver& eigensolver, const Control& control);
  // Drops the cuts that play no part, and adds those that are broken.
  void renew_cuts(const Control& control);

 private:
  void find_face();
  void start();
  void project_on_box(const Square& point);
  void project_on_polyhedron(Square& point);

  Model model_;
  Normals face_;  // of the equations, which every feasible z is orthogonal to
  Square moments_;
  Square dual_;
  std::vector<Cut> cuts_;
  double cap_multiplier_ = 0;
  int age_ = 0;  // iterations so far
  double penalty_ = 0;
};

}  // namespace kinsplit
