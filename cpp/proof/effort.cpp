#include "proof/effort.h"

#include <utility>

namespace kinsplit {

// Parts may still be running if the search gave up or threw, and must not outlive what they use.
Effort::~Effort() {
  give_up();
  while (const auto part = next_part()) part->wait();
}

// Each time the nodes double, the pace since the last look must promise an end within the
// allowance.
void Effort::report(std::int64_t nodes, double share_closed) {
  const std::scoped_lock lock(guard_);
  share_closed_ += share_closed;
  nodes_ += nodes;
  if (nodes_ < next_look_) return;
  const auto visited = static_cast<double>(nodes_);
  const double pace = (share_closed_ - share_at_last_look_) / (visited / 2);
  if (1 - share_closed_ > pace * allowance_ || visited > allowance_) give_up();
  share_at_last_look_ = share_closed_;
  next_look_ = 2 * nodes_;
}

bool Effort::wants_help() const { return nodes_ > 2 * kFirstLook && idle_threads_ > 0; }

void Effort::delegate(std::function<bool()> part) {
  --idle_threads_;
  auto running = std::async(std::launch::async, [this, part = std::move(part)] {
    if (!part()) give_up();
    ++idle_threads_;
  });
  const std::scoped_lock lock(guard_);
  parts_.push_back(std::move(running));
}

std::optional<std::future<void>> Effort::next_part() {
  const std::scoped_lock lock(guard_);
  if (parts_.empty()) return std::nullopt;
  auto part = std::move(parts_.front());
  parts_.pop_front();
  return part;
}

// A part lists those that it starts before it ends, so none can be missed.
bool Effort::finish() {
  ++idle_threads_;
  while (auto part = next_part()) part->get();
  --idle_threads_;
  return !given_up();
}

}  // namespace kinsplit
