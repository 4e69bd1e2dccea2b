import ast
from pathlib import Path

from tests import textbook


def test_the_textbook_imports_nothing_from_the_library():
    for path in Path(textbook.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name)
                assert module.startswith(("numpy", "scipy", "mpmath", "copy", "itertools", "tests.textbook")), path
