"""Values as TOML, for the settings that are written for a user to edit."""

import json


def toml_value(value: object) -> str:
    """On one line, except for a list of tables. TOML has no null, so a key without a value is left out."""
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isidentifier() else toml_value(key)} = {toml_value(item)}"
            for key, item in value.items()
            if item is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        if any(isinstance(item, dict) for item in value):
            return "[\n" + "".join(f"  {toml_value(item)},\n" for item in value) + "]"
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
