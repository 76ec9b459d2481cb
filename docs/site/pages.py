"""MkDocs hooks: what the site has beyond the pages, which must also read well in the checkout."""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path

import material
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
#: A link from a page to a file or folder of the checkout.
OUTSIDE = re.compile(r"(?<=\]\()\.\./([^)#]+)")
#: A row of the glossary's table of abbreviations.
ABBREVIATION = re.compile(r"^\| ([A-Z][\w-]+) \| (.+) \|$", re.MULTILINE)
#: A page that is opened from the disk may not load a worker's file, but may start one from text.
WORKER = """if (location.protocol === "file:") window.Worker = class extends Worker {
  constructor() { super(URL.createObjectURL(new Blob([%s]))) }
}
"""
RESULT = "::: %s\n    options: {heading_level: 3, merge_init_into_class: false}"


def public_packages() -> Iterator[tuple[str, str, list[str]]]:
    """The name, docstring and `__all__` of each package that offers more than a command."""
    for top in "kernels", "onboard", "groundstation", "hil":
        for path in sorted((ROOT / top).rglob("__init__.py"), key=lambda path: path.parent):
            tree = ast.parse(path.read_text("utf-8"))
            for node in tree.body:
                match node:
                    case ast.Assign([ast.Name("__all__")], names) if path.parent.name != "cli":
                        package = ".".join(path.parent.relative_to(ROOT).parts)
                        yield package, ast.get_docstring(tree) or "", ast.literal_eval(names)


def result_classes(package: str) -> Iterator[str]:
    """Each `Result` of the package, with the classes of its module that its fields hold."""
    for path in sorted(ROOT.joinpath(*package.split(".")).rglob("*.py")):
        tree = ast.parse(path.read_text("utf-8"))
        classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
        held = {"Result"}
        for node in reversed(classes):
            if held & {node.name, *map(ast.unparse, node.bases)} and package != "groundstation":
                fields = (ast.walk(n.annotation) for n in node.body if isinstance(n, ast.AnnAssign))
                held |= {name.id for own in fields for name in own if isinstance(name, ast.Name)}
                yield ".".join([*path.relative_to(ROOT).with_suffix("").parts, node.name])


def source_page(name: str) -> str:
    path = ROOT / name
    page = f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n"
    for file in sorted(path.glob("*.*")) if path.is_dir() else [path]:
        page += f"\n## `{file.name}`\n" * path.is_dir()
        try:
            page += f"\n````{file.suffix[1:]}\n{file.read_text('utf-8')}\n````\n"
        except UnicodeDecodeError:
            page += "\nThis is a binary file. Take it from the checkout.\n"
    return page


def on_config(config):
    packages = [{package: f"api/{package}.md"} for package, _, _ in public_packages()]
    config.nav[-1]["Reference"].append({"Python API": packages})


def on_files(files, config):
    (worker,) = Path(material.__file__).parent.glob("templates/assets/*/workers/search.*.min.js")
    made = {"assets/iframe-worker.js": WORKER % json.dumps(worker.read_text("utf-8"))}
    for package, summary, names in public_packages():
        entries = [f"::: {package}.{name}" for name in names]
        if results := list(result_classes(package)):
            entries += ["## What these return", *(RESULT % name for name in results)]
        made[f"api/{package}.md"] = "\n\n".join([f"# {package}", summary, *entries])
    linked = {
        n for page in files.documentation_pages() for n in OUTSIDE.findall(page.content_string)
    }
    # A file that is not there gets no page, so the link to it fails like any other.
    made |= {f"source/{name}.md": source_page(name) for name in linked if (ROOT / name).exists()}
    for name, content in made.items():
        file = File.generated(config, name, content=content)
        if name.startswith("source/"):
            file.inclusion = file.inclusion.NOT_IN_NAV
        files.append(file)


def on_page_markdown(markdown, page, files, **_):
    """Links into the checkout lead to copies, and an abbreviation explains itself on hover."""
    if page.file.generated_by:
        return markdown
    glossary = files.get_file_from_path("glossary.md").content_string
    tips = "".join(f"\n*[{short}]: {long}" for short, long in ABBREVIATION.findall(glossary))
    return OUTSIDE.sub(r"source/\1.md", markdown) + "\n" + tips
