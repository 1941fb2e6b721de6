// The only file that knows Python. Whatever takes a Control runs without the GIL.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>

#include "kinship/columns.h"
#include "kinship/matrix.h"
// INCLUDES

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

// BINDERS
}  // namespace
}  // namespace kinsplit

PYBIND11_MODULE(_core, module) {
  kinsplit::bind_control(module);
  kinsplit::bind_matrix(module);
  kinsplit::bind_pedigree(module);
  // CALLS
}
