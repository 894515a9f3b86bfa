"""Runs the tests in *.ir files: text goes into ir-tool, and the text that comes out must be the expected one.

    === the test's promise
    run: the arguments of ir-tool
    the input
    --- gives
    the output

In place of `--- gives` and an output, `--- unchanged` expects the input back, and `--- fails: TEXT` a message with
that text. `--update` writes what the passes now give into the files: read the difference before you commit it.
"""

import argparse
import difflib
import re
import subprocess
import sys
from pathlib import Path

TEST = re.compile(
    r"^=== (?P<name>.*)\nrun:(?P<arguments>.*)\n(?P<input>(?:(?!--- ).*\n)*)"
    r"--- (?P<verdict>.*)\n(?P<output>(?:(?!=== ).+\n)*)",
    re.MULTILINE,
)


def run_tool(tool, arguments, text):
    result = subprocess.run([tool, *arguments], input=text, capture_output=True, text=True)
    return result.returncode, result.stdout if result.returncode == 0 else result.stderr


def complaint(tool, test):
    """Why the test fails, or None."""
    arguments = test["arguments"].split()
    status, output = run_tool(tool, arguments, test["input"])
    if test["verdict"].startswith("fails: "):
        refused = status == 1 and test["verdict"].removeprefix("fails: ") in output
        return None if refused else f"it did not fail as expected:\n{output}"
    if status != 0:
        return output
    options = [argument for argument in arguments if argument[0] in "+-"]
    if run_tool(tool, options, output) != (0, output):
        return f"the output does not read back as itself:\n{output}"
    expected = test["output"]
    if test["verdict"] == "unchanged":
        # The stage may have moved on, and the tool adds ranges and uniformity.
        expected, output = outline(test["input"]), outline(output)
    return "".join(difflib.unified_diff(expected.splitlines(True), output.splitlines(True))) or None


def outline(text):
    """The operations of a shader with their arguments, less numbers and what is said of values."""
    code = text[text.index("block @") :]
    return re.sub(r" varying| max=\d+| ones=\w+|(?<=[%@])\d+", "", code)


def updated(tool, test):
    if test["verdict"] != "gives":
        return test[0]
    return test[0][: test.start("output") - test.start()] + run_tool(tool, test["arguments"].split(), test["input"])[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tool")
    parser.add_argument("paths", nargs="*", type=Path, default=sorted(Path(__file__).parent.rglob("*.ir")))
    parser.add_argument("--update", action="store_true")
    options = parser.parse_args()
    passed = failed = 0
    for path in options.paths:
        if options.update:
            path.write_text(TEST.sub(lambda test: updated(options.tool, test), path.read_text()))
        text = path.read_text()
        tests = list(TEST.finditer(text))
        if len(tests) != len(re.findall("^=== ", text, re.MULTILINE)):
            sys.exit(f"{path}: a test is malformed")
        for test in tests:
            reason = complaint(options.tool, test)
            if reason:
                print(f"{path}: {test['name']}\n{reason}")
            passed, failed = passed + (not reason), failed + bool(reason)
    print(f"{passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
