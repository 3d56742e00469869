"""A contract for import-linter: from outside a package, only its `__init__` is used."""

from importlinter import Contract, ContractCheck, output


def reaches_past_a_face(importer, imported):
    """Tell whether `imported` is private to a package that `importer` is not in."""
    parent, _, name = imported.rpartition(".")
    if parent == "extreme_sklearn" or not name.startswith("_"):
        return False
    return bool(parent) and not f"{importer}.".startswith(f"{parent}.")


class Faces(Contract):
    def check(self, graph, verbose):
        found = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if reaches_past_a_face(importer, imported)
        ]
        return ContractCheck(kept=not found, metadata={"imports": found})

    def render_broken_contract(self, check):
        for line in check.metadata["imports"]:
            output.print_error(line)
