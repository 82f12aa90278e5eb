"""Large functions that kernels call by address.

numba copies every function that a kernel calls into it, and optimises the copy again. For the
largest that would be half of all the time spent compiling. And what a model never calls by address
is never compiled.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from numba import typeof, types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from globalsolve._kernels.compiled import inner


class Apart:
    """Python passes a kernel the `address`, and the kernel runs `call(address, arguments)`.

    `example` gives arguments of the only types that the function takes. It returns nothing.
    """

    def __init__(self, function: Callable[..., None], example: Callable[[], tuple[Any, ...]]):
        self._function, self._example = inner(function), example

        def call(context: Any, address: Any, arguments: Any) -> Any:
            if not all(_alike(*pair) for pair in zip(arguments, self._types, strict=True)):
                raise TypingError(f"{function.__name__} takes {self._types}, not {arguments}.")
            return types.none(types.intp, arguments), self._emit

        self.call = intrinsic(call)

    @cached_property
    def address(self) -> int:
        """Valid in this process only. The first use compiles the function, or loads it."""
        self._function.compile(self._types)
        compiled = self._function.overloads[self._types]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    @cached_property
    def _types(self) -> tuple[Any, ...]:
        return tuple(map(typeof, self._example()))

    def _emit(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.none, self._types)
        arguments = [builder.extract_value(values[1], k) for k in range(len(self._types))]
        function = builder.inttoptr(values[0], kind.as_pointer())
        convention.call_function(builder, function, types.none, self._types, arguments)
        return context.get_dummy_value()


def _alike(given: Any, wanted: Any) -> bool:
    """In memory. An array that has come from a worker may be read-only."""
    if isinstance(wanted, types.BaseTuple):
        same = isinstance(given, types.BaseTuple) and len(given) == len(wanted)
        return same and all(map(_alike, given, wanted))
    if isinstance(given, types.Array):
        return bool(given.copy(readonly=False) == wanted)
    return bool(types.unliteral(given) == wanted)
