#include "exchange/exchange_search.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <mutex>
#include <numeric>

#include "exchange/repair.h"
#include "exchange/replacement.h"

namespace kinsplit {
namespace {

constexpr int kOtherGroups = 3;  // that a step of tabu search tries, beyond those it disturbs
constexpr int kStepsPerReset = 256;
constexpr std::int64_t kLeastChain = 500;
constexpr std::int64_t kChainPerSquaredMove = 25;
constexpr std::int64_t kFewestChains = 4;
constexpr std::int64_t kLongestChain = 100'000;
// The share of steps that go uphill, at the start of a chain and at its end.
constexpr double kFirstUphill = 0.25;
constexpr double kLastUphill = 0.01;
constexpr double kThresholdRate = 0.05;

std::vector<int> all_groups(const ExchangeData& data) {
  std::vector<int> groups(data.groups());
  std::iota(groups.begin(), groups.end(), 0);
  return groups;
}

// One thread's search.
class MoveSearch {
 public:
  MoveSearch(const ExchangeData& data, Control& control)
      : data_(data),
        control_(control),
        placement_(data, control),
        replacement_(placement_),
        drawn_(data, placement_.kinships()),
        everywhere_(all_groups(data)),
        tabu_until_(data.moves.size()) {}

  const Selection& plan() const { return placement_.tally().plan(); }
  void start_at(const Selection& plan) { placement_.reset(plan); }

  // Most good plans make every move that they may, so every other stream starts at such a plan.
  bool start_at_random(std::int64_t stream, Random& random) {
    if (!draw_plan(data_, drawn_, stream % 2 == 0, random, control_)) return false;
    placement_.reset(drawn_.plan());
    return placement_.violation() == 0;
  }

  // Where random plans cannot be repaired, a walk from a plan that keeps the rules stands in.
  void start_anywhere(const Selection& feasible, std::int64_t stream, Random& random) {
    if (start_at_random(stream, random)) return;
    placement_.reset(feasible);
    forget_tabus();
    for (int left = 5 * data_.most_moves; left > 0 && !control_.stopped(); --left)
      step(random, kInfinity);
  }

  // To a local optimum. False if the work was stopped first.
  bool descend(bool take_first) {
    options_ = {};
    options_.take_first = take_first;
    options_.groups = everywhere_;
    // With one source, a second move seldom depends on the first unless a rule ties them.
    const bool in_pairs = !data_.one_source || !data_.problem->companions.empty();
    while (!control_.stopped() && (improve_singly() || (in_pairs && improve_in_pairs()))) {
      placement_.reset(plan());
    }
    return !control_.stopped();
  }

  // Each step takes the best replacement for one or two moves, even if that is worse by up to a
  // threshold, and the moves that it undoes are tabu for a while.
  void run_chain(std::int64_t steps, Random& random, SearchResult& best, std::int64_t stream) {
    forget_tabus();
    const double least_gain = data_.problem->least_gain;
    double threshold = 1e-3 * std::abs(placement_.objective()) / data_.most_moves + least_gain;
    for (std::int64_t done = 0; done < steps && !control_.stopped(); ++done) {
      if (done % kStepsPerReset == 0) placement_.reset(plan());
      const double before = placement_.objective();
      step(random, before + threshold * random.below(1024) / 512);
      const double after = placement_.objective();
      const double left = 1 - static_cast<double>(done) / static_cast<double>(steps);
      const double wanted = kLastUphill + (kFirstUphill - kLastUphill) * left * left;
      threshold *= 1 + kThresholdRate * (wanted - (after > before + least_gain));
      threshold = std::clamp(threshold, least_gain, 1e13 * least_gain);
      if (after < best.objective - least_gain) offer(best, stream);
      control_.advance(1);
    }
  }

  // Scores the plan afresh. Infinite if that shows it to break a rule, by rounding.
  double offer(SearchResult& best, std::int64_t stream) {
    placement_.reset(plan());
    if (placement_.violation() > 0) return kInfinity;
    best.consider(plan(), placement_.objective(), stream);
    control_.record(placement_.objective());
    return placement_.objective();
  }

 private:
  const ReplacementOptions& improving() {
    options_.limit = placement_.objective() - data_.problem->least_gain;
    return options_;
  }
  bool is_made(int move, int times = 1) const {
    return placement_.tally().times_made(move) >= times;
  }

  Selection distinct_moves() const {
    Selection moves = plan();
    std::ranges::sort(moves);
    moves.erase(std::unique(moves.begin(), moves.end()), moves.end());
    return moves;
  }

  bool improve_singly() {
    bool improved = false;
    while (!control_.stopped() && replacement_.replace({}, improving())) improved = true;
    for (const int move : distinct_moves()) {
      if (control_.stopped()) break;
      if (is_made(move) && replacement_.replace({{move}, 1}, improving())) improved = true;
      if (is_made(move) && replacement_.swap_sites(move, improving()) >= 0) improved = true;
    }
    return improved;
  }

  bool improve_in_pairs() {
    bool improved = false;
    const Selection moves = distinct_moves();
    for (std::size_t i = 0; i < moves.size(); ++i) {
      for (std::size_t j = i; j < moves.size() && is_made(moves[i]) && !control_.stopped(); ++j) {
        if (!is_made(moves[j], i == j ? 2 : 1)) continue;
        if (replacement_.replace({{moves[i], moves[j]}, 2}, improving())) improved = true;
      }
      if (i % 16 == 15) placement_.reset(plan());
    }
    return improved;
  }

