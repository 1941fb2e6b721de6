#include "proof/prover.h"

#include <algorithm>
#include <ctime>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <utility>

#include "proof/convex_tree.h"
#include "support/tune.h"

namespace kinsplit {
namespace {

constexpr std::size_t kWaitingEntries = std::size_t{1} << 25;  // about a gigabyte of branches

// The count that the relaxation is least sure of.
int least_settled(const Square& moments) {
  int entry = 1;
  const auto variance = [&](int j) { return moments[j][j] - moments[0][j] * moments[0][j]; };
  for (int j = 2; j < moments.order(); ++j) {
    if (variance(j) > variance(entry)) entry = j;
  }
  return entry;
}

}  // namespace

void Prover::add(Model model) {
  model.number = models_++;
  model.settled.assign(model.order(), 0);
  model.original.resize(model.order());
  std::iota(model.original.begin(), model.original.end(), 0);
  const Box box = model.box();
  std::vector<Branch> parts;
  add_part({std::make_unique<Relaxation>(std::move(model))}, box, parts);
  const std::scoped_lock lock(guard_);
  for (Branch& part : parts) waiting_.emplace(part.bound, std::move(part));
}

void Prover::add_part(const Branch& whole, Box box, std::vector<Branch>& parts) {
  const Model& model = whole.relaxation->model();
  if (!model.tighten(box)) return;
  if (box.low == box.high) {
    incumbent_.offer(model, box.low);
    return;
  }
  parts.push_back({std::make_unique<Relaxation>(*whole.relaxation, Restriction(std::move(box))),
                   whole.bound, whole.rounds, whole.stalled, whole.depth});
}

std::vector<Prover::Branch> Prover::advance(Branch branch, Eigensolver& eigensolver,
                                            const Control& control) {
  Relaxation& relaxation = *branch.relaxation;
  const int order = relaxation.model().order();
  std::vector<Branch> parts;
  const auto t0 = std::clock();
  if (++branch.rounds > tune("PLAIN", 4)) relaxation.renew_cuts();
  const auto t1 = std::clock();
  relaxation.iterate(tune("ITER", 50), eigensolver, control);
  const auto t2 = std::clock();
  if (control.stopped()) {
    parts.push_back(std::move(branch));
    return parts;
  }

  ConvexTree tree(relaxation, relaxation.minorant(eigensolver), incumbent_, control);
  const double first = tree.bound();
  tree.probe();
  const auto t3 = std::clock();
  tree.search(tune("TREE", 30) * order);
  const auto t4 = std::clock();
  const auto ms = [](auto a, auto b) { return (b - a) / 1e3; };
  if (tune("LOG", 0) > 0 && branch.depth < tune("LOG", 0)) std::printf("depth %d round %d n %d cuts %d gap %.5f probed %.5f primal %.5f res %.4f closed %d nodes %d | ms cut %.1f admm %.1f probe %.1f tree %.1f\n", branch.depth, branch.rounds, order, relaxation.cut_count(), incumbent_.cutoff() - first, incumbent_.cutoff() - tree.bound(), incumbent_.cutoff() - relaxation.primal(), relaxation.residual, tree.closed(), (int)(tune("TREE", 30) * order - tree.nodes_left()), ms(t0, t1), ms(t1, t2), ms(t2, t3), ms(t3, t4));
  if (tree.closed()) return parts;

  // Branch once further rounds would close the gap more slowly than halving does.
  const double gap = incumbent_.cutoff() - branch.bound;
  const bool gaining = tree.bound() - branch.bound >= tune("GAIN", 0.1) * gap;
  branch.stalled = gaining || branch.rounds <= tune("PLAIN", 4) + 1 ? 0 : branch.stalled + 1;
  branch.bound = std::max(branch.bound, tree.bound());
  add_part(branch, tree.box(), parts);
  if (parts.empty() || branch.stalled < tune("STALL", 2)) return parts;

  Branch whole = std::move(parts.back());
  parts.clear();
  whole.stalled = 0;
  ++whole.depth;
  const Square& moments = whole.relaxation->moments();
  const int entry = least_settled(moments);
  Box below = whole.relaxation->model().box();
  Box above = below;
  below.high[entry] = std::clamp(std::floor(moments[0][entry]), 0.0, below.high[entry] - 1);
  above.low[entry] = below.high[entry] + 1;
  add_part(whole, std::move(below), parts);
  add_part(whole, std::move(above), parts);
  return parts;
}

bool Prover::take(Branch& branch, const Control& control) {
  std::unique_lock lock(guard_);
  changed_.wait(lock, [&] {
    waiting_.erase(waiting_.lower_bound(incumbent_.cutoff()), waiting_.end());
    return !waiting_.empty() || in_hand_.empty() || control.stopped();
  });
  if (waiting_.empty() || control.stopped()) return false;
  // When memory runs short, finish the branches that are nearly closed before opening more.
  auto next = waiting_.begin();
  const std::size_t order = next->second.relaxation->model().order();
  if (waiting_.size() * (order + 30) * (order + 30) > kWaitingEntries) next = --waiting_.end();
  branch = std::move(waiting_.extract(next).mapped());
  in_hand_.insert(branch.bound);
  return true;
}

void Prover::run(Control& control) {
  control.on_threads(control.threads(), [&] {
    Eigensolver eigensolver(lapack_);
    for (Branch branch; take(branch, control);) {
      const double bound = branch.bound;
      std::vector<Branch> parts;
      try {
        parts = advance(std::exchange(branch, {}), eigensolver, control);
      } catch (...) {
        // The branch stays in hand for good, so the proof can never be taken for closed.
        const std::scoped_lock lock(guard_);
        control.stop();
        changed_.notify_all();
        throw;
      }
      const std::scoped_lock lock(guard_);
      for (Branch& part : parts) waiting_.emplace(part.bound, std::move(part));
      in_hand_.erase(in_hand_.find(bound));
      control.advance(1);
      changed_.notify_all();
    }
  });
}

double Prover::bound() const {
  const std::scoped_lock lock(guard_);
  return std::min(waiting_.empty() ? kInfinity : waiting_.begin()->first,
                  in_hand_.empty() ? kInfinity : *in_hand_.begin());
}

bool Prover::closed() const { return bound() >= incumbent_.cutoff(); }

}  // namespace kinsplit
