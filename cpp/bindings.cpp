// The only file that knows Python. Whatever takes a Control runs without the GIL.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>

#include "kinship/columns.h"
#include "kinship/matrix.h"
#include "proof/prover.h"
#include "search/lia.h"
#include "search/metamk.h"
#include "search/tabu.h"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace py = pybind11;
using namespace py::literals;

namespace kinsplit {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using WithoutGil = py::call_guard<py::gil_scoped_release>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

void bind_control(py::module_& module) {
#ifdef _OPENMP
  module.attr("has_openmp") = true;
  module.def("default_threads", omp_get_max_threads);
#else
  module.attr("has_openmp") = false;
  module.def("default_threads", [] { return 1; });
#endif
  py::class_<Control>(module, "Control")
      .def(py::init<int>())
      .def("stop", &Control::stop)
      .def_property_readonly("stopped", &Control::stopped)
      .def_property_readonly("done", &Control::done);
}

template <class T>
Matrix wrap_matrix(const py::array_t<T, py::array::c_style>& entries) {
  require(entries.ndim() == 2 && entries.shape(0) == entries.shape(1), "not a square matrix");
  return {entries.data(), static_cast<int>(entries.shape(0))};
}

void bind_matrix(py::module_& module) {
  py::class_<Kinship>(module, "Kinship")
      .def("times",
           [](const Kinship& kinship, const Array<double>& weights) {
             require(weights.size() == kinship.size(), "one weight per animal is needed");
             Array<double> product(kinship.size());
             double* out = product.mutable_data();
             without_gil([&] { kinship.times(weights.data(), out); });
             return product;
           })
      .def("block", [](const Kinship& kinship, const Array<int>& animals, const Array<int>& others,
                       Control& control) {
        for (const auto rows : {view(animals), view(others)}) {
          for (const int i : rows) require(0 <= i && i < kinship.size(), "no such animal");
        }
        Array<double> block({animals.size(), others.size()});
        double* out = block.mutable_data();
        without_gil([&] { kinship.block(view(animals), view(others), out, control); });
        return block;
      });
  py::class_<Matrix, Kinship>(module, "Matrix")
      .def(py::init(&wrap_matrix<double>), "entries"_a.noconvert(), py::keep_alive<1, 2>())
      .def(py::init(&wrap_matrix<float>), "entries"_a.noconvert(), py::keep_alive<1, 2>())
      .def("survey",
           [](const Matrix& matrix, Control& control) {
             const Survey survey = without_gil([&] { return matrix.survey(control); });
             return py::make_tuple(to_array(survey.row_sums), survey.largest, survey.asymmetry);
           })
      .def("twins", [](const Matrix& matrix, const Array<double>& row_sums, Control& control) {
        require(row_sums.size() == matrix.size(), "one sum per row is needed");
        return to_array(without_gil([&] { return matrix.twins(row_sums.data(), control); }));
      });
}

template <void (Pedigree::*Pass)(double*, bool) const>
Array<double> pedigree_pass(const Pedigree& pedigree, const Array<double>& values, bool squared) {
  require(values.size() == pedigree.size(), "one value per node is needed");
  Array<double> result(values.size(), values.data());
  double* out = result.mutable_data();
  without_gil([&] { (pedigree.*Pass)(out, squared); });
  return result;
}

void bind_pedigree(py::module_& module) {
  py::class_<Pedigree>(module, "Pedigree")
      .def(py::init([](const Array<int>& sire, const Array<int>& dam, const Array<double>& blend,
                       const Array<int>& living) {
        return Pedigree(view(sire), view(dam), view(blend), view(living));
      }))
      .def_property_readonly("parent_count", &Pedigree::parent_count)
      .def_property_readonly("living", [](const Pedigree& p) { return to_array(p.living()); })
      .def_property_readonly("position", [](const Pedigree& p) { return to_array(p.position()); })
      .def("pass_down", pedigree_pass<&Pedigree::pass_down>, "values"_a, "squared"_a = false)
      .def("pass_up", pedigree_pass<&Pedigree::pass_up>, "values"_a, "squared"_a = false);
  py::class_<Columns, Kinship>(module, "Columns")
      .def(py::init([](const Pedigree& pedigree, Control& control) {
             return without_gil([&] { return std::make_unique<Columns>(pedigree, control); });
           }),
           py::keep_alive<1, 2>())
      .def_property_readonly("self_kinship",
                             [](const Columns& c) { return to_array(c.diagonals().self_kinship); })
      .def_property_readonly("variance",
                             [](const Columns& c) { return to_array(c.diagonals().variance); });
}

template <class T>
std::vector<T> field(const py::handle& owner, const char* name) {
  const auto array = owner.attr(name).cast<Array<T>>();
  return {array.data(), array.data() + array.size()};
}

Group read_group(const py::handle& terms, int kinds) {
  Group group{.weight = terms.attr("weight").cast<double>(),
              .sign = terms.attr("sign").cast<int>(),
              .tally = {},
              .towards = field<double>(terms, "towards")};
  const auto counts = field<int>(terms, "counts");
  const auto sums = field<double>(terms, "sums");
  for (int k = 0; k < kinds; ++k) {
    group.tally.count[k] = counts[k];
    for (int l = 0; l < kinds; ++l) group.tally.sum[k][l] = sums[k * kinds + l];
  }
  return group;
}

void read_rows(const py::handle& rows, Transfer& transfer) {
  const auto low = field<double>(rows, "low");
  const auto high = field<double>(rows, "high");
  const auto sites = field<std::uint8_t>(rows, "sites");
  for (std::size_t row = 0; row < low.size(); ++row) {
    std::vector<char> covers(transfer.groups.size());
    std::copy_n(&sites[row * transfer.sites()], transfer.sites(), covers.begin());
    transfer.rows.push_back({low[row], high[row], covers});
  }
  transfer.amounts.resize(transfer.classes());
  if (low.empty()) return;
  const py::object by_class = rows.attr("amounts");
  const auto starts = field<int>(by_class, "indptr");
  const auto indices = field<int>(by_class, "indices");
  const auto values = field<double>(by_class, "data");
  for (int klass = 0; klass < transfer.classes(); ++klass) {
    for (int k = starts[klass]; k < starts[klass + 1]; ++k) {
      transfer.amounts[klass].push_back({indices[k], values[k]});
    }
  }
}

// From a kinsplit.solvers.classes.Classes.
Transfer read_transfer(const py::object& classes, const Kinship& kinship,
                       const std::optional<py::array_t<double, py::array::c_style>>& table,
                       std::size_t spare_bytes) {
  const py::object problem = classes.attr("problem");
  Transfer transfer;
  transfer.kinship = &kinship;
  transfer.table = table ? table->data() : nullptr;
  transfer.spare_bytes = spare_bytes;
  transfer.first = field<int>(classes, "first");
  transfer.size = field<int>(classes, "size");
  transfer.kind = field<int>(classes, "kind");
  transfer.own = field<double>(classes, "own");
  transfer.between = field<double>(classes, "between");
  transfer.room = field<int>(classes, "room");
  transfer.kinds = problem.attr("kinds").cast<int>();
  for (const int size : field<int>(problem, "sizes")) {
    const int site = transfer.site_of_seat.empty() ? 0 : transfer.site_of_seat.back() + 1;
    transfer.site_of_seat.insert(transfer.site_of_seat.end(), size, site);
  }
  for (const auto& terms : classes.attr("groups")) {
    transfer.groups.push_back(read_group(terms, transfer.kinds));
  }
  read_rows(classes.attr("rows"), transfer);
  transfer.pair_cap = field<double>(classes, "pair_cap");
  transfer.source_cap = classes.attr("source_cap").cast<double>();
  transfer.companions = classes.attr("companions").cast<std::vector<std::vector<int>>>();
  transfer.largest = problem.attr("kinship").attr("largest").cast<double>();
  transfer.least_gain = problem.attr("least_gain").cast<double>();
  require(transfer.classes() > 0, "no animal may move");
  require(!table || table->size() == std::ssize(transfer.first) * transfer.classes(),
          "the table does not fit the classes");
  return transfer;
}

void bind_search(py::module_& module) {
  py::class_<Answer>(module, "Answer")
      .def_readonly("seats", &Answer::seats)
      .def_readonly("objective", &Answer::objective);
  py::class_<Census>(module, "Census")
      .def_readonly("best", &Census::best)
      .def_readonly("reached", &Census::reached);
  py::class_<Transfer>(module, "Transfer")
      .def(py::init(&read_transfer), "classes"_a, "kinship"_a, "table"_a.noconvert(),
           "spare_bytes"_a, py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def("repair", repair, WithoutGil())
      .def("local_improvement", local_improvement, WithoutGil())
      .def("tabu_search", tabu_search, WithoutGil())
      .def("metamk", metamk, WithoutGil());
}

template <class Routine>
Routine* scipy_routine(const char* module, const char* name) {
  const auto capsule = py::module_::import(module).attr("__pyx_capi__")[name].cast<py::capsule>();
  require(std::string_view(capsule.name()).find(", int *") != std::string_view::npos,
          "SciPy's LAPACK does not take 32-bit integers");
  return reinterpret_cast<Routine*>(capsule.get_pointer());
}

Lapack scipy_lapack() {
  return {scipy_routine<Lapack::Syevr<double>>("scipy.linalg.cython_lapack", "dsyevr"),
          scipy_routine<Lapack::Ssyevd>("scipy.linalg.cython_lapack", "ssyevd"),
          scipy_routine<Lapack::Sgemm>("scipy.linalg.cython_blas", "sgemm")};
}

Square read_square(const py::handle& owner, const char* name, int order) {
  if (owner.attr(name).is_none()) return {};
  Square square(order);
  square.entries() = field<double>(owner, name);
  require(std::ssize(square.entries()) == std::int64_t{order} * order, "a matrix does not fit");
  return square;
}

// From a kinsplit.solvers.proof.Model.
Model read_model(const py::object& given) {
  Model model;
  model.upper = field<double>(given, "upper");
  model.upper.insert(model.upper.begin(), 1);
  const int order = static_cast<int>(model.upper.size());
  model.objective = read_square(given, "objective", order);
  model.cap = read_square(given, "cap", order);
  model.total = given.attr("total").cast<double>();
  const auto low = field<double>(given, "low");
  const auto high = field<double>(given, "high");
  const auto starts = field<int>(given.attr("A"), "indptr");
  const auto indices = field<int>(given.attr("A"), "indices");
  const auto values = field<double>(given.attr("A"), "data");
  for (std::size_t row = 0; row < low.size(); ++row) {
    Form form;
    for (int k = starts[row]; k < starts[row + 1]; ++k) form.push_back({indices[k] + 1, values[k]});
    model.constraints.push_back({form, low[row], high[row]});
  }
  const auto pairs = field<int>(given, "clashes");
  if (!pairs.empty()) model.clashes.resize(order);
  for (std::size_t k = 0; k < pairs.size(); k += 2) {
    model.clashes[pairs[k] + 1].push_back(pairs[k + 1] + 1);
  }
  return model;
}

void bind_proof(py::module_& module) {
  py::class_<Prover>(module, "Prover")
      .def(py::init([](double value, double tolerance) {
        return std::make_unique<Prover>(scipy_lapack(), value, tolerance);
      }))
      .def("add", [](Prover& prover, const py::object& model) { prover.add(read_model(model)); })
      .def("run", &Prover::run, WithoutGil())
      .def("lower_to", [](Prover& prover, double value) { prover.incumbent().lower_to(value); })
      .def_property_readonly("closed", &Prover::closed)
      .def_property_readonly("bound", &Prover::bound)
      .def_property_readonly("cutoff", [](Prover& prover) { return prover.incumbent().cutoff(); })
      .def_property_readonly("found", [](Prover& prover) -> py::object {
        const auto [model, z] = prover.incumbent().found();
        if (z.empty()) return py::none();
        return py::make_tuple(model, to_array(std::vector<int>(z.begin() + 1, z.end())));
      });
}

}  // namespace
}  // namespace kinsplit

PYBIND11_MODULE(_core, module) {
  kinsplit::bind_control(module);
  kinsplit::bind_matrix(module);
  kinsplit::bind_pedigree(module);
  kinsplit::bind_search(module);
  kinsplit::bind_proof(module);
}
