"""Verdicts as JUnit XML: a test case for each scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hil.rig.verdict import Outcome, Verdict
from onboard.shell.files import replacing


def write_junit(path: Path, verdicts: Sequence[Verdict], properties: Mapping[str, str]) -> None:
    outcomes = [verdict.outcome for verdict in verdicts]
    counts = {
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count(Outcome.FAILED)),
        "errors": "0",
    }
    root = Element("testsuites", counts)
    skipped = str(outcomes.count(Outcome.SKIPPED))
    suite = SubElement(root, "testsuite", counts, name="rotorlife-hil", skipped=skipped)
    listed = SubElement(suite, "properties")
    for name, value in properties.items():
        SubElement(listed, "property", name=_legal(name), value=_legal(value))
    for verdict in verdicts:
        case = SubElement(suite, "testcase", classname="rig", name=_legal(verdict.scenario))
        if verdict.outcome is not Outcome.PASSED:
            tag = "failure" if verdict.outcome is Outcome.FAILED else "skipped"
            SubElement(case, tag, message=_legal(verdict.cause))
        SubElement(case, "system-out").text = "\n".join(_legal(str(c)) for c in verdict.checks)
    indent(root)
    with replacing(path) as file:
        file.write(tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _legal(text: str) -> str:
    """XML has no way to write control characters or lone surrogates."""
    return "".join(char if char.isprintable() else "\ufffd" for char in text)
