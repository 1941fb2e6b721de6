#pragma once

#include <vector>

#include "proof/cuts.h"
#include "proof/lapack.h"
#include "proof/model.h"
#include "support/control.h"

namespace kinsplit {

// At every feasible z the objective is at least
//
//   z'(convex)z + the sum over i != j of products[i][j] n_i n_j + the sum of squares[i] n_i^2,
//
// where the first part is convex along sum(n) = total, and products[i][j] >= 0 unless i and j clash.
struct Minorant {
  Square convex;
  Square products;
  std::vector<double> squares;
};

// The doubly non-negative relaxation of a model, with cuts, solved roughly by ADMM. It only guides
// the choice of a Minorant, which is valid whatever state the iteration is in.
class Relaxation {
 public:
  explicit Relaxation(Model model);
  // The same relaxation in a smaller box, as a warm start.
  Relaxation(const Relaxation& wider, const Restriction& restriction);

  const Model& model() const { return model_; }
  const Square& moments() const { return moments_; }  // the relaxed zz'
  int cut_count() const { return cuts_.size(); }
  double primal() const;
  double residual = 0;

  void iterate(int iterations, Eigensolver& eigensolver, const Control& control);
  // Drops the cuts that play no part, and adds those that are broken.
  void renew_cuts();
  Minorant minorant(Eigensolver& eigensolver) const;

 private:
  void find_face();
  void project_on_box(const Square& point);
  void project_on_polyhedron(Square& point);

  Model model_;
  Normals face_;  // of the equations, which every feasible z is orthogonal to
  Square moments_;
  Square dual_;
  std::vector<Cut> cuts_;
  double cap_multiplier_ = 0;
  int age_ = 0;  // iterations so far
};

}  // namespace kinsplit
