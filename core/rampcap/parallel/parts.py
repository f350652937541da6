"""Work as it is handed in: a job's steps yield parts, each a function of the job's subject."""

import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, Generic, TypeVar

import attrs

T = TypeVar("T")


@attrs.frozen(eq=False, kw_only=True)
class Subject:
    """What a job's parts are functions of.

    Attributes:
        shared: The subject itself, then its objects that parts may refer to, in the same order in any process.
        hash: Of all that the parts' values depend on.
        doubt: Why the hash may miss a change, if it may. Then no part is kept or reused.
        code: The hash of each package that it runs and that a version number does not pin down.
    """

    name: str
    shared: Sequence[object]
    hash: str
    doubt: str | None
    code: Mapping[str, str]
    key: str = attrs.field(factory=lambda: uuid.uuid4().hex, init=False)


@attrs.frozen(eq=False)
class Part:
    """The call `function(subject, *arguments)`, whose value depends on nothing but the subject and the part's name.

    Attributes:
        then: Called in the dispatching thread with the value, as soon as there is one.
    """

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    then: Callable[[Any], None] = lambda value: None


Steps = Generator[Mapping[str, Part], dict[str, Any], T]
"""A job's work. It yields parts that can be done side by side, and is sent their values under the same keys."""


@attrs.define(eq=False)
class Job(Generic[T]):
    """Once it has ended, it has an `outcome` or an `error`. Without workers, `threads` of its parts run at once."""

    subject: Subject
    steps: Steps[T]
    threads: int = 1
    outcome: T | None = None
    error: Exception | None = None
    values: dict[str, Any] = attrs.field(factory=dict)
    parcel: tuple[Any, ...] = ()
    has_computed: bool = False
    parcels_sent: int = 0
