#include "proof/node_budget.h"

#include <utility>

namespace kinsplit {

// Parts may still be running if the search gave up or threw, and must not outlive what they use.
NodeBudget::~NodeBudget() {
  give_up();
  while (const auto part = next_part()) part->wait();
}

// Each time the nodes double, the rate since the last estimate must promise an end within the
// budget.
void NodeBudget::report(std::int64_t nodes, double share_closed) {
  const std::scoped_lock lock(guard_);
  share_closed_ += share_closed;
  nodes_ += nodes;
  if (nodes_ < next_estimate_) return;
  const auto visited = static_cast<double>(nodes_);
  const double rate = (share_closed_ - share_at_last_estimate_) / (visited / 2);
  if (1 - share_closed_ > rate * max_nodes_ || visited > max_nodes_) give_up();
  share_at_last_estimate_ = share_closed_;
  next_estimate_ = 2 * nodes_;
}

bool NodeBudget::wants_help() const { return nodes_ > 2 * kFirstEstimate && idle_threads_ > 0; }

void NodeBudget::delegate(std::function<bool()> part) {
  --idle_threads_;
  auto running = std::async(std::launch::async, [this, part = std::move(part)] {
    if (!part()) give_up();
    ++idle_threads_;
  });
  const std::scoped_lock lock(guard_);
  parts_.push_back(std::move(running));
}

std::optional<std::future<void>> NodeBudget::next_part() {
  const std::scoped_lock lock(guard_);
  if (parts_.empty()) return std::nullopt;
  auto part = std::move(parts_.front());
  parts_.pop_front();
  return part;
}

// A part lists those that it starts before it ends, so none can be missed.
bool NodeBudget::finish() {
  ++idle_threads_;
  while (auto part = next_part()) part->get();
  --idle_threads_;
  return !given_up();
}

}  // namespace kinsplit
