#include <memory>

#include "bindings/bindings.h"
#include "kinship/dense_kinship.h"
#include "kinship/pedigree_kinship.h"

namespace kinsplit {
namespace {

template <class T>
DenseKinship wrap_matrix(const py::array_t<T, py::array::c_style>& entries) {
  require(entries.ndim() == 2 && entries.shape(0) == entries.shape(1), "not a square matrix");
  return {entries.data(), static_cast<int>(entries.shape(0))};
}

void bind_dense(py::module_& module) {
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
        require(all_below(view(animals), kinship.size()) && all_below(view(others), kinship.size()),
                "no such animal");
        Array<double> block({animals.size(), others.size()});
        double* out = block.mutable_data();
        without_gil([&] { kinship.block(view(animals), view(others), out, control); });
        return block;
      });
  py::class_<DenseKinship, Kinship>(module, "DenseKinship")
      .def(py::init(&wrap_matrix<double>), "entries"_a.noconvert(), py::keep_alive<1, 2>())
      .def(py::init(&wrap_matrix<float>), "entries"_a.noconvert(), py::keep_alive<1, 2>())
      .def("summarise",
           [](const DenseKinship& matrix, Control& control) {
             const MatrixSummary summary = without_gil([&] { return matrix.summarise(control); });
             return py::make_tuple(to_array(summary.row_sums), summary.largest, summary.asymmetry);
           })
      .def("interchangeable",
           [](const DenseKinship& matrix, const Array<double>& row_sums, Control& control) {
             require(row_sums.size() == matrix.size(), "one sum per row is needed");
             return to_array(
                 without_gil([&] { return matrix.interchangeable(row_sums.data(), control); }));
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

Array<double> checked_self_kinships(const Pedigree& pedigree, const Array<double>& variance,
                                    Control& control) {
  auto by_node = to_vector(variance, {pedigree.size()}, "variance");
  return to_array(
      without_gil([&] { return self_kinships_under(pedigree, std::move(by_node), control); }));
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
      .def("self_kinships_under", checked_self_kinships, "variance"_a, "control"_a)
      .def("pass_up", pedigree_pass<&Pedigree::pass_up>, "values"_a, "squared"_a = false);
  py::class_<PedigreeKinship, Kinship>(module, "PedigreeKinship")
      .def(py::init([](const Pedigree& pedigree, Control& control) {
             return without_gil(
                 [&] { return std::make_unique<PedigreeKinship>(pedigree, control); });
           }),
           py::keep_alive<1, 2>())
      .def_property_readonly(
          "self_kinship",
          [](const PedigreeKinship& c) { return to_array(c.diagonals().self_kinship); })
      .def_property_readonly(
          "variance", [](const PedigreeKinship& c) { return to_array(c.diagonals().variance); });
}

}  // namespace

void bind_kinship(py::module_& module) {
  bind_dense(module);
  bind_pedigree(module);
}

}  // namespace kinsplit
