#include <memory>
#include <optional>
#include <string_view>

#include "bindings/bindings.h"
#include "proof/prover.h"

namespace kinsplit {
namespace {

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

SymmetricMatrix to_matrix(const Array<double>& entries, int order, const char* name) {
  require_shape(entries, {order, order}, name);
  SymmetricMatrix matrix(order);
  std::ranges::copy(view(entries), matrix.entries().begin());
  return matrix;
}

// Python numbers the counts from 0. Here they start at 1, after the constant entry of z = (1, n).
QuadraticProgram make_program(const Array<double>& objective,
                              const std::optional<Array<double>>& cap, const Array<double>& upper,
                              double total, const SparseRows& rows, const Array<double>& low,
                              const Array<double>& high, const Array<int>& conflicts) {
  const int counts = static_cast<int>(upper.size());
  QuadraticProgram program;
  program.upper = to_vector(upper, {counts}, "upper");
  program.upper.insert(program.upper.begin(), 1);
  program.objective = to_matrix(objective, counts + 1, "objective");
  if (cap) program.cap = to_matrix(*cap, counts + 1, "cap");
  program.total = total;

  require_shape(low, {low.size()}, "low");
  require_shape(high, {low.size()}, "high");
  require(rows.fits(low.size(), counts), "rows does not fit the limits and counts");
  for (py::ssize_t row = 0; row < low.size(); ++row) {
    LinearForm form;
    for (int k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      form.push_back({rows.indices[k] + 1, rows.values[k]});
    }
    program.constraints.push_back({form, low.at(row), high.at(row)});
  }

  const auto pairs = to_vector(conflicts, {conflicts.size() / 2, 2}, "conflicts");
  require(all_below(pairs, counts), "a conflict names no count");
  if (!pairs.empty()) program.conflicts.resize(counts + 1);
  for (std::size_t k = 0; k < pairs.size(); k += 2) {
    program.conflicts[pairs[k] + 1].push_back(pairs[k + 1] + 1);
  }
  return program;
}

}  // namespace

void bind_proof(py::module_& module) {
  py::class_<QuadraticProgram>(module, "QuadraticProgram")
      .def(py::init(&make_program), py::kw_only(), "objective"_a, "cap"_a, "upper"_a, "total"_a,
           "rows"_a, "low"_a, "high"_a, "conflicts"_a);
  py::class_<Prover>(module, "Prover")
      .def(py::init([](double value, double tolerance) {
        return std::make_unique<Prover>(scipy_lapack(), value, tolerance);
      }))
      .def("add", &Prover::add)
      .def("run", &Prover::run, WithoutGil())
      .def("lower_to", [](Prover& prover, double value) { prover.incumbent().lower_to(value); })
      .def_property_readonly("closed", &Prover::closed)
      .def_property_readonly("bound", &Prover::bound)
      .def_property_readonly("cutoff", [](Prover& prover) { return prover.incumbent().cutoff(); })
      .def_property_readonly("found", [](Prover& prover) -> py::object {
        const auto [program, z] = prover.incumbent().found();
        if (z.empty()) return py::none();
        return py::make_tuple(program, to_array(std::vector<int>(z.begin() + 1, z.end())));
      });
}

}  // namespace kinsplit
