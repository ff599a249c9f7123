"""Protocol templates and recommended options come from the standards themselves."""

from dataclasses import replace

from studies.protocols.templates import RECOMMENDED, TEMPLATES
from validation.standards import STANDARDS


def register() -> None:
    for name, standard in STANDARDS.items():
        for template in standard.templates:
            definition = replace(template.definition, standards=(name,))
            TEMPLATES.setdefault(template.key, definition)
    for key, definition in TEMPLATES.items():
        standards = (STANDARDS[name] for name in definition.standards if name in STANDARDS)
        options = (option for standard in standards for option in standard.options)
        if advised := {each.name: each.recommended for each in options if each.recommended}:
            RECOMMENDED[key] = advised | dict(definition.grading)
