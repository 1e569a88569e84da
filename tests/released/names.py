"""Lists the Python names of a release, with their parameters, in the form that `names.json` keeps."""

import ast
import importlib
import inspect
import json

PROMISED = "sparse_apca", "sparse_apca.core", "sparse_apca.client.fits", "sparse_apca.client.monitors"


def parameters(value):
    """Each is [name, kind, whether it is required]. None for what is not a function or class of ours."""
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return None
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[one.name, one.kind.name, one.default is one.empty] for one in found]


def defined_in(source):
    """The public names that a module's or a class's body defines, leaving out what it imports."""
    for node in source.body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [one.id for target in targets for one in ast.walk(target) if isinstance(one, ast.Name)]
        else:
            names = []
        yield from ((name, node) for name in names if not name.startswith("_"))


def public_names(module_name):
    """A method is listed as Class.method."""
    module = importlib.import_module(module_name)
    names = {name: parameters(getattr(module, name)) for name in getattr(module, "__all__", ())}
    for name, node in defined_in(ast.parse(inspect.getsource(module))):
        value = getattr(module, name)
        names[name] = parameters(value)
        for member, inner in defined_in(node) if isinstance(node, ast.ClassDef) else ():
            if isinstance(inner, ast.FunctionDef | ast.AsyncFunctionDef):
                names[f"{name}.{member}"] = parameters(getattr(value, member))
    return names


def promised_names():
    """What each `__all__` lists, and the client's classes, with every public method of the classes among them."""
    found = {}
    for path in PROMISED:
        module, names = importlib.import_module(path), found.setdefault(path, {})
        for name in getattr(module, "__all__", None) or [
            one for one in public_names(path) if one.startswith("Remote") and "." not in one
        ]:
            names[name] = parameters(value := getattr(module, name))
            owners = [
                one for one in getattr(value, "__mro__", ()) if one.__module__.startswith("sparse_apca")
            ]
            for member in sorted(
                {member for owner in owners for member in vars(owner) if not member.startswith("_")}
            ):
                names[f"{name}.{member}"] = parameters(getattr(value, member))
    return found


def record_names(target):
    target.mkdir(exist_ok=True)
    (target / "names.json").write_text(json.dumps(promised_names()) + "\n")
