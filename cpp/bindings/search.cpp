#include <cstdint>
#include <optional>
#include <utility>

#include "bindings/bindings.h"
#include "search/lia.h"
#include "search/metamk.h"
#include "search/tabu.h"

namespace kinsplit {
namespace {

// A group with the shape that it came in, for the problem to check against its own.
struct ShapedGroup {
  GroupData group;
  py::ssize_t sex_classes;
  py::ssize_t classes;
};

ShapedGroup make_group(double weight, int sign, const Array<int>& counts, const Array<double>& sums,
                       const Array<double>& kinship_sums) {
  const py::ssize_t sex_classes = counts.size();
  require(sign == 1 || sign == -1, "sign must be 1 or -1");
  require(1 <= sex_classes && sex_classes <= kMaxSexClasses, "counts must have 1 or 2 entries");
  const py::ssize_t classes = kinship_sums.size() / sex_classes;
  require_shape(counts, {sex_classes}, "counts");
  require_shape(sums, {sex_classes, sex_classes}, "sums");
  GroupData group;
  group.weight = weight;
  group.sign = sign;
  group.kinship_sums = to_vector(kinship_sums, {sex_classes, classes}, "kinship_sums");
  for (int k = 0; k < sex_classes; ++k) {
    group.sums.count[k] = counts.at(k);
    for (int l = 0; l < sex_classes; ++l) group.sums.sum[k][l] = sums.at(k, l);
  }
  return {std::move(group), sex_classes, classes};
}

void set_rows(ProblemData& problem, const SparseRows& amounts, const Array<bool>& row_sites,
              const Array<double>& row_low, const Array<double>& row_high) {
  const py::ssize_t rows = row_low.size();
  require_shape(row_low, {rows}, "row_low");
  require_shape(row_high, {rows}, "row_high");
  require_shape(row_sites, {rows, problem.sites()}, "row_sites");
  require(amounts.fits(problem.classes(), rows), "amounts does not fit the classes and rows");
  for (py::ssize_t row = 0; row < rows; ++row) {
    std::vector<char> covers(problem.groups.size());
    std::copy_n(row_sites.data(row), problem.sites(), covers.begin());
    problem.rows.push_back({row_low.at(row), row_high.at(row), covers});
  }
  for (int klass = 0; klass < problem.classes(); ++klass) {
    auto& of_class = problem.amounts.emplace_back();
    for (int k = amounts.starts[klass]; k < amounts.starts[klass + 1]; ++k) {
      require(of_class.empty() || of_class.back().row < amounts.indices[k],
              "a class's amounts must be in order of row");
      of_class.push_back({amounts.indices[k], amounts.values[k]});
    }
  }
}

// `kinship` and `table` are borrowed, and the rest is copied.
ProblemData make_problem(const Kinship& kinship,
                         const std::optional<py::array_t<double, py::array::c_style>>& table,
                         std::size_t spare_bytes, const Array<int>& representative,
                         const Array<int>& class_size, const Array<int>& sex_class, int sex_classes,
                         const Array<double>& self_kinship, const Array<double>& sib_kinship,
                         const Array<int>& upper_bound, const Array<int>& site_sizes,
                         const std::vector<ShapedGroup>& groups, const SparseRows& amounts,
                         const Array<bool>& row_sites, const Array<double>& row_low,
                         const Array<double>& row_high, const Array<double>& pair_cap,
                         double source_cap, const std::vector<std::vector<int>>& companions,
                         double largest, double least_gain) {
  const py::ssize_t classes = representative.size();
  const py::ssize_t sites = site_sizes.size();
  require(classes > 0, "no animal may move");
  require(sites > 0, "there is no site");
  if (table) require_shape(*table, {classes, classes}, "table");

  ProblemData problem;
  problem.kinship = &kinship;
  problem.table = table ? table->data() : nullptr;
  problem.table_stride = table ? classes : 0;
  problem.spare_bytes = spare_bytes;
  problem.representative = to_vector(representative, {classes}, "representative");
  problem.class_size = to_vector(class_size, {classes}, "class_size");
  problem.sex_class = to_vector(sex_class, {classes}, "sex_class");
  problem.sex_classes = sex_classes;
  problem.self_kinship = to_vector(self_kinship, {classes}, "self_kinship");
  problem.sib_kinship = to_vector(sib_kinship, {classes}, "sib_kinship");
  problem.upper_bound = to_vector(upper_bound, {sites, classes}, "upper_bound");
  problem.pair_cap = to_vector(pair_cap, {sites}, "pair_cap");
  problem.source_cap = source_cap;
  problem.companions = companions;
  problem.largest = largest;
  problem.least_gain = least_gain;
  require(all_below(problem.representative, kinship.size()), "a representative is no animal");
  require(std::ranges::min(problem.class_size) > 0, "a class is empty");
  require(all_below(problem.sex_class, sex_classes), "no such sex class");
  for (const auto& together : companions) {
    require(all_below(together, classes), "a companion is in no class");
  }

  require_shape(site_sizes, {sites}, "site_sizes");
  for (int site = 0; site < sites; ++site) {
    require(site_sizes.at(site) > 0, "a site takes no animal");
    problem.site_of_slot.insert(problem.site_of_slot.end(), site_sizes.at(site), site);
  }
  require(std::ssize(groups) == sites + 1, "groups must hold each site and then the source");
  for (const ShapedGroup& given : groups) {
    require(given.sex_classes == sex_classes && given.classes == classes,
            "a group does not fit the classes");
    problem.groups.push_back(given.group);
  }
  set_rows(problem, amounts, row_sites, row_low, row_high);
  return problem;
}

// A search indexes with a plan's classes unchecked.
void require_plan(const ProblemData& problem, const Selection& feasible) {
  require(std::ssize(feasible) == problem.slots() && all_below(feasible, problem.classes()),
          "feasible must hold one class per slot");
}

LocalOptima checked_lia(const ProblemData& problem, const Selection& feasible, Control& control,
                        std::int64_t restarts, std::uint64_t seed, bool warm_start,
                        bool first_improvement, bool pooled) {
  require_plan(problem, feasible);
  return local_improvement(problem, feasible,
                           {restarts, seed, warm_start, first_improvement, pooled}, control);
}

SearchResult checked_tabu(const ProblemData& problem, const Selection& feasible, Control& control,
                          std::int64_t iterations, std::uint64_t seed, bool warm_start,
                          bool pooled) {
  require_plan(problem, feasible);
  return tabu_search(problem, feasible, iterations, seed, warm_start, pooled, control);
}

Selection checked_metamk(const ProblemData& problem, const Selection& forced, Control& control) {
  require(all_below(forced, problem.classes()), "a forced animal is in no class");
  return metamk(problem, forced, control);
}

}  // namespace

void bind_search(py::module_& module) {
  py::class_<SearchResult>(module, "SearchResult")
      .def_readonly("selection", &SearchResult::selection)
      .def_readonly("objective", &SearchResult::objective);
  py::class_<LocalOptima>(module, "LocalOptima")
      .def_readonly("best", &LocalOptima::best)
      .def_readonly("reached", &LocalOptima::reached);
  py::class_<ShapedGroup>(module, "GroupData")
      .def(py::init(&make_group), py::kw_only(), "weight"_a, "sign"_a, "counts"_a, "sums"_a,
           "kinship_sums"_a);
  py::class_<ProblemData>(module, "ProblemData")
      .def(py::init(&make_problem), py::kw_only(), "kinship"_a, "table"_a.noconvert(),
           "spare_bytes"_a, "representative"_a, "class_size"_a, "sex_class"_a, "sex_classes"_a,
           "self_kinship"_a, "sib_kinship"_a, "upper_bound"_a, "site_sizes"_a, "groups"_a,
           "amounts"_a, "row_sites"_a, "row_low"_a, "row_high"_a, "pair_cap"_a, "source_cap"_a,
           "companions"_a, "largest"_a, "least_gain"_a, py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>())
      .def("repair", repair, WithoutGil())
      .def("local_improvement", checked_lia, "feasible"_a, "control"_a, py::kw_only(), "restarts"_a,
           "seed"_a, "warm_start"_a, "first_improvement"_a, "pooled"_a, WithoutGil())
      .def("tabu_search", checked_tabu, "feasible"_a, "control"_a, py::kw_only(), "iterations"_a,
           "seed"_a, "warm_start"_a, "pooled"_a, WithoutGil())
      .def("metamk", checked_metamk, WithoutGil());
}

}  // namespace kinsplit
