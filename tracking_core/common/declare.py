"""How a setting is declared: once, beside the code that it steers."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Group(BaseModel):
    """A named group of settings. Unknown names are refused, and values never change."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def setting(
    default: Any, text: str, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare a setting with its help text, its unit and its inclusive range."""
    return Field(default, description=text, ge=low, le=high, json_schema_extra={"unit": unit})
