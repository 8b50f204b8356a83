// The module localassoc._native. Its types are in _native.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "fisher.hpp"
#include "sampler.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace localassoc;

namespace {

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
using Ints = Array<const std::int64_t>;
using Floats = Array<const double>;

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

const Kernels& find_kernels(const std::optional<std::string>& name) {
    for (const Kernels* kernels : usable_kernels())
        if (!name || *name == kernels->name) return *kernels;
    throw std::invalid_argument("this processor cannot run those kernels");
}

void create(Sampler* self, Ints counts, const std::vector<std::pair<Axes, Axes>>& pairs,
            std::array<std::uint64_t, 2> seed, std::size_t workers,
            const std::optional<std::string>& algorithm,
            const std::optional<std::string>& kernels) {
    require(!algorithm || algorithm == "cells" || algorithm == "labels", "unknown algorithm");
    const Algorithm forced = algorithm == "labels" ? Algorithm::labels : Algorithm::cells;
    std::vector<std::size_t> shape;
    for (std::size_t axis = 0; axis < counts.ndim(); ++axis) shape.push_back(counts.shape(axis));
    std::vector<Step> steps;
    for (const auto& [margin, separator] : pairs) steps.push_back({margin, separator});
    nb::gil_scoped_release unlocked;
    new (self) Sampler(Plan(counts.data(), shape, steps, algorithm ? &forced : nullptr), seed,
                       workers, find_kernels(kernels));
}

void draw(Sampler& self, std::uint64_t first, Array<std::int64_t> tables) {
    require(tables.ndim() == 2 && tables.shape(1) == self.plan().cells, "tables: wrong shape");
    nb::gil_scoped_release unlocked;
    self.draw({first, tables.shape(0)}, tables.data());
}

nb::bytes tally(Sampler& self, std::uint64_t first, Ints rules, Floats terms, Array<double> sums,
                Array<std::int64_t> hits, std::optional<Floats> scores, std::optional<Ints> order,
                std::optional<Floats> limits) {
    const std::size_t cells = self.plan().cells;
    require(rules.size() == 5 * cells && hits.size() == 2 * cells, "rules or hits: wrong size");
    const std::int64_t* rule = rules.data();
    Lookup lookup{rule,         rule + cells, rule + 2 * cells, rule + 3 * cells, rule + 4 * cells,
                  terms.data(), nullptr,      nullptr,          nullptr,          {}};
    require(terms.ndim() == 2 && sums.ndim() == 2 && terms.shape(0) == sums.shape(0) &&
                terms.shape(0) > 0,
            "terms or sums: wrong shape");
    const auto entries = static_cast<std::int64_t>(terms.shape(1));
    for (std::size_t i = 1; i < terms.shape(0); ++i)
        lookup.more_terms.push_back(terms.data() + i * terms.shape(1));
    for (std::size_t cell = 0; cell < cells; ++cell)
        require(0 <= lookup.first[cell] && lookup.first[cell] <= lookup.last[cell] &&
                    lookup.last[cell] < std::int64_t{1} << 53 &&
                    lookup.shift[cell] > -lookup.first[cell] &&
                    lookup.shift[cell] < entries - lookup.last[cell],
                "a window lies outside the terms");
    if (scores) {
        require(scores->size() == terms.shape(1) && order && order->size() == cells && limits &&
                    limits->size() == cells,
                "scores, order or limits: wrong size");
        lookup.scores = scores->data();
        lookup.order = order->data();
        lookup.limits = limits->data();
        for (std::size_t i = 0; i < cells; ++i)
            require(static_cast<std::size_t>(lookup.order[i]) < cells, "order: no such cell");
    }
    std::vector<std::int64_t> escaped;
    {
        nb::gil_scoped_release unlocked;
        escaped = self.tally({first, sums.shape(1)}, lookup, sums.data(), hits.data(),
                             hits.data() + cells);
    }
    return nb::bytes(escaped.data(), escaped.size() * sizeof(std::int64_t));
}

std::optional<double> fisher(Ints counts, double work, std::uint32_t nodes, std::uint32_t paths) {
    require(counts.ndim() == 3, "counts: wrong shape");
    nb::gil_scoped_release unlocked;
    return fisher_pvalue(counts.data(), counts.shape(0), counts.shape(1), counts.shape(2),
                         {work, nodes, paths}, [] {
                             nb::gil_scoped_acquire locked;
                             if (PyErr_CheckSignals()) throw nb::python_error();
                         });
}

}  // namespace

NB_MODULE(_native, module) {
    module.def("usable_kernels", [] {
        std::vector<std::string> names;
        for (const Kernels* kernels : usable_kernels()) names.push_back(kernels->name);
        return names;
    });
    module.def("fisher_pvalue", fisher, "counts"_a, "work"_a, "nodes"_a, "paths"_a);
    // Without noconvert, an output array of the wrong type would be copied and the results lost.
    nb::class_<Sampler>(module, "Sampler")
        .def("__init__", create, "counts"_a, "steps"_a, "seed"_a, "workers"_a,
             "algorithm"_a = nb::none(), "kernels"_a = nb::none())
        .def_prop_ro("algorithm",
                     [](const Sampler& self) {
                         return self.plan().algorithm == Algorithm::labels ? "labels" : "cells";
                     })
        .def_prop_ro("block", [](const Sampler& self) { return self.plan().block; })
        .def_prop_ro("cost", [](const Sampler& self) { return self.plan().cost; })
        .def("draw", draw, "first"_a, "tables"_a.noconvert())
        .def("tally", tally, "first"_a, "rules"_a, "terms"_a, "sums"_a.noconvert(),
             "hits"_a.noconvert(), "scores"_a = nb::none(), "order"_a = nb::none(),
             "limits"_a = nb::none());
}
