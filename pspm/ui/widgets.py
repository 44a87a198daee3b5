"""The dashboard's own Dash components. Each is the React component `pspm.<kind>` in assets/."""

from typing import Any

from dash.development.base_component import Component


class Widget(Component):
    """A component that reads and writes the link in the browser, with no callback of its own."""

    _namespace = "pspm"
    _valid_wildcard_attributes: list[str] = []  # noqa: RUF012 - declared so by Dash

    def __init__(self, kind: str, **props: Any) -> None:
        self._type = kind
        self._prop_names = list(props)
        super().__init__(**props)  # type: ignore[no-untyped-call]
