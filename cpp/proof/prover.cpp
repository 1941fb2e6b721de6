#include "proof/prover.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "proof/convex_tree.h"

namespace kinsplit {
namespace {

constexpr int kIterationsPerRound = 50;
constexpr int kRoundsWithoutCuts = 6;  // cuts raise the root's bound, but weaken the tree's
constexpr double kNodesPerCount =
    1000;  // the most for a tree, which gives up early if that is hopeless
constexpr double kFastGain = 0.3;
constexpr double kSlowGain = 0.1;
constexpr int kStallsBeforeHalving = 2;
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

// While the gap shrinks fast, the next round's tree will be far smaller than this one's. The last
// tree before the cuts is often the smallest that there will be.
double persistence(int rounds, double gain) {
  if (rounds == kRoundsWithoutCuts) return 8;
  return gain > kFastGain ? 0.2 : 1;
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
                   whole.bound, whole.rounds, whole.stalls});
}

std::vector<Prover::Branch> Prover::advance(Branch branch, Eigensolver& eigensolver,
                                            const Control& control) {
  Relaxation& relaxation = *branch.relaxation;
  const int order = relaxation.model().order();
  std::vector<Branch> parts;
  if (branch.rounds >= kRoundsWithoutCuts) relaxation.renew_cuts(control);
  relaxation.iterate(kIterationsPerRound, eigensolver, control);
  if (control.stopped()) {
    parts.push_back(std::move(branch));
    return parts;
  }
  ++branch.rounds;

  ConvexTree tree(relaxation, make_minorant(relaxation, eigensolver), incumbent_, control);
  tree.dive();
  tree.probe();
  const double cutoff = incumbent_.cutoff();
  const double gain = 1 - (cutoff - tree.bound()) / (cutoff - branch.bound);  // of the gap
  tree.search(order * kNodesPerCount * persistence(branch.rounds, gain), idle_threads_);
  if (tree.closed()) return parts;

  if (control.stopped()) {
    --branch.rounds;  // the tree did not have its chance
  } else {
    const bool stalled = gain < kSlowGain && branch.rounds > kRoundsWithoutCuts + 1;
    branch.stalls = stalled ? branch.stalls + 1 : 0;
  }
  branch.bound = std::max(branch.bound, tree.bound());
  add_part(branch, tree.box(), parts);
  if (parts.empty() || branch.stalls < kStallsBeforeHalving) return parts;

  Branch whole = std::move(parts.back());
  parts.clear();
  whole.stalls = 0;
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
  idle_threads_ = control.threads();
  control.on_threads(control.threads(), [&] {
    Eigensolver eigensolver(lapack_);
    for (Branch branch; take(branch, control);) {
      const double bound = branch.bound;
      std::vector<Branch> parts;
      try {
        --idle_threads_;
        parts = advance(std::exchange(branch, {}), eigensolver, control);
        ++idle_threads_;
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
