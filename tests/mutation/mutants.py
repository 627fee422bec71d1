"""The small changes that could weaken a proof, found in a file's syntax tree."""

import ast
import copy
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.BitOr: "|", ast.BitAnd: "&"}
COMMUTING = (ast.Add, ast.Mult, ast.BitOr, ast.BitAnd)


def both_ways(*pairs):
    return {**dict(pairs), **{second: first for first, second in pairs}}


TURNED = both_ways(
    (ast.Add, ast.Sub), (ast.Lt, ast.Gt), (ast.LtE, ast.GtE), (ast.Eq, ast.NotEq)
) | both_ways((ast.In, ast.NotIn))
SWAPPED = both_ways(
    ("max", "min"),
    ("Max", "Min"),
    ("maximum", "minimum"),
    ("upper", "lower"),
    ("abs_upper", "abs_lower"),
    ("ceil", "floor"),
    ("all", "any"),
)
UNWRAPPED = {"abs", "Abs", "sqrt", "exp", "conj", "conjugate"}  # f(x) and x.f() become x
LIBRARIES = {"np", "sp", "math", "mpmath"}
# Fields of a node that hold no mathematics.
UNVISITED = {"annotation", "returns", "decorator_list", "bases", "exc", "cause", "msg"}


@dataclass(frozen=True, eq=False)
class Mutant:
    """`name` holds no line number, so that it outlives edits elsewhere in the file."""

    name: str
    scope: str  # the file, and the function or class
    path: Path
    lines: range  # of the statement, or of its header
    in_function: bool
    tree: ast.Module
    old: ast.AST
    new: ast.AST

    def code(self):
        """The mutated module. This spoils the tree, so only a forked process may ask for it."""
        mutant = self

        class Replace(ast.NodeTransformer):
            def visit(self, node):
                return mutant.new if node is mutant.old else self.generic_visit(node)

        ast.copy_location(self.new, self.old)
        tree = ast.fix_missing_locations(Replace().visit(self.tree))
        return compile(tree, str(self.path), "exec", dont_inherit=True)


def mutants_of(paths, term_divisor=None):
    """Every mutant of the files. With `term_divisor`, each term of a sum is also divided by it."""
    seen = Counter()
    for path in paths:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node, names, statement, in_function in _walk(tree, (), None, False):
            scope = f"{path.name} {'.'.join(names)}".strip()
            for change, new in _changes(node, term_divisor):
                name = f"{scope}, {_label(statement)}: {change}"
                seen[name] += 1
                name += f" ({seen[name]})" if seen[name] > 1 else ""
                yield Mutant(name, scope, path, _lines(statement), in_function, tree, node, new)


def _walk(node, names, statement, in_function):
    if isinstance(node, ast.JoinedStr) or any(map(_is_text, _operands(node))):
        return
    statement = node if isinstance(node, ast.stmt) else statement
    is_type_alias = not in_function and isinstance(getattr(node, "op", None), ast.BitOr)
    if not is_type_alias:
        yield node, names, statement, in_function
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        names = (*names, node.name)
    for field, value in ast.iter_fields(node):
        inside = in_function or (field == "body" and isinstance(node, ast.FunctionDef))
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in UNVISITED:
                yield from _walk(child, names, statement, inside)


def _operands(node):
    return [node.left, node.right] if isinstance(node, ast.BinOp) else []


def _is_text(node):
    is_string = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_string or isinstance(node, ast.JoinedStr)


def _lines(statement):
    body = getattr(statement, "body", None)
    last = max(statement.lineno, body[0].lineno - 1) if body else statement.end_lineno
    return range(statement.lineno, last + 1)


def _label(statement):
    """What a statement assigns to or calls, or else its keyword."""
    match statement:
        case ast.Assign(targets=[target, *_]) | ast.AugAssign(target) | ast.AnnAssign(target):
            return ast.unparse(target).strip("()")
        case ast.Expr(ast.Call(function)):
            return ast.unparse(function)
    return ast.unparse(statement).split()[0].rstrip(":")


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _changes(node, term_divisor):
    """Each change to this one node, in words and as the node that takes its place."""
    text = ast.unparse
    match node:
        case ast.BinOp(left, op, right) if type(op) in SIGNS:
            sign = SIGNS[type(op)]
            yield f"drop {sign} {text(right)}", left
            # In a + b + c, the inner sum has already lost each of its terms.
            firsts = [] if isinstance(left, ast.BinOp) and type(left.op) is type(op) else ["left"]
            if firsts and isinstance(op, COMMUTING):
                yield f"drop {text(left)} {sign}", right
            if type(op) in TURNED:
                yield f"turn {sign} {text(right)}", _with(node, op=TURNED[type(op)]())
                for side in [*firsts, "right"] if term_divisor else []:
                    term = getattr(node, side)
                    shrunk = ast.BinOp(term, ast.Div(), ast.Constant(term_divisor))
                    yield f"shrink {text(term)}", _with(node, **{side: shrunk})
        case ast.Constant(value) if type(value) in (int, float):
            half = value // 2 if isinstance(value, int) else value / 2
            for other in (half, 2 * value) if value else (value + 1,):
                yield f"{value} -> {other}", ast.Constant(other)
        case ast.UnaryOp(ast.USub() | ast.Not() | ast.Invert(), operand):
            yield f"{text(node)} -> {text(operand)}", operand
        case ast.Compare(ops=ops):
            for place, op in enumerate(ops):
                if type(op) in TURNED:
                    new = _with(node, ops=[*ops[:place], TURNED[type(op)](), *ops[place + 1 :]])
                    yield f"turn to {text(new)}", new
        case ast.BoolOp(op, values):
            for value in values:
                rest = [other for other in values if other is not value]
                yield f"drop {text(value)}", ast.BoolOp(op, rest) if rest[1:] else rest[0]
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
            yield from _changed_calls(node, name)
        case ast.AugAssign() | ast.Raise() | ast.Expr(ast.Call()):
            yield "delete", ast.Pass()


def _changed_calls(call, name):
    is_plain = isinstance(call.func, ast.Name)
    is_method = not is_plain and ast.unparse(call.func.value) not in LIBRARIES
    if other := SWAPPED.get(name, "max" if name == "sum" else None):
        function = _with(call.func, **{"id" if is_plain else "attr": other})
        yield f"{name} -> {other}", _with(call, func=function)
    if name in UNWRAPPED and (call.args or is_method):
        yield f"drop {name}()", call.args[0] if call.args else call.func.value
