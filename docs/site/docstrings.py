"""A Griffe extension that fits the docstrings, which are written for `help()`, to the site."""

import re
from textwrap import dedent

import griffe

SHARED_ARGUMENTS = re.compile(r"^    (\w+), (\w+): (.*)$", re.MULTILINE)
RESULT = re.compile(r"^Returns:\n((?:    .*\n?)+)", re.MULTILINE)


class ForTheSite(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            # Griffe knows doctests only under the plural, and one argument on each line.
            text = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
            text = SHARED_ARGUMENTS.sub(r"    \1: \3\n    \2: Likewise.", text)
            # A result is one sentence, in which Griffe would take what precedes a colon for a type.
            obj.docstring.value = RESULT.sub(lambda match: f"**Returns:**\n{dedent(match[1])}", text)
        if obj.is_function:
            # The docstrings say in words what the internal aliases in the annotations stand for.
            for parameter in obj.parameters:
                parameter.annotation = None
