"""A Griffe extension that fits the docstrings, which are written for `help()`, to the site."""

import re

import griffe

SHARED_ARGUMENTS = re.compile(r"^    (\w+), (\w+): (.*)$", re.MULTILINE)


class ForTheSite(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            # Griffe knows doctests only under the plural, and one argument on each line.
            text = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
            obj.docstring.value = SHARED_ARGUMENTS.sub(r"    \1: \3\n    \2: Likewise.", text)
        if obj.is_function:
            # The docstrings say in words what the internal aliases in the annotations stand for.
            obj.returns = None
            for parameter in obj.parameters:
                parameter.annotation = None