  void forget_tabus() {
    std::ranges::fill(tabu_until_, 0);
    options_ = {};
    options_.breadth = 4;
    options_.tabu_until = tabu_until_;
  }

  FewMoves draw_moves(Random& random) const {
    const int size = placement_.tally().size();
    const int kind = random.below(8);
    if (size == 0 || (kind == 0 && size < data_.most_moves)) return {};
    const int first = random.below(size);
    if (size == 1 || kind < 4) return {{plan()[first]}, 1};
    // Two moves that share a group have more ways to be replaced.
    int second = 0;
    for (int tries = kind < 6 ? 1 : size; tries > 0; --tries) {
      second = (first + 1 + random.below(size - 1)) % size;
      if (data_.one_source || data_.to(plan()[first]) == data_.from(plan()[second])) break;
    }
    return {{plan()[first], plan()[second]}, 2};
  }

  void draw_groups(const FewMoves& undone, Random& random) {
    nearby_.clear();
    const auto include = [&](int group) {
      if (std::ranges::find(nearby_, group) == nearby_.end()) nearby_.push_back(group);
    };
    for (const int move : undone.list()) {
      include(data_.from(move));
      include(data_.to(move));
    }
    // A random move's groups, so that a route between them is open.
    for (int k = 0; k < kOtherGroups; k += 2) {
      const int move = random.below(static_cast<int>(data_.moves.size()));
      if (k == 0) include(data_.from(move));
      include(data_.to(move));
    }
    options_.groups = nearby_;
  }

  void step(Random& random, double limit) {
    options_.limit = limit;
    const std::int64_t now = ++options_.now;
    FewMoves undone = draw_moves(random);
    for (const int move : undone.list()) tabu_until_[move] = now + 1;
    bool changed = false;
    if (undone.count == 1 && data_.groups() > 2 && random.below(3) == 0) {
      undone = {{undone.moves[0], replacement_.swap_sites(undone.moves[0], options_)}, 2};
      changed = undone.moves[1] >= 0;
    } else {
      draw_groups(undone, random);
      changed = replacement_.replace(undone, options_);
    }
    if (!changed) return;
    for (const int move : undone.list())
      tabu_until_[move] = now + 2 + random.below(2 * data_.most_moves);
  }

  const ExchangeData& data_;
  Control& control_;
  Placement placement_;
  MoveReplacement replacement_;
  Tally drawn_;
  std::vector<int> everywhere_;
  std::vector<int> nearby_;
  std::vector<std::int64_t> tabu_until_;
  ReplacementOptions options_;
};

}  // namespace

std::optional<Selection> repair_moves(const ExchangeData& data, int attempts, Control& control) {
  MoveSearch search(data, control);
  for (int attempt = 0; attempt < attempts && !control.stopped(); ++attempt) {
    Random random(0, attempt);
    if (search.start_at_random(attempt, random)) return search.plan();
  }
  return std::nullopt;
}

LocalOptima improve_moves(const ExchangeData& data, const Selection& feasible,
                          const LiaOptions& options, Control& control) {
  LocalOptima optima;
  std::mutex guard;
  control.parallel_for(options.restarts, [&] {
    return [&, search = std::make_unique<MoveSearch>(data, control)](std::int64_t restart) {
      Random random(options.seed, restart);
      if (options.warm_start && restart == 0) {
        search->start_at(feasible);
      } else {
        search->start_anywhere(feasible, restart, random);
      }
      const bool finished = search->descend(options.first_improvement);
      const std::scoped_lock lock(guard);
      const double objective = search->offer(optima.best, restart);
      if (finished && objective < kInfinity) ++optima.reached[objective];
      control.advance(1);
    };
  });
  return optima;
}

SearchResult tabu_search_moves(const ExchangeData& data, const Selection& feasible,
                               std::int64_t iterations, std::uint64_t seed, bool warm_start,
                               Control& control) {
  const std::int64_t moves = data.most_moves;
  const std::int64_t length =
      std::min(std::clamp(kChainPerSquaredMove * moves * moves, kLeastChain, kLongestChain),
               (iterations - 1) / kFewestChains + 1);
  SearchResult best;
  std::mutex guard;
  control.parallel_for((iterations - 1) / length + 1, [&] {
    return [&, search = std::make_unique<MoveSearch>(data, control)](std::int64_t chain) {
      Random random(seed, chain);
      SearchResult own;
      if (warm_start && chain == 0) {
        search->start_at(feasible);
      } else {
        search->start_anywhere(feasible, chain, random);
      }
      search->offer(own, chain);
      search->descend(false);
      search->offer(own, chain);
      search->run_chain(std::min(length, iterations - chain * length), random, own, chain);
      if (own.objective == kInfinity) return;
      search->start_at(own.selection);
      search->descend(false);
      search->offer(own, chain);
      const std::scoped_lock lock(guard);
      best.consider(own.selection, own.objective, chain);
    };
  });
  return best;
}

std::optional<Selection> greedy_moves(const ExchangeData& data, Control& control) {
  Placement placement(data, control);
  MoveReplacement replacement(placement);
  const std::vector<int> groups = all_groups(data);
  ReplacementOptions options;
  options.breadth = std::numeric_limits<int>::max();
  options.groups = groups;
  for (bool moved = true; moved && !control.stopped(); control.advance(1)) {
    const double violation = placement.violation();
    options.limit = violation > 0 ? kInfinity : placement.objective() - data.problem->least_gain;
    options.most_violation = violation * (1 - 1e-9);
    moved = replacement.replace({}, options);
  }
  if (placement.violation() > 0) return std::nullopt;
  return placement.tally().plan();
}

}  // namespace kinsplit
