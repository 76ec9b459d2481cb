"""A kernel's signatures are in its `.pyi` and its docstrings in its `.pyx`. This joins them."""

import ast
import re

import griffe

#: A class or function, at the margin or one level in, and the docstring under its header.
DEFINITION = re.compile(
    r"^(?P<inner>    )?(?:cdef class|class|def|cpdef(?: \w+)?) (?P<name>\w+)"
    r"(?:\([^)]*\))?[^:\n]*:\n"
    r'(?:\s*(?P<docstring>r?"""(?s:.*?)"""))?',
    re.MULTILINE,
)


class CythonDocstrings(griffe.Extension):
    def on_module_members(self, *, mod: griffe.Module, agent: griffe.Visitor, **_) -> None:
        source = mod.filepath.with_suffix(".pyx")
        if not source.exists():
            return
        outer = None
        for found in DEFINITION.finditer(source.read_text("utf-8")):
            if found["inner"]:
                member = outer and outer.members.get(found["name"])
            else:
                member = outer = mod.members.get(found["name"])
            if member and found["docstring"]:
                member.docstring = griffe.Docstring(
                    ast.literal_eval(found["docstring"]),
                    parent=member,
                    parser=agent.docstring_parser,
                    parser_options=agent.docstring_options,
                )
