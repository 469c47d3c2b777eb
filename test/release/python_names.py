"""Prints a package's public names and their parameters. It reads the source, so nothing need be installed."""

import ast
import json
import sys
from pathlib import Path

package = Path(sys.argv[1])
modules = {file: ast.parse(file.read_text(encoding="utf8")).body for file in package.rglob("*.py")}
DEFINITIONS = (ast.ClassDef, ast.FunctionDef)
defined = {node.name: node for body in modules.values() for node in body if isinstance(node, DEFINITIONS)}


def describe(node):
    if isinstance(node, ast.FunctionDef):
        args = node.args
        ordered = args.posonlyargs + args.args
        given = [None] * (len(ordered) - len(args.defaults)) + args.defaults + args.kw_defaults
        found = {arg.arg: {"position": at} for at, arg in enumerate(ordered)}
        for arg, default in zip(ordered + args.kwonlyargs, given, strict=True):
            found.setdefault(arg.arg, {}).update({"default": ast.unparse(default)} if default else {})
        return found
    members = {}
    for base in node.bases:
        if isinstance(base, ast.Name) and base.id in defined:
            members.update(describe(defined[base.id]))
    for part in node.body:
        if isinstance(part, ast.FunctionDef):
            members[part.name] = describe(part)
        elif isinstance(part, ast.AnnAssign):
            members[part.target.id] = {}
    return {name: value for name, value in members.items() if name[0] != "_" or name.endswith("__")}


names = next(
    ast.literal_eval(node.value)
    for node in modules[package / "__init__.py"]
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
)
surface = {name: describe(defined[name]) if name in defined else {} for name in names}
for node in modules[package / "sb3.py"]:
    if isinstance(node, DEFINITIONS) and node.name[0] != "_":
        surface[f"sb3.{node.name}"] = describe(node)
print(json.dumps(surface))
