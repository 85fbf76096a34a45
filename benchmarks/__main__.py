"""Run a benchmark by name, or list them."""

import ast
import sys
from importlib import import_module
from pathlib import Path


def available() -> dict[str, str]:
    found = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "main" for node in tree.body):
            found[path.stem] = (ast.get_docstring(tree) or "").partition("\n")[0]
    return found


if __name__ == "__main__":
    benchmarks = available()
    if len(sys.argv) < 2 or sys.argv[1] not in benchmarks:
        rows = "\n".join(f"  {name:<20}{about}" for name, about in benchmarks.items())
        sys.exit(f"usage: python -m benchmarks NAME [options]\n\n{rows}")
    import_module(f"benchmarks.{sys.argv[1]}").main(sys.argv[2:])
