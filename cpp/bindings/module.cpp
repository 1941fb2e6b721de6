#include "bindings/bindings.h"
#include "support/control.h"
#include "support/vectorise.h"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace kinsplit {
namespace {

void bind_build(py::module_& module) {
  module.attr("instruction_set") = instruction_set == InstructionSet::kAvx512 ? "AVX-512"
                                   : instruction_set == InstructionSet::kAvx2 ? "AVX2"
                                                                              : "baseline";
#ifdef _OPENMP
  module.attr("has_openmp") = true;
  module.def("default_threads", omp_get_max_threads);
#else
  module.attr("has_openmp") = false;
  module.def("default_threads", [] { return 1; });
#endif
}

void bind_control(py::module_& module) {
  py::class_<Control>(module, "Control")
      .def(py::init<int>())
      .def("stop", &Control::stop)
      .def_property_readonly("stopped", &Control::stopped)
      .def_property_readonly("done", &Control::done)
      .def_property_readonly("history", &Control::history);
}

SparseRows make_sparse_rows(const Array<int>& starts, const Array<int>& indices,
                            const Array<double>& values) {
  SparseRows rows{to_vector(starts, {starts.size()}, "starts"),
                  to_vector(indices, {indices.size()}, "indices"),
                  to_vector(values, {indices.size()}, "values")};
  require(!rows.starts.empty() && rows.starts.front() == 0 &&
              rows.starts.back() == indices.size() && std::ranges::is_sorted(rows.starts),
          "starts must rise from 0 to the number of indices");
  return rows;
}

void bind_sparse_rows(py::module_& module) {
  py::class_<SparseRows>(module, "SparseRows")
      .def(py::init(&make_sparse_rows), py::kw_only(), "starts"_a, "indices"_a, "values"_a);
}

}  // namespace
}  // namespace kinsplit

PYBIND11_MODULE(_core, module) {
  kinsplit::bind_build(module);
  kinsplit::bind_control(module);
  kinsplit::bind_sparse_rows(module);
  kinsplit::bind_text(module);
  kinsplit::bind_kinship(module);
  kinsplit::bind_search(module);
  kinsplit::bind_exchange(module);
  kinsplit::bind_proof(module);
}
