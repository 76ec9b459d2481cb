"""Griffe extensions, for docstrings as this project writes them."""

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
#: An example, up to the next empty line.
DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class CythonDocstrings(griffe.Extension):
    """A kernel's signatures are in its `.pyi`, and its docstrings in its `.pyx`."""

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


class FencedExamples(griffe.Extension):
    """Markdown would take `>>>` for a quotation."""

    def on_object(self, *, obj: griffe.Object, **_) -> None:
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
