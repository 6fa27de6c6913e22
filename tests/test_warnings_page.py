"""docs/warnings.md quotes the opening words of every warning, and of nothing else."""

import ast
import re
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src/overstory"
#: This stands for each part of a message that varies, on the page as here.
BLANK = "…"
#: These calls only pass on words that `messages_in` finds where they are written.
RELAYS = {
    "errors.py": BLANK,
    "files/values/interpreting.py": f"Column '{BLANK}' {BLANK}",
    "files/values/numbers.py": f"Column '{BLANK}' {BLANK}",
    "tables/targets/leaks.py": BLANK,
}


def wordings(node, scope):
    """Return each way in which an expression can read, following the function's own variables."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.JoinedStr(values=parts):
            return list(map("".join, product(*(wordings(part, scope) for part in parts))))
        case ast.BinOp(left, ast.Add(), right):
            joined = map("".join, product(wordings(left, scope), wordings(right, scope)))
            return [re.sub(f"{BLANK}+", BLANK, text) for text in joined]
        case ast.FormattedValue(value):
            return wordings(value, scope)
        case ast.IfExp(_, body, orelse):
            return wordings(body, scope) + wordings(orelse, scope)
        case ast.Name(name):
            values = [
                each.value
                for each in ast.walk(scope)
                if isinstance(each, ast.Assign)
                and each.end_lineno < node.lineno
                and ast.unparse(each.targets[0]) == name
            ]
            return [text for value in values for text in wordings(value, scope)] or [BLANK]
    return [BLANK]


def messages_in(function, file):
    """Yield what a function gives to `warn`, or words for another function to give to it."""
    for node in ast.walk(function):
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "warn":
            yield from set(wordings(node.args[0], function)) - {RELAYS.get(file)}
        elif isinstance(node, ast.Return | ast.Assign) and node.value:
            is_returned = isinstance(node, ast.Return)
            if file.startswith("files/values/"):
                if not is_returned and not ast.unparse(node.targets[0]).endswith("doubt"):
                    continue
                opening = f"Column '{BLANK}' "
            elif is_returned and function.name == "warning":
                opening = ""
            else:
                continue
            for value in node.value.elts if isinstance(node.value, ast.Tuple) else [node.value]:
                texts = wordings(value, function)
                yield from (opening + text for text in texts if len(text.split()) > 5)


def messages():
    return {
        message
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        for message in messages_in(node, path.relative_to(SOURCE).as_posix())
    }


def quotes():
    """Return the code spans in the first column of the page's tables."""
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"^\| (`.*?`) \|", page, re.MULTILINE)
    return [quote for cell in first_cells for quote in re.findall(r"`(.*?)`", cell)]


def test_every_warning_is_on_the_page():
    openings = tuple(quotes())
    assert sorted(message for message in messages() if not message.startswith(openings)) == []


def test_every_quote_opens_a_warning():
    found = messages()
    assert [quote for quote in quotes() if not any(m.startswith(quote) for m in found)] == []


def test_every_quote_has_words_to_search_for():
    assert [quote for quote in quotes() if not re.search("[A-Za-z]{3}", quote)] == []
