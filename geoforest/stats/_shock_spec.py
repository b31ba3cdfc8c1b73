"""How a formula asks for a shock."""

from dataclasses import dataclass

from geoforest._core.errors import InputError
from geoforest.stats._syntax import Node

MOST_KNOTS = 1000


@dataclass(frozen=True)
class ShockSpec:
    """`shock(group, by=year)`, `shock(lon, lat, by=year, range_km=30)`, or `shock(by=year)` for one that all share."""

    arguments: tuple[Node, ...]
    period: Node
    carry: float
    range_km: float
    k: int

    @property
    def label(self) -> str:
        return f"shock({','.join(map(str, self.arguments))}):{self.period}"

    @property
    def is_field(self) -> bool:
        return len(self.arguments) == 2


def read_shock(call: Node) -> ShockSpec:
    arguments = tuple(part for part in call.parts if part.kind != "option")
    options = {part.value: part.parts[0] for part in call.parts if part.kind == "option"}
    needed = {"by", "range_km"} if len(arguments) == 2 else {"by"}
    allowed = needed | ({"carry", "k"} if len(arguments) == 2 else {"carry"})
    names_columns = all(node.kind == "name" for node in [*arguments, options.get("by", call)])
    if len(arguments) > 2 or not names_columns or not needed <= options.keys() <= allowed:
        raise InputError(
            f"'{call}' is not supported. Write shock(district, by=year) or shock(lon, lat, by=year, range_km=30), "
            "with plain columns. Both take carry, and the second takes k."
        )

    def number(name: str, default: float, least: float, most: float) -> float:
        node = options.get(name, Node("number", str(default)))
        if node.kind != "number" or not least <= float(node.value) <= most:
            raise InputError(f"'{call}': {name} must be a number from {least:g} to {most:g}.")
        return float(node.value)

    return ShockSpec(
        arguments,
        options["by"],
        carry=number("carry", 0, 0, 0.99),
        range_km=number("range_km", 1, 0.001, 20_000),
        k=int(number("k", 30, 1, MOST_KNOTS)),
    )
