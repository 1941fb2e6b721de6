#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <limits>
#include <mutex>
#include <utility>
#include <vector>

namespace kinsplit {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The link between long work and the thread that watches it, which shows progress and calls stop()
// at a time limit or on Ctrl-C.
class Control {
 public:
  explicit Control(int threads) : threads_(std::max(threads, 1)) {}

  int threads() const { return threads_; }
  void stop() { stopped_.store(true, std::memory_order_relaxed); }
  bool stopped() const { return stopped_.load(std::memory_order_relaxed); }
  void advance(std::int64_t steps) { done_.fetch_add(steps, std::memory_order_relaxed); }
  std::int64_t done() const { return done_.load(std::memory_order_relaxed); }

  // Notes the objective of a plan that keeps the rules, and the time, if it is the best so far.
  void record(double objective) {
    if (objective >= best_.load(std::memory_order_relaxed)) return;
    const std::scoped_lock lock(history_guard_);
    if (objective >= best_.load(std::memory_order_relaxed)) return;
    best_.store(objective, std::memory_order_relaxed);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started_;
    history_.emplace_back(elapsed.count(), objective);
  }
  // Seconds and objective. To be read once the work has ended.
  const std::vector<std::pair<double, double>>& history() const { return history_; }

  // Runs `work` once on each of up to `most` threads. An exception stops the others and is thrown
  // again here, since it may not leave an OpenMP region.
  template <class Work>
  void on_threads(std::int64_t max_threads, const Work& work) {
    [[maybe_unused]] const int team =
        static_cast<int>(std::clamp<std::int64_t>(max_threads, 1, threads_));
    std::exception_ptr failure;
    std::mutex guard;
#pragma omp parallel num_threads(team)
    {
      try {
        work();
      } catch (...) {
        const std::scoped_lock lock(guard);
        failure = std::current_exception();
        stop();
      }
    }
    if (failure) std::rethrow_exception(failure);
  }

  // Shares out tasks 0 to count - 1 until they are done or the work is stopped. `make_worker` is
  // called once per thread, so that the worker it returns can own scratch space.
  template <class MakeWorker>
  void parallel_for(std::int64_t count, const MakeWorker& make_worker) {
    std::atomic<std::int64_t> next = 0;
    on_threads(count, [&] {
      auto worker = make_worker();
      for (auto task = next++; task < count && !stopped(); task = next++) worker(task);
    });
  }

 private:
  int threads_;
  std::atomic<bool> stopped_ = false;
  std::atomic<double> best_ = kInfinity;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  std::mutex history_guard_;
  std::vector<std::pair<double, double>> history_;
  // On its own cache line: every thread reads stopped_ all the time.
  alignas(64) std::atomic<std::int64_t> done_ = 0;
};

}  // namespace kinsplit
