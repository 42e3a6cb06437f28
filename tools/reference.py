"""Write the JSON Schema and the reference of keys from the typed settings. Run: make reference"""

import json
import os
import sys
from pathlib import Path

os.environ["DOSEFIND_DESCRIBE_KEYS"] = "1"  # read when the settings classes are defined

from dosefind.designs import METHODS
from dosefind.designs.base import Design
from dosefind.settings.fields import Settings
from dosefind.study.settings import StudySettings

ROOT = Path(__file__).parents[1]
MARK = "<!-- The rest is written by tools/reference.py from the settings' docstrings. -->"
WORDS = {"integer": "whole number", "string": "text", "boolean": "true or false"}
BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
PARTIAL = "Some"  # SomeTumor is a variant's Tumor: the same keys, none of them required


def standard(entry: dict) -> dict:
    """pydantic writes a bound that follows a validator under its own name, which editors ignore."""
    bounds = {BOUNDS[key]: value for key, value in entry.items() if key in BOUNDS}
    return {key: value for key, value in entry.items() if key not in BOUNDS} | bounds


def schema() -> dict:
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return header | json.loads(json.dumps(StudySettings.model_json_schema()), object_hook=standard)


def kind(field: dict) -> str:
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2].removeprefix(PARTIAL)
        return "values" if name == "JsonValue" else f"[{name}](#{name.lower()})"
    if "discriminator" in field:  # on `method`
        return "[Design](#design)"
    if "oneOf" in field:
        return " or ".join(map(kind, field["oneOf"]))
    if "anyOf" in field:
        options = [option for option in field["anyOf"] if option.get("type") != "null"]
        words = ["probability" if "%" in o.get("pattern", "") else kind(o) for o in options]
        return " or ".join(word for word in words if word != "number" or "probability" not in words)
    if "enum" in field or "const" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    if field.get("type") == "array":
        return f"list of {kind(field.get('items') or field['prefixItems'][0])}"
    if isinstance(field.get("additionalProperties"), dict):
        return f"names, each with {kind(field['additionalProperties'])}"
    return WORDS.get(field.get("type"), field.get("type", "any value"))


def default(field: dict) -> str:
    value = field.get("default")
    if isinstance(value, dict):
        value = {key: item for key, item in value.items() if item is not None}
        value = value if set(value) <= {"mean", "sd", "low", "high", "start", "rise"} else None
    if value is None or value in ({}, []):
        return ""
    rounded = json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.4g}"))
    return f"`{json.dumps(rounded).replace(chr(34), '')}`"


def meaning_of(model: str, key: str, field: dict) -> str:
    """For a key with no text of its own: that of the class it overrides, or of its section."""
    classes = [Settings]
    for known in classes:
        classes += known.__subclasses__()
    parents = next((found.__mro__ for found in classes if found.__name__ == model), ())
    for parent in parents:
        if (info := getattr(parent, "model_fields", {}).get(key)) and info.description:
            return info.description
    return "See its section." if "$ref" in field else ""


def section(name: str, model: dict, inherited: dict) -> list[str]:
    lines = [f"### {name}", "", model.get("description", "").partition("\n\n")[0], ""]
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for key, field in model["properties"].items():
        common = inherited.get(key)
        if common and key != "method" and field.get("default") == common.get("default"):
            continue
        meaning = field.get("description") or meaning_of(name, key, field)
        given = "required" if key in model.get("required", ()) else default(field)
        given = "" if meaning.startswith("Replaces") else given
        cells = [f"`{key}`", kind(field), "" if key == "method" else given, meaning]
        lines.append(f"| {' | '.join(' '.join(c.replace('|', '&#124;').split()) for c in cells)} |")
    return [*lines, ""]


def reference() -> str:
    whole, common = schema(), Design.model_json_schema()
    common["description"] = (
        "The keys that every design takes. A method lists the defaults it changes."
    )
    models, methods = whole["$defs"], [method.__name__ for method in METHODS]
    lines = ["## The study", "", *section("Study", whole, {})]
    lines += ["## Designs", "", *section("Design", common, {})]
    for name in methods:
        lines += section(name, models[name], common["properties"])
    lines += ["## Sections", ""]
    for name in sorted({name.removeprefix(PARTIAL) for name in models} - {*methods, "JsonValue"}):
        scenario = models["Scenario"]["properties"] if name == "Variant" else {}
        lines += section(name, models[name], scenario)
    return "\n".join(lines)


def files() -> dict[Path, str]:
    readme = ROOT / "config" / "README.md"
    opening = readme.read_text("utf-8").partition(MARK)[0]
    return {
        ROOT / "config" / "study.schema.json": json.dumps(schema(), indent=1, ensure_ascii=False)
        + "\n",
        readme: f"{opening}{MARK}\n\n{reference()}",
    }


if __name__ == "__main__":
    for path, text in files().items():
        if "--check" not in sys.argv:
            path.write_text(text, "utf-8")
        elif path.read_text("utf-8") != text:
            sys.exit(f"{path} is out of date; run `make reference`")
