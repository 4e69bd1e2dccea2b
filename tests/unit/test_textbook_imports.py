import ast
import sys
from pathlib import Path

from tests import textbook


def test_the_textbook_imports_nothing_from_the_library():
    for path in Path(textbook.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name)
                is_plain = module in sys.stdlib_module_names or module.startswith(("numpy", "scipy", "mpmath"))
                assert is_plain or module.startswith("tests.textbook"), path
