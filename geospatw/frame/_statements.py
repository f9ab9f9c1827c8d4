"""Inspection of the call stack: who called the package, and what it does with the result.

An unknown bytecode instruction counts as keeping the value. A future Python can therefore cause a
needless warning, but never a wrong number.
"""

import dis
import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any, Literal

from pandas.api.typing import DataFrameGroupBy

#: What the caller does with a call's value: "dropped" discards it, "chained" reads its ``.sw``,
#: "argument" passes it to a call, and "named" assigns it to a variable. "kept" is any other use.
Use = Literal["dropped", "chained", "argument", "named", "kept"]


def use_of_value(caller: FrameType | None) -> Use:
    """Return what the code in ``caller`` will do with the value of its current call."""
    if caller is None:
        return "kept"
    code = caller.f_code
    following = _instructions(code, caller.f_lasti)[1]
    name, argument = following.opname, following.argval
    if name == "RETURN_VALUE" and code.co_name == "<module>":
        # An interactive shell only displays the value of its last line, which counts as dropped. A
        # plain eval() returns the value, so inspect the caller of eval().
        return use_of_value(caller.f_back) if _is_plain_eval(code) else "dropped"
    if name in ("POP_TOP", "PRINT_EXPR") or following.argrepr == "INTRINSIC_PRINT":
        return "dropped"
    if name.startswith("STORE_"):
        # A superinstruction such as STORE_FAST_LOAD_FAST has a tuple of names, the target first.
        target = argument[0] if isinstance(argument, tuple) else argument
        # Assigning to _ discards the value. marimo renames _ to _cell_<id>_.
        if re.fullmatch("_|_cell_[^_]+_", str(target)):
            return "dropped"
        return "named" if target and target.isidentifier() else "kept"
    if name == "LOAD_ATTR" and argument == "sw":
        return "chained"
    return "argument" if name in ("PRECALL", "CALL") else "kept"


def is_written_out(caller: FrameType) -> bool:
    """Return whether ``caller`` runs a literal ``x.name``, not hasattr() or tab completion."""
    running, following = _instructions(caller.f_code, caller.f_lasti)
    is_completion = following.opname == "RETURN_VALUE" and _is_plain_eval(caller.f_code)
    return running.opname in ("LOAD_ATTR", "LOAD_METHOD") and not is_completion


def calling_module(package: str) -> str | None:
    """Return the name of the innermost submodule of ``package`` on the call stack, or None."""
    return next((frame.f_globals["__name__"] for frame in _frames_in(package)), None)


def running_groupby() -> Any:
    """Return the innermost pandas ``DataFrameGroupBy`` that is applying a function, or None."""
    owners = (frame.f_locals.get("self") for frame in _frames_in("pandas"))
    return next((owner for owner in owners if isinstance(owner, DataFrameGroupBy)), None)


def _frames_in(package: str) -> Iterator[FrameType]:
    """Yield the stack frames that run code of a package's submodules, innermost first."""
    caller = sys._getframe(1) if package in sys.modules else None
    while caller is not None:
        if str(caller.f_globals.get("__name__")).startswith(f"{package}."):
            yield caller
        caller = caller.f_back


def _is_plain_eval(code: CodeType) -> bool:
    return (code.co_name, code.co_filename) == ("<module>", "<string>")


@lru_cache(maxsize=256)
def _instructions(code: CodeType, offset: int) -> tuple[dis.Instruction, dis.Instruction]:
    """Return the instruction of ``code`` at ``offset``, and the next one that does any work.

    No-ops are skipped, and forward jumps are followed.
    """
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    running = next(each for each in reversed(steps) if each.offset <= offset)
    if running.opname == "PRECALL":  # Python 3.11 runs built-ins here, and skips their CALL
        running = steps[steps.index(running) + 1]
    resume_at = running.offset + 1
    for following in steps:
        if following.offset < resume_at or following.opname == "NOP":
            continue
        if following.opname != "JUMP_FORWARD":
            break
        resume_at = following.argval
    return running, following
