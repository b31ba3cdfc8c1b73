"""What the options of several population jobs have in common."""

from typing import Annotated

from annotated_types import Gt, Le

People = Annotated[float, Gt(0), Le(1e10)]
