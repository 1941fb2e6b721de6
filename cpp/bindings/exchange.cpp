#include <algorithm>
#include <cmath>
#include <cstdint>

#include "bindings/bindings.h"
#include "exchange/exchange_search.h"
#include "exchange/fractional_moves.h"

namespace kinsplit {
namespace {

void set_moves(ExchangeData& data) {
  const ProblemData& problem = *data.problem;
  data.move_at.assign(problem.upper_bound.size(), ExchangeData::kNoMove);
  data.by_route.resize(data.route(data.groups(), 0, 0));
  for (int site = 0; site < problem.sites(); ++site) {
    for (int klass = 0; klass < problem.classes(); ++klass) {
      const int from = data.origin[klass];
      require(from < data.groups(), "an origin is no group");
      if (!problem.may_go(klass, site)) continue;
      require(from >= 0 && from != site, "a move must leave a group for another");
      const int move = static_cast<int>(data.moves.size());
      data.moves.push_back({klass, site});
      data.move_at[data.place(site, klass)] = move;
      data.by_route[data.route(from, site, problem.sex_class[klass])].push_back(move);
    }
  }
  require(!data.moves.empty(), "no animal may move");
  data.one_source = std::ranges::all_of(
      data.moves, [&](const Move& move) { return data.origin[move.klass] == data.from(0); });
}

void set_rows(ExchangeData& data, const SparseRows& rows, const Array<double>& low,
              const Array<double>& high) {
  require_shape(low, {low.size()}, "low");
  require_shape(high, {low.size()}, "high");
  require(rows.fits(low.size(), std::ssize(data.moves)), "rows does not fit the limits and moves");
  data.amounts.resize(data.moves.size());
  for (int row = 0; row < low.size(); ++row) {
    MoveRow& limit = data.rows.emplace_back();
    limit.range = {low.at(row), high.at(row)};
    double largest = 0;
    for (int k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      require(rows.values[k] != 0, "an amount is 0");
      limit.moves.push_back(rows.indices[k]);
      limit.amounts.push_back(rows.values[k]);
      data.amounts[rows.indices[k]].push_back({row, rows.values[k]});
      largest = std::max(largest, std::abs(rows.values[k]));
    }
    if (largest > 0) limit.unit = 1 / largest;
  }
}

// `problem` is borrowed. The moves are those that it allows, site by site.
ExchangeData make_exchange(const ProblemData& problem, const Array<int>& origin,
                           const Array<double>& final_sizes, int most_moves, const SparseRows& rows,
                           const Array<double>& low, const Array<double>& high) {
  require(most_moves > 0, "no move is allowed");
  ExchangeData data;
  data.problem = &problem;
  data.origin = to_vector(origin, {problem.classes()}, "origin");
  data.most_moves = most_moves;
  require_shape(final_sizes, {data.groups(), 2}, "final_sizes");
  for (int group = 0; group < data.groups(); ++group) {
    data.final_sizes.push_back({final_sizes.at(group, 0), final_sizes.at(group, 1)});
  }
  set_moves(data);
  set_rows(data, rows, low, high);
  return data;
}

void require_plan(const ExchangeData& data, const Selection& plan) {
  require(std::ssize(plan) <= data.most_moves && all_below(plan, std::ssize(data.moves)),
          "feasible must list moves, and no more than are allowed");
}

LocalOptima checked_lia(const ExchangeData& data, const Selection& feasible, Control& control,
                        std::int64_t restarts, std::uint64_t seed, bool warm_start,
                        bool first_improvement, bool pooled) {
  require_plan(data, feasible);
  require(!pooled, "a search over moves has no pool");
  return improve_moves(data, feasible, {restarts, seed, warm_start, first_improvement}, control);
}

SearchResult checked_tabu(const ExchangeData& data, const Selection& feasible, Control& control,
                          std::int64_t iterations, std::uint64_t seed, bool warm_start,
                          bool pooled) {
  require_plan(data, feasible);
  require(!pooled, "a search over moves has no pool");
  return tabu_search_moves(data, feasible, iterations, seed, warm_start, control);
}

py::tuple checked_relax(const ExchangeData& data, const Control& control, const Array<int>& gains,
                        const Array<double>& slack, const Array<bool>& priced, int most_sweeps,
                        const Array<double>& made, const Array<double>& multipliers,
                        const Array<double>& head_prices) {
  const py::ssize_t sexes = data.problem->sex_classes;
  require_shape(gains, {data.groups(), sexes}, "gains");
  require_shape(slack, {data.problem->classes()}, "slack");
  require_shape(priced, {std::ssize(data.rows)}, "priced");
  const std::vector<char> flags(priced.data(), priced.data() + priced.size());
  FractionalMoves state{to_vector(made, {std::ssize(data.moves)}, "made"),
                        to_vector(multipliers, {std::ssize(data.rows)}, "multipliers"),
                        to_vector(head_prices, {data.groups() * sexes}, "head_prices")};
  without_gil(
      [&] { relax_moves(data, view(gains), view(slack), flags, most_sweeps, state, control); });
  return py::make_tuple(to_array(state.made), to_array(state.multipliers),
                        to_array(state.head_prices));
}

}  // namespace

void bind_exchange(py::module_& module) {
  py::class_<ExchangeData>(module, "ExchangeData")
      .def(py::init(&make_exchange), "problem"_a, py::kw_only(), "origin"_a, "final_sizes"_a,
           "most_moves"_a, "rows"_a, "low"_a, "high"_a, py::keep_alive<1, 2>())
      .def("repair", repair_moves, WithoutGil())
      .def("local_improvement", checked_lia, "feasible"_a, "control"_a, py::kw_only(), "restarts"_a,
           "seed"_a, "warm_start"_a, "first_improvement"_a, "pooled"_a, WithoutGil())
      .def("tabu_search", checked_tabu, "feasible"_a, "control"_a, py::kw_only(), "iterations"_a,
           "seed"_a, "warm_start"_a, "pooled"_a, WithoutGil())
      .def("metamk", greedy_moves, WithoutGil())
      .def("relax", checked_relax, "control"_a, py::kw_only(), "gains"_a, "slack"_a, "priced"_a,
           "most_sweeps"_a, "made"_a, "multipliers"_a, "head_prices"_a);
}

}  // namespace kinsplit
