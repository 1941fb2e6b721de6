#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <optional>

namespace kinsplit {

// One attempt to close a tree: the threads that share it, and whether it is still worth their time.
class NodeBudget {
 public:
  // `idle_threads` says how many may be borrowed; others change it too.
  NodeBudget(double max_nodes, std::atomic<int>& idle_threads)
      : max_nodes_(max_nodes), idle_threads_(idle_threads) {}
  ~NodeBudget();

  // Adds to the nodes visited, and to the guess, from 0 to 1, at how much of the tree is closed.
  void report(std::int64_t nodes, double share_closed);
  void give_up() { given_up_ = true; }
  bool given_up() const { return given_up_.load(std::memory_order_relaxed); }

  // Whether a thread is idle, and the tree has grown large enough to repay starting it.
  bool wants_help() const;
  // Runs a part on another thread. The part returns whether it closed.
  void delegate(std::function<bool()> part);
  // Waits for the parts. True if they all closed, and nothing was given up.
  bool finish();

 private:
  static constexpr std::int64_t kFirstEstimate = 400;  // nodes before the size is first estimated

  std::optional<std::future<void>> next_part();

  double max_nodes_;  // in nodes
  std::atomic<int>& idle_threads_;
  std::atomic<bool> given_up_ = false;
  std::atomic<std::int64_t> nodes_ = 0;

  std::mutex guard_;
  std::int64_t next_estimate_ = kFirstEstimate;
  double share_closed_ = 0;
  double share_at_last_estimate_ = 0;
  std::deque<std::future<void>> parts_;
};

}  // namespace kinsplit
