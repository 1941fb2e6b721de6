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
// The most for a tree, which gives up early if that is hopeless.
constexpr double kNodesPerCount = 1000;
constexpr double kFastGain = 0.3;
constexpr double kSlowGain = 0.1;
constexpr int kStallsBeforeBranching = 2;
constexpr std::size_t kWaitingEntries = std::size_t{1} << 25;  // about a gigabyte of subproblems

// The count that the relaxation is least sure of.
int highest_variance(const SymmetricMatrix& moments) {
  int entry = 1;
  const auto variance = [&](int j) { return moments[j][j] - moments[0][j] * moments[0][j]; };
  for (int j = 2; j < moments.order(); ++j) {
    if (variance(j) > variance(entry)) entry = j;
  }
  return entry;
}

// While the gap shrinks fast, the next round's tree will be far smaller than this one's. The last
// tree before the cuts is often the smallest that there will be.
double budget_factor(int rounds, double gain) {
  if (rounds == kRoundsWithoutCuts) return 8;
  return gain > kFastGain ? 0.2 : 1;
}

}  // namespace

void Prover::add(QuadraticProgram program) {
  program.number = programs_++;
  program.fixed_part.assign(program.order(), 0);
  program.original.resize(program.order());
  std::iota(program.original.begin(), program.original.end(), 0);
  const Box box = program.box();
  std::vector<Subproblem> parts;
  add_part({std::make_unique<Relaxation>(std::move(program))}, box, parts);
  const std::scoped_lock lock(guard_);
  for (Subproblem& part : parts) waiting_.emplace(part.bound, std::move(part));
}

void Prover::add_part(const Subproblem& whole, Box box, std::vector<Subproblem>& parts) {
  const QuadraticProgram& program = whole.relaxation->program();
  if (!program.tighten(box)) return;
  if (box.low == box.high) {
    incumbent_.offer(program, box.low);
    return;
  }
  parts.push_back({std::make_unique<Relaxation>(*whole.relaxation, Restriction(std::move(box))),
                   whole.bound, whole.rounds, whole.stalls});
}

std::vector<Prover::Subproblem> Prover::advance(Subproblem subproblem, Eigensolver& eigensolver,
                                                const Control& control) {
  Relaxation& relaxation = *subproblem.relaxation;
  const int order = relaxation.program().order();
  std::vector<Subproblem> parts;
  if (subproblem.rounds >= kRoundsWithoutCuts) relaxation.renew_cuts(control);
  relaxation.iterate(kIterationsPerRound, eigensolver, control);
  if (control.stopped()) {
    parts.push_back(std::move(subproblem));
    return parts;
  }
  ++subproblem.rounds;

  ConvexTree tree(relaxation, make_minorant(relaxation, eigensolver), incumbent_, control);
  tree.dive();
  tree.probe();
  const double cutoff = incumbent_.cutoff();
  const double gain = 1 - (cutoff - tree.bound()) / (cutoff - subproblem.bound);  // of the gap
  tree.search(order * kNodesPerCount * budget_factor(subproblem.rounds, gain), idle_threads_);
  if (tree.closed()) return parts;

  if (control.stopped()) {
    --subproblem.rounds;  // the tree did not have its chance
  } else {
    const bool stalled = gain < kSlowGain && subproblem.rounds > kRoundsWithoutCuts + 1;
    subproblem.stalls = stalled ? subproblem.stalls + 1 : 0;
  }
  subproblem.bound = std::max(subproblem.bound, tree.bound());
  add_part(subproblem, tree.box(), parts);
  if (parts.empty() || subproblem.stalls < kStallsBeforeBranching) return parts;

  Subproblem whole = std::move(parts.back());
  parts.clear();
  whole.stalls = 0;
  const SymmetricMatrix& moments = whole.relaxation->moments();
  const int entry = highest_variance(moments);
  Box below = whole.relaxation->program().box();
  Box above = below;
  below.high[entry] = std::clamp(std::floor(moments[0][entry]), 0.0, below.high[entry] - 1);
  above.low[entry] = below.high[entry] + 1;
  add_part(whole, std::move(below), parts);
  add_part(whole, std::move(above), parts);
  return parts;
}

bool Prover::take(Subproblem& subproblem, const Control& control) {
  std::unique_lock lock(guard_);
  changed_.wait(lock, [&] {
    waiting_.erase(waiting_.lower_bound(incumbent_.cutoff()), waiting_.end());
    return !waiting_.empty() || active_.empty() || control.stopped();
  });
  if (waiting_.empty() || control.stopped()) return false;
  // When memory runs short, finish the subproblems that are nearly closed before opening more.
  auto next = waiting_.begin();
  const std::size_t order = next->second.relaxation->program().order();
  if (waiting_.size() * (order + 30) * (order + 30) > kWaitingEntries) next = --waiting_.end();
  subproblem = std::move(waiting_.extract(next).mapped());
  active_.insert(subproblem.bound);
  return true;
}

void Prover::run(Control& control) {
  idle_threads_ = control.threads();
  control.on_threads(control.threads(), [&] {
    Eigensolver eigensolver(lapack_);
    for (Subproblem subproblem; take(subproblem, control);) {
      const double bound = subproblem.bound;
      std::vector<Subproblem> parts;
      try {
        --idle_threads_;
        parts = advance(std::exchange(subproblem, {}), eigensolver, control);
        ++idle_threads_;
      } catch (...) {
        // The subproblem stays active for good, so the proof can never be taken for closed.
        const std::scoped_lock lock(guard_);
        control.stop();
        changed_.notify_all();
        throw;
      }
      const std::scoped_lock lock(guard_);
      for (Subproblem& part : parts) waiting_.emplace(part.bound, std::move(part));
      active_.erase(active_.find(bound));
      control.advance(1);
      changed_.notify_all();
    }
  });
}

double Prover::bound() const {
  const std::scoped_lock lock(guard_);
  return std::min(waiting_.empty() ? kInfinity : waiting_.begin()->first,
                  active_.empty() ? kInfinity : *active_.begin());
}

bool Prover::closed() const { return bound() >= incumbent_.cutoff(); }

}  // namespace kinsplit
