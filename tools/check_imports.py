"""Refuse any circle of imports between modules.

import-linter checks the layers and the packages. It does not see a circle through a package's own
`__init__`, and this does.
"""

import graphlib
import sys

import grimp

graph = grimp.build_graph(sys.argv[1] if sys.argv[1:] else "localassoc", cache_dir=None)
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
try:
    graphlib.TopologicalSorter(imports).prepare()
except graphlib.CycleError as error:
    sys.exit(f"A circle of imports: {' -> '.join(reversed(error.args[1]))}")
